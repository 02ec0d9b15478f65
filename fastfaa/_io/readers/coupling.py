"""A coupling law from a table of mutual impedance against distance."""

import os
from collections.abc import Sequence

import numpy as np

from ..._common import checks
from ..._model.coupling import CouplingLaw
from .names import Name, in_wavelengths, length_unit, matching, only
from .table.table import Table

_DISTANCE = {"d", "dist", "distance", "spacing", "separation"}
_SUFFIXES = ("", "12", "21", "m")
_IMPEDANCE = {"impedance", "mutualimpedance", "mutual", *(f"z{end}" for end in _SUFFIXES)}


def _part(letter: str, noun: str, *words: str) -> set[str]:
    joined = {form for w in words for z in ("", *_IMPEDANCE) for form in (w + z, z + w)}
    return {noun, f"mutual{noun}", *(letter + end for end in _SUFFIXES), *joined}


_REAL = _part("r", "resistance", "re", "real", "realpart")
_IMAGINARY = _part("x", "reactance", "im", "imag", "imaginary", "imaginarypart")


def _impedance_columns(names: Sequence[Name]) -> list[list[int]]:
    parts = [matching(names, _REAL), matching(names, _IMAGINARY)]
    return parts if all(parts) else [matching(names, _IMPEDANCE)]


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
        unit: "wavelengths", "m", "cm", "mm", "um" or "in", if the header does not say.
        frequency: In hertz, or text such as "3.5GHz". Any unit but wavelengths needs it.
        decimal: "." or ",", for a table whose numbers can be read both ways.
        sheet: Which sheet of an ``.xlsx`` workbook, if several have tables.
    """
    file = checks.path("path", path)
    unit = length_unit(unit)

    def is_header(names: Sequence[Name]) -> bool:
        return bool(matching(names, _DISTANCE)) and all(_impedance_columns(names))

    with checks.naming(file):
        bare = {2: ("distance", "impedance"), 3: ("distance", "resistance", "reactance")}
        expected = "the columns distance and impedance, or distance, resistance and reactance"
        table = Table(file, is_header, bare, expected, decimal, sheet)
        names = table.names
        along = only(names, matching(names, _DISTANCE), "the distance")
        parts = [only(names, places, "the impedance") for places in _impedance_columns(names)]
        for name in (names[k] for k in parts if names[k].unit not in (None, "ohms")):
            raise ValueError(f"{name.text!r} is in {name.unit}, and an impedance must be in ohms")
        table.require_unit(along, unit)
        first, *columns = table.complexes(along, *parts)
        distance = table.real(along, first)
        impedance = columns[0]
        if len(parts) == 2:
            resistance, reactance = map(table.real, parts, columns)
            impedance = resistance + 1j * reactance
        elif not impedance.imag.any() and impedance.any():
            raise ValueError(
                f"{names[parts[0]].text} has no imaginary parts, so it may be a magnitude; write "
                "numbers such as 51.4-19.2j, or give the columns resistance and reactance"
            )
        order = np.argsort(distance, kind="stable")
        rows = order[np.diff(distance[order], prepend=np.nan) == 0]
        if len(rows):
            raise ValueError(
                f"line {table.lines[rows[0]]}: distance {distance[rows[0]]:g} is there twice"
            )
        if distance[order[0]] < 0:
            raise ValueError(f"line {table.lines[order[0]]}: the distance is negative")
        wavelengths = in_wavelengths(distance, names[along], unit, frequency)
        return CouplingLaw(wavelengths, impedance, self_impedance=self_impedance)
