"""An element pattern from a table with a row for each direction, or with a column for each cut.

A column's name can fix an angle or a frequency, as in HFSS's "dB(GainTotal) [] - Freq='2GHz'
Phi='5deg'". A column of frequencies parts the rows into several patterns.
"""

import functools
import math
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Complexes, Reals
from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import SAME_ANGLE
from ..cells import count_numbers, find_delimiter, split
from ..names import Name, in_degrees, matching, name_of, only, words_of
from ..table import HEAD, Table
from .columns import PowerSum, Quantity, field_from, in_unit_of, power_sum_beside, power_sum_for
from .pattern import (
    NO_THETA,
    Block,
    PatternHints,
    gridded,
    has_elevation,
    hertz_in,
    is_same_frequency,
    tells_of_scattering,
)

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_QUOTED = re.compile(r"([\w$]+)\s*=\s*'([^']*)'")
# People write an angle with no quotes: "Gain (phi = 15°)".
_UNQUOTED = re.compile(
    rf"[(,]?\s*(?<![a-z])(theta|phi)\s*=\s*({_NUMBER}\s*(?:deg|rad|°)?)\s*\)?", re.IGNORECASE
)
_ANGLE = re.compile(rf"\s*({_NUMBER})\s*(deg|rad|°|)\s*", re.IGNORECASE)

# A frequency with no unit is in hertz if it is this large: 300 GHz is less, even in megahertz.
_SURELY_HERTZ = 1e6

_ANGLES = {angle: {angle, f"{angle}angle", f"angle{angle}"} for angle in ("theta", "phi")}
_OTHERS = {"", "index", "id", "no", "note", "notes", "phase", *_ANGLES["theta"], *_ANGLES["phi"]}
_BARE = {2: ("theta", "value"), 3: ("theta", "phi", "value")}
# More columns than any solver has for one direction.
_MATRIX_WIDTH = 12

# The columns of one pattern, by their places, for each cut: a tuple of the angles that it fixes.
_Cuts = dict[tuple[tuple[str, float], ...], dict[int, Name]]


class _Variation(NamedTuple):
    """The parts of a column's name."""

    name: Name  # of the quantity alone
    angles: dict[str, float]  # "theta" or "phi", in degrees
    hertz: float | None
    others: str  # the model's own variables


def _degrees(text: str) -> float:
    match = _ANGLE.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is no angle")
    return math.degrees(float(match[1])) if match[2].lower() == "rad" else float(match[1])


def _variation_of(name: Name) -> _Variation:
    """A name that fixes nothing is kept as it is."""
    pattern = _QUOTED if _QUOTED.search(name.text) else _UNQUOTED
    values = {key.lower(): value for key, value in pattern.findall(name.text)}
    if not values:
        return _Variation(name, {}, None, "")
    bare = name_of(pattern.sub("", name.text).strip(" -") or "value")
    frequency = values.pop("freq", None)
    with checks.naming(f"the column {name.text!r}"):
        angles = {key: _degrees(values.pop(key)) for key in ("theta", "phi") if key in values}
        hertz = None if frequency is None else checks.frequency(frequency)
    others = " ".join(f"{key}={value}" for key, value in values.items())
    if name.unit == "dB":  # from a row of units, or from the end of the name
        bare = bare._replace(unit="dB")
    return _Variation(bare, angles, hertz, others)


def _is_frequency(name: Name) -> bool:
    """As in "freq", "Freq [GHz]" or "f_MHz"."""
    first, *others = name.words or [""]
    if not others:
        return first in ("freq", "frequency")
    return first in ("f", "freq", "frequency") and hertz_in(others[-1]) is not None


def _unit(name: Name, values: Reals, wanted: float | None) -> float | None:
    """In hertz. With none in the name, it is the one in which the column has the wanted value."""
    if stated := hertz_in((name.unit or name.words[-1]).strip("[]() ")):
        return stated
    if values.min() >= _SURELY_HERTZ:
        return 1
    if wanted is None:
        return None
    for unit in (1e9, 1e6, 1e3, 1):
        if any(is_same_frequency(value * unit, wanted) for value in values):
            return unit
    raise ValueError(f"{name.text!r} has no unit, and in none does it have that frequency")


def _parts_of(table: Table, wanted: float | None) -> list[tuple[float | None, str, Table]]:
    """The hertz, a label and the rows of each frequency. With no unit, only the label tells it."""
    place = next((k for k, name in enumerate(table.names) if _is_frequency(name)), None)
    if place is None:
        return [(None, "", table)]
    name = table.names[place]
    try:
        values = table.reals(place)[place]
    except ValueError:
        try:  # each cell can have its unit
            hertz = {text: checks.frequency(text) for text in set(table.texts(place))}
        except ValueError:  # or be only a remark
            return [(None, "", table)]
        values = np.array([hertz[text] for text in table.texts(place)])
        name = name._replace(unit="Hz")
    distinct, counts = np.unique(values, return_counts=True)
    unit = _unit(name, distinct, wanted)
    groups = np.split(np.argsort(values, kind="stable"), np.cumsum(counts)[:-1])
    return [
        (value * unit if unit else None, f"{name.text} {value:g}", table.part(rows))
        for value, rows in zip(distinct, groups, strict=True)
    ]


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
        if "theta" in words_of(head):
            raise
        last = next(filter(str.strip, reversed(lines)), "")
        if (width := count_numbers(split(last, find_delimiter(lines)))) >= _MATRIX_WIDTH:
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


def _variations(table: Table, hints: PatternHints) -> tuple[dict[int, _Variation], PatternHints]:
    """The columns that could hold the pattern. ``column`` can name one with all that it fixes."""
    named = matching(table.names, [name_of(hints.column).key]) if hints.column else []
    found = {
        place: _variation_of(name)
        for place, name in enumerate(table.names)
        if place in named or not (name.key in _OTHERS or _is_frequency(name))
    }
    if len(named) == 1 and found[named[0]].name.key != table.names[named[0]].key:
        return {named[0]: found[named[0]]}, hints._replace(column=None)
    return found, hints


def _require_one_quantity(power_sums: Sequence[PowerSum]) -> None:
    def meaning(power_sum: PowerSum) -> list[object]:
        """HFSS numbers a trace that repeats a name."""
        return [([word for word in q.words if not word.isdigit()], q.scale) for q in power_sum]

    for power_sum in power_sums:
        if meaning(power_sum) != meaning(power_sums[0]):
            first, other = (terms[0].name.text for terms in (power_sums[0], power_sum))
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


def _end_to_end(same: Sequence[Quantity], columns: dict[int, Complexes]) -> Complexes:
    """The values of one quantity over all cuts, in the first cut's unit."""
    return np.hstack([in_unit_of(same[0], q, columns[q.place]) for q in same], dtype=complex)


def _read(table: Table, cuts: _Cuts, hints: PatternHints) -> ElementPattern:
    """The cuts are put end to end, as if the table had a row for each direction."""
    power_sums = [power_sum_for(names, hints) for names in cuts.values()]
    _require_one_quantity(power_sums)
    axes = {
        angle: only(table.names, found, angle)
        for angle, keys in _ANGLES.items()
        if (found := matching(table.names, keys))
    }
    levels = [term.place for power_sum in power_sums for term in power_sum]
    columns = table.complexes(*levels, *axes.values(), lowest=-math.inf)
    candidates = next(iter(cuts.values()))
    is_one_of_several = hints.column is None and len(levels) == 1 and len(candidates) > 1
    if is_one_of_several and len(np.unique(columns[levels[0]])) == 1:
        # A constant is seldom the pattern: some programs leave the total blank.
        if polarisations := power_sum_beside(candidates, levels[0]):
            power_sums = [polarisations]
            levels = [term.place for term in polarisations]
            columns = table.complexes(*levels, *axes.values(), lowest=-math.inf)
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
    values = [_end_to_end(same, columns) for same in zip(*power_sums, strict=True)]
    field = field_from(power_sums[0], values, hints.scale, lines)
    return gridded(angles["theta"], angles.get("phi"), field, lines, hints)


def table_of_directions(lines: list[str], hints: PatternHints) -> list[Block]:
    """A block for each frequency, in a column or in the names, and each variation of the model."""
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
        for hertz, label, part in _parts_of(table, hints.hertz)
        for (named_hertz, others), cuts in patterns.items()
    ]
