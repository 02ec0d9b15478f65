"""An element pattern from a table with a row for each direction."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...._common.types import Indices, Reals
from ...._model.elements import AGREEMENT, ElementPattern, folded, magnitudes
from ..names import Name, in_degrees, matching, name_of, only
from ..table.table import Table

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
    rings, ring = _axis(polar)
    cuts, cut = _axis(np.where(azimuth > 360 - _SAME, 0, azimuth))
    if len(rings) * len(cuts) > 4 * len(field):
        raise ValueError("the angles are not on a grid; every theta needs a row for every phi")
    places = ring * len(cuts) + cut
    size = len(rings) * len(cuts)
    firsts = np.zeros(size, int)
    firsts[places[::-1]] = np.arange(len(places))[::-1]
    rows = np.flatnonzero(abs(field - field[firsts[places]]) > AGREEMENT * field.max())
    if len(rows):
        row = rows[0]
        raise ValueError(
            f"line {lines[row]} has the same direction as line {lines[firsts[places[row]]]}, with "
            "another value; keep one frequency and one polarisation"
        )
    counts = np.bincount(places, minlength=size).reshape(len(rings), -1)
    matrix = np.bincount(places, field, size).reshape(counts.shape) / np.maximum(counts, 1)
    for k in np.flatnonzero(np.minimum(rings, 180 - rings) <= _SAME):  # at a pole one row will do
        matrix[k, counts[k] == 0] = matrix[k, counts[k] > 0].mean()
        counts[k] = 1
    missing = np.argwhere(counts == 0)
    if len(missing):
        raise ValueError(
            f"has no row for theta = {rings[missing[0, 0]]:g}, phi = {cuts[missing[0, 1]]:g}"
        )
    return rings, cuts, matrix


def _is_header(names: Sequence[Name]) -> bool:
    return bool(matching(names, ["theta"])) and len(names) > 1


def read(path: Path, scale: str, column: str | None, decimal: str | None) -> ElementPattern:
    """See `read_element`."""
    bare = {2: ("theta", "value"), 3: ("theta", "phi", "value")}
    table = Table(path, _is_header, bare, "the columns theta, phi and value", decimal)
    names = table.names
    level = _level_column(table.names, column)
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
        raise ValueError("has one phi only; remove that column if the pattern holds for all phi")
    return ElementPattern(*_gridded(theta, phi[0], field, table.lines), scale="field")
