"""An element pattern from a table with a row for each direction."""

import math
import os
from collections.abc import Sequence

import numpy as np

from ... import _checks as checks
from ..._synthesis.elements import AGREEMENT, SCALES, ElementPattern, folded, magnitudes
from ..._types import Indices, Reals
from .names import Name, in_degrees, matching, name_of, only
from .table import Table

_LEVELS = {
    *("value", "pattern", "field", "magnitude", "mag", "amplitude", "level", "power", "db"),
    *("gain", "totalgain", "gaintotal", "dbgaintotal", "directivity", "absdir", "absgain"),
}
_OTHERS = {"", "theta", "phi", "phase", "freq", "frequency", "index", "id", "no", "note", "notes"}
# Angles closer than this, in degrees, are one: radians are often written with four decimals.
_SAME = 0.01


def _in_decibels(name: Name) -> bool:
    return name.unit == "dB" or any(word.startswith("db") for word in name.words)


def _level_column(names: Sequence[Name], column: object) -> int:
    if column is not None:
        wanted = name_of(str(column))
        places = [
            k for k, n in enumerate(names) if n.key == wanted.key and wanted.unit in (None, n.unit)
        ]
    else:
        places = [k for k, name in enumerate(names) if name.key not in _OTHERS]
        places = places if len(places) == 1 else matching(names, _LEVELS)
    if len(places) != 1:
        listed = ", ".join(repr(name.text) for name in names if name.text)
        raise ValueError(f"has the columns {listed}; say which holds the pattern, as column")
    return places[0]


def _axis(angles: Reals) -> tuple[Reals, Indices]:
    """The distinct angles, and which of them each row has."""
    distinct, which = np.unique(angles, return_inverse=True)
    new = np.append(True, np.diff(distinct) > _SAME)
    return distinct[new], (np.cumsum(new) - 1)[which]


def _gridded(theta: Reals, phi: Reals, field: Reals, lines: Sequence[int]) -> tuple[Reals, ...]:
    """The rows as a matrix. A direction may come twice, as at φ = 0 and 360, with like values."""
    polar, azimuth = folded(theta, phi)
    (rings, ring), (cuts, cut) = _axis(polar), _axis(np.where(azimuth > 360 - _SAME, 0, azimuth))
    if len(rings) * len(cuts) > 4 * len(field):
        raise ValueError("the angles are not on a grid; every theta needs a row for every phi")
    places, size = ring * len(cuts) + cut, len(rings) * len(cuts)
    firsts = np.zeros(size, int)
    firsts[places[::-1]] = np.arange(len(places))[::-1]
    if len(rows := np.flatnonzero(abs(field - field[firsts[places]]) > AGREEMENT * field.max())):
        row = rows[0]
        raise ValueError(
            f"line {lines[row]} has the same direction as line {lines[firsts[places[row]]]}, with "
            "another value; keep one frequency and one polarisation"
        )
    counts = np.bincount(places, minlength=size).reshape(len(rings), -1)
    matrix = np.bincount(places, field, size).reshape(counts.shape) / np.maximum(counts, 1)
    for k in np.flatnonzero(np.minimum(rings, 180 - rings) <= _SAME):  # at a pole one row will do
        matrix[k, counts[k] == 0], counts[k] = matrix[k, counts[k] > 0].mean(), 1
    if len(missing := np.argwhere(counts == 0)):
        raise ValueError(
            f"has no row for theta = {rings[missing[0, 0]]:g}, phi = {cuts[missing[0, 1]]:g}"
        )
    return rings, cuts, matrix


def read_element(
    path: str | os.PathLike[str],
    scale: str,
    *,
    column: str | None = None,
    decimal: str | None = None,
) -> ElementPattern:
    """An element's pattern, for `Problem.element`, from a table with a row for each direction.

    Args:
        path: A table with the columns theta, phi and the pattern. Leave phi out if the pattern does
            not depend on it. Angles are in degrees, unless their names say radians.
        scale: What the pattern's column holds: "field", "power" or "dB".
        column: Its name, if the table has several.
        decimal: "." or ",", for a table whose numbers can be read both ways.
    """
    file, scale = checks.path("path", path), checks.word("scale", scale, SCALES)

    def is_header(names: Sequence[Name]) -> bool:
        return bool(matching(names, ["theta"])) and len(names) > 1

    with checks.naming(file):
        bare = {2: ("theta", "value"), 3: ("theta", "phi", "value")}
        table = Table(file, is_header, bare, "the columns theta, phi and value", decimal)
        names, level = table.names, _level_column(table.names, column)
        if _in_decibels(names[level]) and scale != "dB":
            raise ValueError(f"{names[level].text!r} is in dB, but scale is {scale!r}")
        angles = [
            only(names, found, key) for key in ("theta", "phi") if (found := matching(names, [key]))
        ]
        values, *columns = table.complexes(level, *angles, lowest=-math.inf)
        theta, *phi = (
            in_degrees(table.real(k, c), names[k]) for k, c in zip(angles, columns, strict=True)
        )
        if not table.has_header and len(rows := np.flatnonzero((theta < 0) | (theta > 180))):
            raise ValueError(
                f"line {table.lines[rows[0]]}: theta, the first column, is {theta[rows[0]]:g}; "
                "add a header, since the columns may be in another order"
            )
        if scale != "dB" and not values.imag.any() and len(rows := np.flatnonzero(values.real < 0)):
            raise ValueError(
                f"line {table.lines[rows[0]]}: a {scale} of {values[rows[0]].real:g} is negative; "
                "use scale 'dB' if these are decibels, or else give magnitudes"
            )
        field = magnitudes(values, scale)
        if not phi and "phi" in names[level].words:
            raise ValueError(f"{names[level].text!r} is one cut; rename it if it holds for all phi")
        if not phi:
            theta, phi = np.abs(theta), [np.zeros(len(theta))]
        elif np.ptp(phi[0]) <= _SAME:
            raise ValueError(
                "has one phi only; remove that column if the pattern holds for all phi"
            )
        return ElementPattern(*_gridded(theta, phi[0], field, table.lines), scale="field")
