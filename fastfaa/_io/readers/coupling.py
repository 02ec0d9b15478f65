"""A table of mutual impedance: a law against distance, or a map against the step (dx, dy)."""

import contextlib
import os
import re
from collections.abc import Sequence

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes, Indices, Reals
from ..._coupling.maps import CouplingMap
from ..._coupling.measured import CouplingLaw
from .lines import read_lines
from .names import Name, in_wavelengths, length_unit, matching, only, unit_of
from .table import Table, first_repeat

_DISTANCE = {"d", "dist", "distance", "spacing", "separation"}
_STEP = ("d", "δ", "delta", "step", "offset", "shift", *_DISTANCE)
# Closer steps than this, in wavelengths, are one.
_SAME = 1e-6
_SUFFIXES = ("", "12", "21", "m")
_IMPEDANCE = {"impedance", "mutualimpedance", "mutual", *(f"z{end}" for end in _SUFFIXES)}
# The m of "R (mΩ)" would pass for that of Rm, the mutual resistance.
_MILLIOHMS = re.compile(r"(?i)[\s(\[/]m ?(ω|ohm)")
_BARE = {2: ("distance", "impedance"), 3: ("distance", "resistance", "reactance")}
_EXPECTED = (
    "the columns distance and impedance, or distance, resistance and reactance, in ohms "
    "(or dx and dy in place of distance)"
)
_CONVERT = (
    "Convert anything else first: other units, admittances, S-parameters, or a magnitude and "
    "a phase, for which resistance = |Z| cos(phase) and reactance = |Z| sin(phase)"
)


def _part(letter: str, noun: str, *words: str) -> set[str]:
    joined = {form for w in words for z in ("", *_IMPEDANCE) for form in (w + z, z + w)}
    return {noun, f"mutual{noun}", *(letter + end for end in _SUFFIXES), *joined}


_REAL = _part("r", "resistance", "re", "real", "realpart")
_IMAGINARY = _part("x", "reactance", "im", "imag", "imaginary", "imaginarypart")


def _step_columns(names: Sequence[Name]) -> list[list[int]]:
    """Those of dx and of dy, or none. X is also the reactance, so the step is the x beside y."""
    x, y = (matching(names, {key for w in _STEP for key in (w + a, a + w)}) for a in "xy")
    y = y or matching(names, {"y"})
    bare = [k for k in matching(names, {"x"}) if names[k].unit != "ohms"]
    x = x or [k for k in bare if k - 1 in y or k + 1 in y] or bare
    return [x, y] if x and y else []


def _impedance_columns(names: Sequence[Name], steps: Sequence[list[int]] = ()) -> list[list[int]]:
    reactance = [k for k in matching(names, _IMAGINARY) if not any(k in step for step in steps)]
    parts = [matching(names, _REAL), reactance]
    return parts if all(parts) else [matching(names, _IMPEDANCE)]


def _is_law(names: Sequence[Name]) -> bool:
    return bool(matching(names, _DISTANCE)) and all(_impedance_columns(names))


def _is_map(names: Sequence[Name]) -> bool:
    return bool(steps := _step_columns(names)) and all(_impedance_columns(names, steps))


def _is_header(names: Sequence[Name]) -> bool:
    return _is_law(names) or _is_map(names)


def _is_other_header(names: Sequence[Name]) -> bool:
    """Whether these could name a table's columns, whatever those hold."""
    worded = all(re.match(r"\W*[^\W\d]", name.text) for name in names)
    return len(names) > 1 and worded and not any(unit_of(name.text) for name in names)


def _table(lines: list[str], decimal: str | None) -> Table:
    """A header of other names is told to convert its numbers, since a new one would not do."""
    try:
        return Table(lines, _is_header, _BARE, _EXPECTED, decimal)
    except ValueError:
        other = None
        with contextlib.suppress(ValueError):
            other = Table(lines, _is_other_header, {}, _EXPECTED, decimal).names
        if other is None or _is_header(other):
            raise
    raise ValueError(
        f"has the columns {checks.show(', '.join(name.text for name in other))}, but needs "
        f"{_EXPECTED}. Rename them only if they hold just that. {_CONVERT}"
    )


def _require_ohms(name: Name) -> None:
    unit = "milliohms" if _MILLIOHMS.search(name.text) else name.unit
    if unit not in (None, "ohms"):
        raise ValueError(f"{name.text!r} is in {unit}, and an impedance must be in ohms")


def _steps_of(table: Table) -> list[list[int]]:
    """The columns of a map's steps, or none. Beside a distance, they must repeat as a grid's do."""
    steps = _step_columns(table.names) if _is_map(table.names) else []
    is_line = any(len(set(table.texts(places[0]))) == len(table.lines) for places in steps)
    return [] if is_line and _is_law(table.names) else steps


def _axis(steps: Reals) -> tuple[Reals, Indices]:
    """The distinct steps, and which of them each row has."""
    rising = np.sort(steps)
    distinct = rising[np.diff(rising, prepend=-np.inf) > _SAME]
    return distinct, np.searchsorted(distinct, steps, "right") - 1


def _map(
    dx: Reals, dy: Reals, impedance: Complexes, lines: Sequence[int], own: complex | None
) -> CouplingMap:
    """From a row for each step, in wavelengths. A step with no row is NaN."""
    (x, row), (y, column) = _axis(dx), _axis(dy)
    if (k := first_repeat(row * len(y) + column)) is not None:
        raise ValueError(f"line {lines[k]}: its step is there twice")
    is_step = np.hypot(dx, dy) > _SAME
    stated = impedance[~is_step & ~np.isnan(impedance)].tolist()
    if own is None and not stated:
        raise ValueError("self_impedance is missing; give it, or a row at dx = dy = 0")
    own = stated[0] if own is None else checks.complex_number("self_impedance", own)
    if stated and abs(own - stated[0]) > 0.01 * abs(own):
        raise ValueError(f"self_impedance is {own:g}, but the row at (0, 0) says {stated[0]:g}")
    (x, row), (y, column) = _axis(dx[is_step]), _axis(dy[is_step])  # the grid need not hold 0
    if len(x) * len(y) > 4 * len(lines):
        raise ValueError("the steps are not on a grid; every dx needs a row for every dy")
    grid = np.full((len(x), len(y)), np.nan, complex)
    grid[row, column] = impedance[is_step]
    return CouplingMap(x, y, grid, self_impedance=own)


def read_coupling(
    path: str | os.PathLike[str],
    *,
    self_impedance: complex | None = None,
    unit: str | None = None,
    frequency: float | str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CouplingLaw | CouplingMap:
    """A coupling law or map, for `Problem.coupling`, from a table with a row for each step.

    Args:
        path: A table with the columns distance and impedance, or distance, resistance and
            reactance, in ohms. With dx and dy in place of distance, it gives a `CouplingMap`.
        self_impedance: Of one element. It can be left out if there is a row at distance 0.
        unit: "wavelengths", "m", "cm", "mm", "um", "km", "in" or "ft", if the header does not say.
        frequency: In hertz, or text such as "3.5GHz". Any unit but wavelengths needs it.
        decimal: "." or ",", for a table whose numbers can be read both ways.
        sheet: Which sheet of an ``.xlsx`` workbook, if several have tables.
    """
    file = checks.path("path", path)
    unit = length_unit(unit)
    with checks.naming(file):
        table = _table(read_lines(file, sheet), decimal)
        names = table.names
        steps = _steps_of(table)
        axes = [only(names, k, "the distance") for k in steps or [matching(names, _DISTANCE)]]
        parts = [only(names, k, "the impedance") for k in _impedance_columns(names, steps)]
        for k in parts:
            _require_ohms(names[k])
        for k in axes:
            table.require_unit(k, unit)
        columns = table.complexes(*axes, *parts, optional=parts if steps else ())
        lengths = {k: table.real(k, columns[k]) for k in axes}
        impedance = columns[parts[0]]
        if len(parts) == 2:
            resistance, reactance = (table.real(k, columns[k]) for k in parts)
            impedance = resistance + 1j * reactance
        elif not impedance.imag.any() and impedance.any():
            raise ValueError(
                f"{names[parts[0]].text} has no imaginary parts, so it may be a magnitude; write "
                "numbers such as 51.4-19.2j, or give the columns resistance and reactance, "
                "which are |Z| cos(phase) and |Z| sin(phase)"
            )
        if steps:
            dx, dy = (in_wavelengths(lengths[k], names[k], unit, frequency) for k in axes)
            return _map(dx, dy, impedance, table.lines, self_impedance)
        ((along, distance),) = lengths.items()
        if (row := first_repeat(distance)) is not None:
            raise ValueError(f"line {table.lines[row]}: distance {distance[row]:g} is there twice")
        if distance.min() < 0:
            raise ValueError(f"line {table.lines[distance.argmin()]}: the distance is negative")
        wavelengths = in_wavelengths(distance, names[along], unit, frequency)
        return CouplingLaw(wavelengths, impedance, self_impedance=self_impedance)
