"""The layout in an array, or among named ones: a MATLAB file's variables or a NumPy array's fields.

A matrix of 2 or 3 rows and 2 or 3 columns could have an antenna in each row or in each column.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import Name, listed, matching
from .axes import Axes, as_lengths, axes_among, heights_among, kind_of, require_both_axes
from .coordinates import (
    Column,
    LayoutHints,
    coordinates,
    from_array,
    has_layout_shape,
    is_level,
    places_in,
    preferred,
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


def _is_planar(points: Reals) -> bool:
    """In any coordinate plane: MATLAB's own arrays lie in y and z."""
    return points.shape[1] == 2 or any(map(is_level, points.T))


def _decided(readings: dict[str, Reals], name: Name, hints: LayoutHints) -> str | None:
    """The way to read the matrix, if the other one gives the same or gives no array."""
    if np.array_equal(readings["rows"], readings["columns"]):
        return "rows"
    apart = [way for way, points in readings.items() if places_in(points) == len(points)]
    if len(apart) == 1:
        return apart[0]
    planar = [way for way in apart if _is_planar(readings[way])]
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


def _numbers(variable: Variable) -> Any:
    if variable.array is None:
        raise ValueError(
            f"{variable.name.text} is too large to be read; save the layout in a file of its own"
        )
    return variable.array


def _vector(variable: Variable) -> Column:
    values = checks.converted(variable.name.text, _numbers(variable), np.float64)
    return values.ravel("F"), variable.name


def _could_be_coordinate(variable: Variable, count: int) -> bool:
    array = variable.array
    return array is not None and array.size == count and not np.iscomplexobj(array)


def _heights(group: Sequence[Variable], places: list[int], count: int, kind: str) -> list[Column]:
    """A workspace holds much else, so only a real number for each antenna is a height."""
    found = (group[k] for k in places if kind != "xy" or group[k].name.key not in _LETTERS)
    return [_vector(variable) for variable in found if _could_be_coordinate(variable, count)]


def _from_whole(variable: Variable, group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    array = _numbers(variable)
    if variable.in_rows and hints.antennas_in is None:
        columns = from_array(array, variable.name, "rows")
    else:
        columns = from_matrix(array, variable.name, hints, rows_are_usual=False)
    if len(columns) > 2:
        return columns
    places = heights_among([other.name for other in group], "xy", hints)
    places = [k for k in places if not group[k].name.text.endswith("Z")]  # an impedance
    return columns + _heights(group, places, len(columns[0][0]), "xy")


def _is_larger_layout(variable: Variable, count: int) -> bool:
    array = variable.array
    if variable.name.key == "xx":
        return bool(array.size > count)
    return (
        not np.iscomplexobj(array) and has_layout_shape(array) and max(array.shape) > max(count, 3)
    )


def _without_axes(group: Sequence[Variable]) -> list[Variable]:
    """After [X, Y] = meshgrid(x, y), the antennas are X and Y."""
    grids = {v.name.key for v in group if v.array is not None and min(v.array.shape, default=1) > 1}
    is_grid = {"x", "y"} <= grids
    return [
        v
        for v in group
        if not (is_grid and v.name.key in ("x", "y") and v.array is not None and 1 in v.array.shape)
    ]


def _from_vectors(axes: Axes, group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    (x, x_name), (y, y_name) = columns = [_vector(group[k]) for k in (axes.x, axes.y)]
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
    return as_lengths(axes.kind, columns + _heights(group, axes.heights, len(x), axes.kind), hints)


def _has_vectors(group: Sequence[Variable]) -> bool:
    """E and N, unlike x and y, are as often a field and a count. So they must look the part."""
    if kind_of([variable.name for variable in group]) == "xy":
        return True
    sizes = {v.array.size for v in group if v.array is not None and v.array.size > 1}
    return any(kind_of([v.name for v in group if _could_be_coordinate(v, n)]) for n in sizes)


def _is_named(group: Sequence[Variable]) -> bool:
    return bool(matching([v.name for v in group], _WHOLE | _ALSO_WHOLE)) or _has_vectors(group)


def _from_named(group: Sequence[Variable], hints: LayoutHints) -> list[Column]:
    group = _without_axes(group)
    names = [variable.name for variable in group]
    places = matching(names, _WHOLE)
    if not places and _has_vectors(group) and (axes := axes_among(names, hints)):
        return _from_vectors(axes, group, hints)
    place = preferred(names, places or matching(names, _ALSO_WHOLE), hints.unit, "the layout")
    return _from_whole(group[place], group, hints)


def _undecided(variables: Sequence[Variable]) -> ValueError:
    """Those that could be a layout are listed first."""
    ranked = sorted(variables, key=lambda v: v.array is None or not has_layout_shape(v.array))
    texts = listed([repr(variable.name.text) for variable in ranked])
    return ValueError(f"has the numeric variables [{texts}]; say which is the layout, as variable")


def _by_parent(variables: Sequence[Variable]) -> dict[str, list[Variable]]:
    ordered = sorted(variables, key=lambda variable: variable.parent)
    return {key: list(group) for key, group in itertools.groupby(ordered, lambda v: v.parent)}


def _from_inside(variables: Sequence[Variable], top: str, hints: LayoutHints) -> list[Column]:
    """By the names right under ``top``; or else by the names further in; or the only array."""
    groups = _by_parent(variables)
    named = [parent for parent, group in groups.items() if _is_named(group)]
    if top in named:
        return _from_named(groups[top], hints)
    arrays = [v for v in variables if v.array is None or v.array.size > 1]
    outer = [v for v in arrays if v.parent == top]
    stands_alone = len(outer) == 1 and (outer[0].array is None or has_layout_shape(outer[0].array))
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
    if not any(v.array is None or has_layout_shape(v.array) for v in arrays):
        require_both_axes([variable.name for variable in arrays])
    raise _undecided(variables)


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
