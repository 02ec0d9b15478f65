"""The layout in an array, or among named ones: a MATLAB file's variables or a NumPy array's fields.

A matrix of 2 or 3 rows and 2 or 3 columns could have an antenna in each row or in each column.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import Name, listed, matching
from .coordinates import (
    Column,
    LayoutHints,
    as_lengths,
    axes_among,
    coordinates,
    from_array,
    has_layout_shape,
    heights_among,
    is_level,
    kind_of,
    places_in,
    preferred,
    require_both_axes,
)

_OTHER = {"rows": "columns", "columns": "rows"}
_ADVICE = "give antennas_in as 'rows' or 'columns'"

# The names of a whole layout. The second kind counts only where no other name tells.
_WHOLE = {"positions", "position", "pos", "layout", "xy"}
_ALSO_WHOLE = {
    *("xyz", "enu", "coords", "coordinates", "locations", "antpos", "elempos", "elementpos"),
    *("antennaposition", "antennapositions", "elementposition", "elementpositions"),
}
# Beside the coordinates, these letters are a channel, a field or a direction, and no height.
_LETTERS = {"h", "u"}


def _decided(readings: dict[str, Reals], name: Name, hints: LayoutHints) -> str | None:
    """The way to read the matrix, if the other one gives the same or gives no array."""
    if np.array_equal(readings["rows"], readings["columns"]):
        return "rows"
    apart = [way for way, points in readings.items() if places_in(points) == len(points)]
    if len(apart) == 1:
        return apart[0]
    # In any coordinate plane: MATLAB's own arrays lie in y and z.
    planar = [w for w in apart if readings[w].shape[1] == 2 or any(map(is_level, readings[w].T))]
    if len(planar) != 1 or hints.ignore_height:
        return None
    (way,) = planar
    if readings[way].shape[1] == 2:  # any x and y are planar, so that proves less than a level z
        hints.warn(
            f"{name.text} is read as three antennas in its {way}, since two in its {_OTHER[way]} "
            f"would be at different heights; {_ADVICE} to be sure"
        )
    return way


def from_matrix(
    array: Any, name: Name, hints: LayoutHints, *, rows_are_usual: bool
) -> list[Column]:
    """`from_array`, with no silent guess at which way the antennas run.

    Where that is open, the matrix is refused. If ``rows_are_usual`` in its format, and they give a
    level array with no fewer antennas than coordinates, there is a warning instead.
    """
    columns = from_array(array, name, hints.antennas_in)
    if hints.antennas_in or np.iscomplexobj(array) or max(array.shape) > 3:
        return columns
    shape = f"{name.text} is {array.shape[0]} x {array.shape[1]}"
    if min(array.shape) == 1:
        hints.warn(f"{shape}, and is read as one antenna; a line of antennas needs its y too")
        return columns
    readings = {
        way: np.column_stack(coordinates(from_array(array, name, way), hints)) for way in _OTHER
    }
    if way := _decided(readings, name, hints):
        return from_array(array, name, way)
    rows = readings["rows"]
    if rows_are_usual and array.shape != (2, 3) and all(map(is_level, rows.T[2:])):
        hints.warn(f"{shape}, and is read with an antenna in each row; {_ADVICE} to be sure")
        return columns
    count = "" if array.shape[0] == array.shape[1] else " (two antennas or three?)"
    raise ValueError(
        f"{shape}, which is ambiguous: each row could be an antenna, or each column{count}; "
        f"{_ADVICE}"
    )


class Variable(NamedTuple):
    """An array of numbers.

    Attributes:
        name: Its text is the whole path, as in "s.pos", and its words are those of the last part.
        parent: The path of the struct that holds it, or "".
        array: None if it was left unread for its size.
        in_rows: Whether each row is known to be an antenna.
    """

    name: Name
    parent: str
    array: Any
    in_rows: bool = False

    @property
    def could_be_layout(self) -> bool:
        """By its shape, if that is known."""
        return self.array is None or has_layout_shape(self.array)

    def could_be_coordinate(self, count: int) -> bool:
        """Whether it is a real number for each of so many antennas."""
        return self.array is not None and self.array.size == count and np.isrealobj(self.array)

    def numbers(self) -> Any:
        """The array, which must have been read."""
        if self.array is None:
            raise ValueError(
                f"{self.name.text} is too large to be read; save the layout in a file of its own"
            )
        return self.array

    def column(self) -> Column:
        """All its numbers, in MATLAB's order."""
        return checks.converted(self.name.text, self.numbers(), np.float64).ravel("F"), self.name


def _heights(
    group: Sequence[Variable], kind: str, count: int, hints: LayoutHints
) -> list[Variable]:
    """A workspace holds much else, so only a real number for each antenna is a height."""
    found = (group[k] for k in heights_among([v.name for v in group], kind, hints))
    named = (v for v in found if kind != "xy" or v.name.key not in _LETTERS)
    return [variable for variable in named if variable.could_be_coordinate(count)]


def _from_whole(variable: Variable, group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    if variable.in_rows and hints.antennas_in is None:
        columns = from_array(variable.numbers(), variable.name, "rows")
    else:
        columns = from_matrix(variable.numbers(), variable.name, hints, rows_are_usual=False)
    if len(columns) > 2:
        return columns
    heights = _heights(group, "xy", len(columns[0][0]), hints)
    return columns + [z.column() for z in heights if not z.name.text.endswith("Z")]  # an impedance


def _is_larger_layout(variable: Variable, count: int) -> bool:
    array = variable.array
    if variable.name.key == "xx":
        return bool(array.size > count)
    return np.isrealobj(array) and has_layout_shape(array) and max(array.shape) > max(count, 3)


def _without_axes(group: Sequence[Variable]) -> list[Variable]:
    """After [X, Y] = meshgrid(x, y), the antennas are X and Y."""
    grids = {v.name.key for v in group if min(np.shape(v.array), default=1) > 1}
    axes = {"x", "y"} if {"x", "y"} <= grids else set()
    return [v for v in group if not (v.name.key in axes and 1 in np.shape(v.array))]


def _from_vectors(group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    names = [variable.name for variable in group]
    kind = kind_of(names)
    (x, x_name), (y, y_name) = axes = [group[k].column() for k in axes_among(names, kind, hints)]
    if len(x) != len(y) or not len(x):
        raise ValueError(f"{x_name.text} has {len(x)} numbers, but {y_name.text} has {len(y)}")
    for other in group:
        if other.array is not None and _is_larger_layout(other, len(x)):
            hints.warn(
                f"{x_name.text} and {y_name.text} are read as {len(x)} antennas, but "
                f"{other.name.text} has more; if they are only the axes of a grid, save the "
                "positions alone, or name them as variable"
            )
            break
    heights = [z.column() for z in _heights(group, kind, len(x), hints)]
    return as_lengths(kind, axes + heights, hints)


def _has_vectors(group: Sequence[Variable]) -> bool:
    """E and N, unlike x and y, are as often a field and a count. So they must look the part."""
    if kind_of([variable.name for variable in group]) == "xy":
        return True
    sizes = {np.size(variable.array) for variable in group} - {0, 1}
    return any(kind_of([v.name for v in group if v.could_be_coordinate(n)]) for n in sizes)


def _is_named(group: Sequence[Variable]) -> bool:
    return bool(matching([v.name for v in group], _WHOLE | _ALSO_WHOLE)) or _has_vectors(group)


def _from_named(group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    group = _without_axes(group)
    names = [variable.name for variable in group]
    places = matching(names, _WHOLE)
    if not places and _has_vectors(group):
        return _from_vectors(group, hints)
    place = preferred(names, places or matching(names, _ALSO_WHOLE), hints.unit, "the layout")
    return _from_whole(group[place], group, hints)


def _from_inside(variables: Sequence[Variable], top: str, hints: LayoutHints) -> list[Column]:
    """By the names right under ``top``; or else by the names further in; or the only array."""
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(variable.parent, []).append(variable)
    named = sorted(parent for parent, group in groups.items() if _is_named(group))
    if top in named:
        return _from_named(groups[top], hints)
    arrays = [v for v in variables if v.array is None or v.array.size > 1]
    outer = [v for v in arrays if v.parent == top]
    stands_alone = len(outer) == 1 and outer[0].could_be_layout
    if len(named) == 1 and not stands_alone:
        return _from_named(groups[named[0]], hints)
    if len(named) > 1 and not stands_alone:
        raise ValueError(
            f"has a layout in each of {checks.show(named)}; say which to read, as variable"
        )
    if named and stands_alone:
        hints.warn(
            f"{outer[0].name.text} is read as the layout, but {named[0]} has one too; say which to "
            "read, as variable"
        )
    if stands_alone or len(arrays) == 1:
        return _from_whole((outer or arrays)[0], [], hints)
    if not any(v.could_be_layout for v in arrays):
        require_both_axes([variable.name for variable in arrays])
    ranked = sorted(variables, key=lambda v: v.array is None or not v.could_be_layout)
    texts = listed([repr(variable.name.text) for variable in ranked])
    raise ValueError(f"has the numeric variables [{texts}]; say which is the layout, as variable")


def from_variables(variables: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    """The columns of the array or the struct that is asked for, or else of what the names tell."""
    if hints.variable is None:
        return _from_inside(variables, "", hints)
    by_path = {variable.name.text: variable for variable in variables}
    structs = {
        variable.parent[:end]
        for variable in variables
        for end, sign in enumerate(variable.parent + ".")
        if end and sign in ".({"
    }
    path = checks.choice("variable", hints.variable, [*by_path, *sorted(structs)])
    if path in by_path:
        chosen = by_path[path]
        return _from_whole(chosen, [v for v in variables if v.parent == chosen.parent], hints)
    inside = [v for v in variables if v.name.text.startswith(tuple(path + s for s in ".({"))]
    return _from_inside(inside, path, hints)
