"""What the formats of an element's pattern share.

A file holds one `Block` or several, of which one is chosen. Its directions, in any order and any
range of angles, are then `gridded` into the element's table. A solver's block can also be read as
a `PortField`, which keeps the phases that embedded patterns need.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...._checks.conventions import SAME_FREQUENCY
from ...._checks.text import counted
from ...._checks.types import Complexes, Indices, Reals
from ...._radiation.elements import AGREEMENT, ElementPattern, gap_in_turn, in_usual_ranges
from ...._radiation.interpolation import HORIZON, SAME_ANGLE
from ..names import listed, words_of

HERTZ = {"THz": 1e12, "GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "Hz": 1.0}
# The most frequencies or blocks in a message.
LISTED = 40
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

    scale: str | None = None
    hertz: float | None = None
    column: str | None = None
    block: int | None = None
    decimal: str | None = None
    interpolate_cuts: bool = False


class PortField(NamedTuple):
    """One port's complex far field, and its source by the file or by the solver's default."""

    theta: Reals
    phi: Reals
    fields: Complexes  # r·Eθ and r·Eφ in peak volts, indexed [component, θ, φ]
    volts: complex | None = None  # the source's peak voltage,
    watts: float | None = None  # or else its available power
    origin: Sequence[float] = ()  # of the phases, in metres, if it is stated


class Block(NamedTuple):
    """One pattern of a file. Only the chosen one is read, so a fault in another does no harm."""

    hertz: float | None
    label: str  # what tells it from the others at its frequency
    read: Callable[[], ElementPattern]
    is_cut: bool = False
    is_scattered: bool = False
    read_port: Callable[[], PortField] | None = None


class Drive(NamedTuple):
    """One run of NEC, with one source. Segments are numbered through the whole model."""

    hertz: float | None
    line: int
    segment: int
    volts: complex
    currents: dict[int, complex]  # by segment
    loads: dict[int, list[complex]]  # the lumped ones, by segment
    model: list[str]  # the table of segments
    read_port: Callable[[], PortField]


_Tuned = TypeVar("_Tuned", Block, Drive)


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
    return abs(stated - wanted) <= SAME_FREQUENCY * wanted


def spelled(hertz: float) -> str:
    """A frequency as the argument ``frequency`` takes it."""
    unit, size = next(((u, s) for u, s in HERTZ.items() if hertz >= s), ("Hz", 1))
    return f"{hertz / size:.9g}{unit}"


def at_frequency(blocks: Sequence[_Tuned], hertz: float | None) -> list[_Tuned]:
    """Those at that frequency, which can be left out if the file has only one."""
    stated = sorted({block.hertz for block in blocks if block.hertz})
    known = listed([spelled(frequency) for frequency in stated], LISTED)
    if hertz is None and len(stated) > 1:
        raise ValueError(
            f"holds several tables, at the frequencies {known}; say which, as frequency"
        )
    if hertz is None or not stated:
        return list(blocks)
    nearest = min(stated, key=lambda frequency: abs(frequency - hertz))
    if not is_same_frequency(nearest, hertz):
        raise ValueError(f"has no pattern at {spelled(hertz)}, but only at {known}")
    return [block for block in blocks if block.hertz == nearest]


def require_radiation(blocks: Sequence[Block]) -> None:
    """Raise ValueError if a plane wave lights the model in all of them."""
    if all(block.is_scattered for block in blocks):
        raise ValueError(
            "holds a radar cross section or a scattered field, which is no antenna's pattern; "
            "drive the antenna at its port, with no plane wave"
        )


def _axis(angles: Reals) -> tuple[Reals, Indices]:
    """The distinct angles, and which of them each row has."""
    distinct, which = np.unique(angles, return_inverse=True)
    new = np.append(True, np.diff(distinct) > SAME_ANGLE)
    return distinct[new], (np.cumsum(new) - 1)[which]


def _require_agreement(
    places: Indices, field: Reals | Complexes, angles: tuple[Reals, Reals], lines: Sequence[int]
) -> None:
    """A direction may come twice, as at φ = 0 and 360, with like values. Rows are the last axis."""
    _, firsts, which = np.unique(places, return_index=True, return_inverse=True)
    gaps = np.atleast_2d(abs(field - field[..., firsts[which]])).max(axis=0)
    rows = np.flatnonzero(gaps > AGREEMENT * abs(field).max())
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


def warn_of_end(theta: Reals, magnitude: Reals) -> None:
    """Say so if a pattern that should go on ends while its field is still there."""
    if magnitude[..., -1, :].max() > AGREEMENT * magnitude.max():
        warnings.warn(
            f"the pattern ends at theta = {theta[-1]:g}, and is taken as 0 beyond; if the "
            "element radiates there, its directivity comes out too high",
            stacklevel=1,
        )


def _grid(theta: Reals, phi: Reals | None) -> tuple[Reals, Reals, Indices]:
    """The distinct θ and φ in the usual ranges, and each row's place in their flattened table."""
    given = np.zeros(len(theta)) if phi is None else phi
    polar, azimuth = in_usual_ranges(np.abs(theta) if phi is None else theta, given)
    azimuth = given if phi is None else np.where(azimuth > 360 - SAME_ANGLE, 0, azimuth)
    rings, ring = _axis(polar)
    cuts, cut = _axis(azimuth)
    if len(rings) == 1:
        raise ValueError(f"has one theta only, {rings[0]:g}; a single cut is no full pattern")
    if len(rings) * len(cuts) > 4 * len(theta):
        raise ValueError("the angles are not on a grid; every theta needs a row for every phi")
    if phi is not None and (gap := gap_in_turn(cuts)):  # no symmetry is assumed
        raise _too_few(phi, "phi", gap, "them all the way round, in degrees")
    return rings, cuts, ring * len(cuts) + cut


def gridded(
    theta: Reals, phi: Reals | None, field: Reals, lines: Sequence[int], hints: PatternHints
) -> ElementPattern:
    """From a row for each direction. With no ``phi``, the pattern does not depend on it."""
    rings, cuts, places = _grid(theta, phi)
    _require_agreement(places, field, (theta, np.zeros(len(theta)) if phi is None else phi), lines)
    element = ElementPattern(rings, cuts, _matrix(rings, cuts, places, field), scale="field")
    if phi is not None and not hints.interpolate_cuts:
        _require_close(phi, "phi", np.append(cuts, cuts[0] + 360))
        _require_close(rings, "theta", np.minimum(rings, HORIZON))
    if HORIZON + SAME_ANGLE < rings[-1] < _NEARLY_WHOLE:
        warn_of_end(element.theta, element.field)
    return element


def _turned(fields: Complexes, degrees: Reals) -> Complexes:
    """The two components, about axes that are turned back by these angles."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([fields[0] * cosine - fields[1] * sine, fields[0] * sine + fields[1] * cosine])


def gridded_port(angles: Reals, fields: Complexes, lines: Sequence[int]) -> PortField:
    """From θ and φ, and Eθ and Eφ, each (2, rows).

    Past a pole, both unit vectors turn over. At a pole they turn with φ, so its rows are compared
    and merged as they would be at φ = 0.
    """
    if not (is_sound := (abs(np.vstack([angles, fields])) < 1e30).all(axis=0)).all():
        raise ValueError(f"line {lines[int(is_sound.argmin())]} has a number that is not finite")
    theta, phi = angles
    rings, cuts, places = _grid(theta, phi)
    pole = (rings <= SAME_ANGLE).astype(float) - (rings >= 180 - SAME_ANGLE)
    turns = np.outer(pole, cuts)
    fields = _turned(np.where(theta % 360 > 180, -fields, fields), turns.ravel()[places])
    ring = places // len(cuts)
    _require_agreement(np.where(pole[ring], ring * len(cuts), places), fields, (theta, phi), lines)
    parts = np.array([_matrix(rings, cuts, places, part) for part in (*fields.real, *fields.imag)])
    port = PortField(rings, cuts, _turned(parts[:2] + 1j * parts[2:], -turns))
    if HORIZON + SAME_ANGLE < rings[-1] < _NEARLY_WHOLE:
        warn_of_end(rings, np.abs(port.fields))
    return port
