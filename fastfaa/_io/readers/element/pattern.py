"""What the formats of an element's pattern share.

A file holds one `Block` or several, of which one is chosen. Its directions, in any order and any
range of angles, are then `gridded` into the element's table.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.text import counted
from ...._checks.types import Indices, Reals
from ...._radiation.elements import AGREEMENT, ElementPattern, gap_in_turn, in_usual_ranges
from ...._radiation.interpolation import HORIZON, SAME_ANGLE
from ..names import words_of

# Frequencies within this share are one: NEC-2 prints five digits, and people type four.
_SAME_FREQUENCY = 5e-4
HERTZ = {"THz": 1e12, "GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "Hz": 1.0}
# A cross section, by its name or its unit; or the direction of an incident wave.
_SCATTERED = re.compile(
    r"RCS|(?i:(?<![a-z])rcs|cross.?section|scattered|dBsm|(dB|[\[(]) *m\^?[2²]|IWave|incident.wave)"
)
_RADIATED = re.compile(r"(?i)gain|directivity")

_ELEVATION = {"el", "elev", "elevation", "zenith", "azelpattern", "elazpattern"}
NO_THETA = (
    "has an elevation or a zenith angle, whose zero and sense differ from tool to tool; name it "
    "theta if it is measured from +z, or give theta as 90 - elevation if it is measured from the "
    "array's plane, and give the azimuth as phi, from +x toward +y"
)

# Three planes through the axis lie this many degrees apart, and miss the lobes between them.
_TOO_FAR = 60
# Beyond this θ lies under 0.2 % of the sphere, or 0.01 dB.
_NEARLY_WHOLE = 175


class PatternHints(NamedTuple):
    """The arguments of `read_element`, checked. None leaves a choice to the file."""

    scale: str | None
    hertz: float | None
    column: str | None
    block: int | None
    decimal: str | None
    interpolate_cuts: bool


class Block(NamedTuple):
    """One pattern of a file. Only the chosen one is read, so a fault in another does no harm."""

    hertz: float | None
    label: str  # what tells it from the others at its frequency
    read: Callable[[], ElementPattern]
    is_cut: bool = False
    is_scattered: bool = False


def tells_of_scattering(text: str) -> bool:
    """Whether the names of a block's values are those of a body that a plane wave lights."""
    return bool(_SCATTERED.search(text)) and not _RADIATED.search(text)


def has_elevation(text: str) -> bool:
    """Whether a text speaks of an elevation, and not of θ."""
    words = set(words_of(text))
    return "theta" not in words and bool(words & _ELEVATION)


def hertz_in(unit: str) -> float | None:
    """The size of a unit of frequency, in any letter case."""
    return {name.lower(): size for name, size in HERTZ.items()}.get(unit.lower())


def is_same_frequency(stated: float, wanted: float) -> bool:
    """To the digits that files and people give."""
    return abs(stated - wanted) <= _SAME_FREQUENCY * wanted


def _axis(angles: Reals) -> tuple[Reals, Indices]:
    """The distinct angles, and which of them each row has."""
    distinct, which = np.unique(angles, return_inverse=True)
    new = np.append(True, np.diff(distinct) > SAME_ANGLE)
    return distinct[new], (np.cumsum(new) - 1)[which]


def _require_agreement(
    places: Indices, field: Reals, angles: tuple[Reals, Reals], lines: Sequence[int]
) -> None:
    """A direction may come twice, as at φ = 0 and 360, with like values."""
    _, firsts, which = np.unique(places, return_index=True, return_inverse=True)
    rows = np.flatnonzero(abs(field - field[firsts[which]]) > AGREEMENT * field.max())
    if not len(rows):
        return
    row, first = rows[0], firsts[which[rows[0]]]
    here, there = (f"theta = {angles[0][k]:g}, phi = {angles[1][k]:g}" for k in (row, first))
    if here == there:
        cause = "keep one frequency, one polarisation and one variation of the model"
    else:
        cause = f"{here} is {there}, so one of the values is wrong"
    raise ValueError(
        f"line {lines[row]} has the same direction as line {lines[first]}, with another value; "
        f"{cause}"
    )


def _matrix(rings: Reals, cuts: Reals, places: Indices, field: Reals) -> Reals:
    size = len(rings) * len(cuts)
    counts = np.bincount(places, minlength=size).reshape(len(rings), -1)
    matrix = np.bincount(places, field, size).reshape(counts.shape) / np.maximum(counts, 1)
    for k in np.flatnonzero(np.minimum(rings, 180 - rings) <= SAME_ANGLE):  # one row makes a pole
        matrix[k, counts[k] == 0] = matrix[k, counts[k] > 0].mean()
        counts[k] = 1
    missing = np.argwhere(counts == 0)
    if len(missing):
        raise ValueError(
            f"has no row for theta = {rings[missing[0, 0]]:g}, phi = {cuts[missing[0, 1]]:g}"
        )
    return matrix


def _too_few(cuts: Reals, angle: str, gap: tuple[float, float], remedy: str) -> ValueError:
    return ValueError(
        f"has {counted(len(_axis(cuts % 360)[0]), 'cut')}, and none between {angle} = {gap[0]:g} "
        f"and {gap[1]:g}; too few cuts are no full pattern, so export {remedy}"
    )


def _require_close(cuts: Reals, angle: str, samples: Reals) -> None:
    k = np.diff(samples).argmax()
    if samples[k + 1] - samples[k] > _TOO_FAR - SAME_ANGLE:
        remedy = "finer steps, or set interpolate_cuts to true to accept a guess between them"
        raise _too_few(cuts, angle, (samples[k], samples[k + 1]), remedy)


def warn_of_end(element: ElementPattern) -> None:
    """Say so if a pattern that should go on ends while its field is still there."""
    if element.field[-1].max() > AGREEMENT:
        warnings.warn(
            f"the pattern ends at theta = {element.theta[-1]:g}, and is taken as 0 beyond; if the "
            "element radiates there, its directivity comes out too high",
            stacklevel=1,
        )


def gridded(
    theta: Reals, phi: Reals | None, field: Reals, lines: Sequence[int], hints: PatternHints
) -> ElementPattern:
    """From a row for each direction. With no ``phi``, the pattern does not depend on it."""
    given = np.zeros(len(theta)) if phi is None else phi
    polar, azimuth = in_usual_ranges(np.abs(theta) if phi is None else theta, given)
    azimuth = given if phi is None else np.where(azimuth > 360 - SAME_ANGLE, 0, azimuth)
    rings, ring = _axis(polar)
    cuts, cut = _axis(azimuth)
    if len(rings) == 1:
        raise ValueError(f"has one theta only, {rings[0]:g}; a single cut is no full pattern")
    if len(rings) * len(cuts) > 4 * len(field):
        raise ValueError("the angles are not on a grid; every theta needs a row for every phi")
    if phi is not None and (gap := gap_in_turn(cuts)):  # no symmetry is assumed
        raise _too_few(phi, "phi", gap, "them all the way round, in degrees")
    places = ring * len(cuts) + cut
    _require_agreement(places, field, (theta, given), lines)
    element = ElementPattern(rings, cuts, _matrix(rings, cuts, places, field), scale="field")
    if phi is not None and not hints.interpolate_cuts:
        _require_close(phi, "phi", np.append(cuts, cuts[0] + 360))
        _require_close(rings, "theta", np.minimum(rings, HORIZON))
    if HORIZON + SAME_ANGLE < rings[-1] < _NEARLY_WHOLE:
        warn_of_end(element)
    return element
