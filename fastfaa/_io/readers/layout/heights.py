"""The model is planar, so a layout's heights must lie near one level. All is in wavelengths."""

import math

import numpy as np

from ...._checks.types import Reals
from .columns import Hints

# Farther from one level than this, a height is refused: it is 36° of phase toward the zenith.
MOST_OFFSET = 0.1
# Up to this it passes without a warning, as 3.6° is less than a feed's usual error.
_SILENT_OFFSET = 0.01
# So that heights which are exactly at a limit are not past it by rounding.
_ROUNDING = 1e-9
# Seen from above, a plane that is tilted by more degrees than this is over 1 % shorter.
_STEEP = 8.0
# Antennas lie in a plane if their RMS distance from it is under this share of their RMS extent.
_THIN = 0.05
# Decimals of a wavelength to which two antennas are in one place.
_DECIMALS = 6


def offset(values: Reals) -> float:
    """How far the farthest value lies from the level midway between the extremes."""
    return float(np.ptp(values)) / 2


def is_level(values: Reals) -> bool:
    """Whether a coordinate is constant, as far as the model needs."""
    return offset(values) <= MOST_OFFSET + _ROUNDING


def places_in(points: Reals) -> int:
    """How many distinct places these antennas have."""
    return len(np.unique(points.round(_DECIMALS) + 0.0, axis=0))


def upright(along: str) -> str:
    """The message for an array in the plane of z and the axis ``along``, "x" or "y"."""
    return (
        f"the antennas lie in the {along}-z plane, and must lie in the x-y plane; give their "
        f"{along} as x, their z as y, and no other coordinate, and measure the beams' theta from "
        "the array's normal"
    )


def _other_plane(x: Reals, y: Reals, z: Reals) -> str | None:
    """The message for an array that lies in the x–z or the y–z plane."""
    flat = [is_level(values) and offset(values) < offset(z) for values in (x, y)]
    if not any(flat):
        return None
    if all(flat) and max(offset(x), offset(y)) <= _SILENT_OFFSET:
        return "the antennas lie along the z axis, and must lie in the x-y plane; swap z and x"
    return upright("y" if offset(x) < offset(y) else "x")


def _tilt(points: Reals) -> float:
    """Degrees between the level and the plane that the antennas lie in, or 0 if there is none."""
    centred = points - points.mean(axis=0)
    _, directions = np.linalg.eigh(centred.T @ centred)
    normal, across, along = directions.T
    if np.std(centred @ normal) > max(MOST_OFFSET, _THIN * np.std(centred @ along)):
        return 0.0
    is_line = is_level(centred @ across)
    cosine = math.hypot(*along[:2]) if is_line else abs(normal[2])
    return math.degrees(math.acos(min(cosine, 1)))


def check_heights(x: Reals, y: Reals, z: Reals, source: str, hints: Hints) -> None:
    """Warn of heights that cost some phase, and raise ValueError for those that cost too much.

    ``source`` is the name of the column or the array that holds them.
    """
    most = offset(z)
    if most <= _SILENT_OFFSET + _ROUNDING:
        return
    points = np.column_stack([x, y, z])
    plane = _other_plane(x, y, z)
    if plane and places_in(points[:, :2]) < places_in(points):  # some are above others
        raise ValueError(plane)
    if hints.ignore_height:
        return
    found = (
        f"the heights in {source} lie up to {most:.3g} wavelengths from one level, a phase error "
        f"of up to {360 * most:.1f} degrees toward the zenith"
    )
    if is_level(z):
        hints.warn(f"{found}; the array is taken as flat")
        return
    from_above = "set ignore_height to true"
    if plane:
        raise ValueError(f"{plane}. For a line on uneven ground, {from_above}")
    refusal = f"{found}, and the array must be planar to {MOST_OFFSET} wavelengths"
    # Any three antennas lie in some plane.
    if len(points) > 3 and (tilt := _tilt(points)) > _STEEP:
        raise ValueError(
            f"{refusal}; the antennas lie in a plane that is tilted by {tilt:.0f} degrees, so give "
            "x and y within that plane. With ignore_height they would be seen from above, closer "
            "together than they are"
        )
    raise ValueError(f"{refusal}; {from_above} to take it as flat")
