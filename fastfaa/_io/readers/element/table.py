"""An element pattern from a table with a row for each direction, or with a column for each cut."""

import functools
import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import SAME_ANGLE
from ..names import Name, in_degrees, matching, name_of, only, words_of
from ..table.header import HEAD
from ..table.rows import find_delimiter, numbers_in, split
from ..table.table import Table
from .blocks import Block, tells_of_scattering
from .caption import NO_THETA, has_elevation
from .columns import PowerSum, power_sum_beside, power_sum_for
from .field import field_from, in_unit_of
from .frequency_column import is_frequency, parts_of
from .grid import gridded
from .hints import Hints
from .variation import Variation, variation_of

_ANGLES = {angle: {angle, f"{angle}angle", f"angle{angle}"} for angle in ("theta", "phi")}
_OTHERS = {"", "index", "id", "no", "note", "notes", "phase", *_ANGLES["theta"], *_ANGLES["phi"]}
_BARE = {2: ("theta", "value"), 3: ("theta", "phi", "value")}
# More columns than any solver has for one direction.
_MATRIX_WIDTH = 12

# The columns of one pattern, by their places, for each cut: a tuple of the angles that it fixes.
_Cuts = dict[tuple[tuple[str, float], ...], dict[int, Name]]


def _is_header(names: Sequence[Name]) -> bool:
    has_cuts = matching(names, _ANGLES["phi"]) and any("theta" in n.words[1:] for n in names)
    return bool(matching(names, _ANGLES["theta"]) or has_cuts) and len(names) > 1


def _table(lines: list[str], decimal: str | None) -> Table:
    """Where a header alone would not mend a table, or would misname it, say what will."""
    try:
        table = Table(lines, _is_header, _BARE, "the columns theta, phi and value", decimal)
    except ValueError:
        head = " ".join(lines[:HEAD])
        if has_elevation(head):
            raise ValueError(NO_THETA) from None
        if "theta" in words_of(head.lower()):
            raise
        last = next(filter(str.strip, reversed(lines)), "")
        if (width := numbers_in(split(last, find_delimiter(lines)))) >= _MATRIX_WIDTH:
            raise ValueError(
                f"has {width} columns, but no angles; a matrix needs its angles in order along a "
                "top row and down a first column, with theta\\phi in the corner if theta runs down"
            ) from None
        raise
    if not table.has_header and has_elevation(" ".join(lines[: table.lines[0] - 1])):
        warnings.warn(
            "a pattern's title speaks of elevation, but its first column is read as theta, from "
            "+z; a header that names theta settles that",
            stacklevel=1,
        )
    return table


def _variations(table: Table, hints: Hints) -> tuple[dict[int, Variation], Hints]:
    """The columns that could hold the pattern. ``column`` can name one with all that it fixes."""
    named = matching(table.names, [name_of(hints.column).key]) if hints.column else []
    found = {
        place: variation_of(name)
        for place, name in enumerate(table.names)
        if place in named or not (name.key in _OTHERS or is_frequency(name))
    }
    if len(named) == 1 and found[named[0]].name.key != table.names[named[0]].key:
        return {named[0]: found[named[0]]}, hints._replace(column=None)
    return found, hints


def _require_one_quantity(power_sums: Sequence[PowerSum]) -> None:
    def meaning(power_sum: PowerSum) -> list[object]:
        """HFSS numbers a trace that repeats a name."""
        quantities = [term.quantity for term in power_sum]
        return [([word for word in q.words if not word.isdigit()], q.scale) for q in quantities]

    for power_sum in power_sums:
        if meaning(power_sum) != meaning(power_sums[0]):
            first, other = (r[0].quantity.text for r in (power_sums[0], power_sum))
            raise ValueError(f"one cut is {first!r}, but another {other!r}; export one quantity")


def _require_sound_angles(table: Table, angles: dict[str, Reals], level: Name) -> None:
    theta = angles["theta"]
    if not table.has_header and len(rows := np.flatnonzero((theta < 0) | (theta > 180))):
        raise ValueError(
            f"line {table.lines[rows[0]]}: theta, the first column, is {theta[rows[0]]:g}; "
            "add a header, since the columns may be in another order"
        )
    if "phi" not in angles:
        if "phi" in level.words and re.search(r"\d", level.text):
            raise ValueError(f"{level.text!r} is one cut; rename it if it holds for all phi")
    elif np.ptp(angles["phi"]) <= SAME_ANGLE:
        raise ValueError(
            f"has one phi only, {angles['phi'][0]:g}, and one cut is no full pattern; if the "
            "element is the same all the way round, keep just the columns theta and the pattern, "
            "with no phi in their names"
        )


def _angles(swept: dict[str, Reals], cuts: _Cuts, count: int) -> dict[str, Reals]:
    """θ and φ of the cuts end to end, from columns of ``count`` rows or from the cuts' names."""
    angles = {angle: np.tile(values, len(cuts)) for angle, values in swept.items()}
    for angle in _ANGLES:
        fixed = [value for cut in cuts for name, value in cut if name == angle]
        if len(fixed) == len(cuts) and angle not in swept:
            angles[angle] = np.repeat(fixed, count)
        elif fixed:
            raise ValueError(f"only some columns fix {angle}; export cuts of one kind")
    if "theta" not in angles:
        raise ValueError("has no theta, as a column or in the columns' names")
    return angles


def _end_to_end(
    power_sums: Sequence[PowerSum], columns: Sequence[Complexes]
) -> list[Complexes | Reals]:
    """The values of each term over all cuts, in the first cut's unit."""
    terms = [term for power_sum in power_sums for term in power_sum]
    count = len(power_sums[0])
    values = [
        in_unit_of(terms[k % count].quantity, term.quantity, column)
        for k, (term, column) in enumerate(zip(terms, columns, strict=True))
    ]
    return [np.hstack(values[k::count], dtype=complex) for k in range(count)]


def _axes(table: Table) -> dict[str, int]:
    return {
        angle: only(table.names, found, angle)
        for angle, keys in _ANGLES.items()
        if (found := matching(table.names, keys))
    }


def _level_places(cuts: _Cuts, power_sums: Sequence[PowerSum]) -> list[int]:
    """The table's column for each term of each cut."""
    return [
        list(names)[term.place]
        for names, power_sum in zip(cuts.values(), power_sums, strict=True)
        for term in power_sum
    ]


def _columns(table: Table, places: Sequence[int]) -> dict[int, Complexes]:
    return dict(zip(places, table.complexes(*places, lowest=-math.inf), strict=True))


def _read(table: Table, cuts: _Cuts, hints: Hints) -> ElementPattern:
    """The cuts are put end to end, as if the table had a row for each direction."""
    power_sums = [power_sum_for(list(names.values()), hints) for names in cuts.values()]
    _require_one_quantity(power_sums)
    levels = _level_places(cuts, power_sums)
    axes = _axes(table)
    columns = _columns(table, [*levels, *axes.values()])
    candidates = list(next(iter(cuts.values())).values())
    is_one_of_several = hints.column is None and len(levels) == 1 and len(candidates) > 1
    if is_one_of_several and len(np.unique(columns[levels[0]])) == 1:
        # A constant is seldom the pattern: some programs leave the total blank.
        if polarisations := power_sum_beside(candidates, power_sums[0]):
            power_sums = [polarisations]
            levels = _level_places(cuts, power_sums)
            columns = _columns(table, [*levels, *axes.values()])
        else:
            warnings.warn(
                f"{table.names[levels[0]].text!r} is read as the pattern, but is the same in "
                "every direction; give the pattern's name, as column",
                stacklevel=1,
            )
    swept = {
        angle: in_degrees(table.real(k, columns[k]), table.names[k]) for angle, k in axes.items()
    }
    angles = _angles(swept, cuts, len(table.lines))
    _require_sound_angles(table, angles, table.names[levels[0]])
    lines = table.lines * len(cuts)
    values = _end_to_end(power_sums, [columns[k] for k in levels])
    field = field_from(power_sums[0], values, hints.scale, lines)
    return gridded(angles["theta"], angles.get("phi"), field, lines, hints)


def blocks(lines: list[str], hints: Hints) -> list[Block]:
    """One for each frequency, in a column or in the names, and for each variation of the model."""
    table = _table(lines, hints.decimal)
    variations, hints = _variations(table, hints)
    if not variations:
        raise ValueError("has no column for the pattern, beside the angles")
    # Beside HFSS's cuts, a column that fixes nothing is a variable of the model.
    fixing = {k: v for k, v in variations.items() if v.angles or v.hertz} or variations
    patterns: dict[tuple[float | None, str], _Cuts] = {}
    for place, variation in fixing.items():
        cuts = patterns.setdefault((variation.hertz, variation.others), {})
        cuts.setdefault(tuple(variation.angles.items()), {})[place] = variation.name
    is_scattered = tells_of_scattering(" ".join(name.text for name in table.names))
    return [
        Block(
            hertz=named_hertz or hertz,
            label=", ".join(filter(None, (label, others))),
            read=functools.partial(_read, part, cuts, hints),
            is_scattered=is_scattered,
        )
        for hertz, label, part in parts_of(table, hints.hertz)
        for (named_hertz, others), cuts in patterns.items()
    ]
