"""A coupling law from a table of mutual impedance against distance."""

import contextlib
import os
import re
from collections.abc import Sequence

from ..._checks import checks
from ..._coupling.measured import CouplingLaw
from .lines import read_lines
from .names import Name, in_wavelengths, length_unit, matching, only, unit_of
from .table import Table, first_repeat

_DISTANCE = {"d", "dist", "distance", "spacing", "separation"}
_SUFFIXES = ("", "12", "21", "m")
_IMPEDANCE = {"impedance", "mutualimpedance", "mutual", *(f"z{end}" for end in _SUFFIXES)}
# The m of "R (mΩ)" would pass for that of Rm, the mutual resistance.
_MILLIOHMS = re.compile(r"(?i)[\s(\[/]m ?(ω|ohm)")
_BARE = {2: ("distance", "impedance"), 3: ("distance", "resistance", "reactance")}
_EXPECTED = "the columns distance and impedance, or distance, resistance and reactance, in ohms"
_CONVERT = (
    "Convert anything else first: other units, admittances, S-parameters, or a magnitude and "
    "a phase, for which resistance = |Z| cos(phase) and reactance = |Z| sin(phase)"
)


def _part(letter: str, noun: str, *words: str) -> set[str]:
    joined = {form for w in words for z in ("", *_IMPEDANCE) for form in (w + z, z + w)}
    return {noun, f"mutual{noun}", *(letter + end for end in _SUFFIXES), *joined}


_REAL = _part("r", "resistance", "re", "real", "realpart")
_IMAGINARY = _part("x", "reactance", "im", "imag", "imaginary", "imaginarypart")


def _impedance_columns(names: Sequence[Name]) -> list[list[int]]:
    parts = [matching(names, _REAL), matching(names, _IMAGINARY)]
    return parts if all(parts) else [matching(names, _IMPEDANCE)]


def _is_header(names: Sequence[Name]) -> bool:
    return bool(matching(names, _DISTANCE)) and all(_impedance_columns(names))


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


def read_coupling(
    path: str | os.PathLike[str],
    *,
    self_impedance: complex | None = None,
    unit: str | None = None,
    frequency: float | str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CouplingLaw:
    """A coupling law, for `Problem.coupling`, from a table with a row for each distance.

    Args:
        path: A table with the columns distance and impedance, or distance, resistance and
            reactance, in ohms.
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
        along = only(names, matching(names, _DISTANCE), "the distance")
        parts = [only(names, places, "the impedance") for places in _impedance_columns(names)]
        for k in parts:
            _require_ohms(names[k])
        table.require_unit(along, unit)
        columns = table.complexes(along, *parts)
        distance = table.real(along, columns[along])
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
        if (row := first_repeat(distance)) is not None:
            raise ValueError(f"line {table.lines[row]}: distance {distance[row]:g} is there twice")
        if distance.min() < 0:
            raise ValueError(f"line {table.lines[distance.argmin()]}: the distance is negative")
        wavelengths = in_wavelengths(distance, names[along], unit, frequency)
        return CouplingLaw(wavelengths, impedance, self_impedance=self_impedance)
