"""Where an element's table jumps, as it does at the horizon over a ground plane.

A cubic through both sides of a step overshoots by 6 %, and smears the step over one interval.
"""

from typing import NamedTuple

import numpy as np

from .._checks.types import Indices, Mask, Reals

HORIZON = 90.0
# Angles closer than this, in degrees, are one: radians are often written with four decimals.
SAME_ANGLE = 0.01
# A step is this many times as steep as the two intervals on each side of it. A sampled sine
# stays under 2.
_STEEP = 5
# The fall to the null of real ground can be as steep. Unlike a step, it is heading for that null:
# continued by a cubic, the field keeps less than this share of itself at the horizon.
_HEADING_FOR_NULL = 0.7
# A step is at least this share of the peak, so that the noise of a measurement has none.
_LEAST_JUMP = 0.03
# Levels within this share of the peak are one floor, which a solver writes where there is no field.
_FLOOR_SPREAD = 1e-4
# Degrees between a step and a sample at the same angle, which stays on its own side.
_CLEARANCE = 1e-9


class Steps(NamedTuple):
    """The steps along one axis of a table."""

    after: Indices  # the last sample before each
    angles: Reals


def _stand_out(jumps: Reals, widths: Reals, periodic: bool) -> Mask:
    """Which intervals, along the first axis, are far steeper than their neighbours."""
    slopes = (jumps.T / widths).T
    margins = [(2, 2), *[(0, 0)] * (slopes.ndim - 1)]
    padded = np.pad(slopes, margins, mode="wrap") if periodic else np.pad(slopes, margins)
    neighbours = np.max([padded[k : k + len(slopes)] for k in (0, 1, 3, 4)], axis=0)
    return (jumps > _LEAST_JUMP) & (slopes > _STEEP * neighbours)


def _placed(after: Indices, angles: Reals, levels: Reals) -> Reals:
    """Midway, or at the last sample that radiates: rows of zeros mean the same as no rows."""
    before, beyond = angles[after], angles[after + 1]
    ends = levels[after + 1] <= _FLOOR_SPREAD
    starts = levels[after] <= _FLOOR_SPREAD
    return np.select([ends, starts], [before, beyond], (before + beyond) / 2)


def _clear_of_samples(after: Indices, places: Reals, angles: Reals) -> Steps:
    return Steps(after, np.clip(places, angles[after] + _CLEARANCE, angles[after + 1] - _CLEARANCE))


def _has_ground_plane(theta: Reals, field: Reals) -> bool:
    """Whether all below the plane is one floor, which the field has not reached above it."""
    below = field[theta > HORIZON + SAME_ANGLE]
    above = field[theta < HORIZON - SAME_ANGLE]
    is_floor = len(below) > 1 and np.ptp(below) <= _FLOOR_SPREAD
    return bool(is_floor and np.abs(above[-1] - below[0]).max() > _FLOOR_SPREAD)


def _falls_to_a_null(theta: Reals, field: Reals, last: int) -> bool:
    """Whether the field, up to the ring ``last``, is already heading for the next ring's."""
    cut = np.abs(field[last + 1] - field[last]).argmax()
    rings = slice(max(last - 3, 0), last + 1)
    offsets = theta[rings] - theta[last + 1]
    continued = np.polyfit(offsets, field[rings, cut], len(offsets) - 1)[-1]
    return bool(
        field[last + 1, cut] < field[last, cut] and continued < _HEADING_FOR_NULL * field[last, cut]
    )


def theta_steps(theta: Reals, field: Reals) -> Steps:
    """The steps from one ring to the next. One in an interval that meets the horizon lies on it."""
    jumps = np.abs(np.diff(field, axis=0)).max(axis=1)
    steep = _stand_out(jumps, np.diff(theta), periodic=False)
    for last in np.flatnonzero(steep & (np.abs(theta[1:] - HORIZON) <= SAME_ANGLE)):
        steep[last] = not _falls_to_a_null(theta, field, int(last))
    meets_horizon = (theta[:-1] <= HORIZON + SAME_ANGLE) & (theta[1:] >= HORIZON - SAME_ANGLE)
    # With samples on one side only, a jump may be a narrow lobe at the pole.
    steep[0] = False
    steep[-1] &= meets_horizon[-1] and len(steep) > 2
    if _has_ground_plane(theta, field) and not (steep & meets_horizon).any():
        steep[np.flatnonzero(meets_horizon)[-1]] = True
    after = np.flatnonzero(steep)
    places = np.where(meets_horizon[after], HORIZON, _placed(after, theta, field.max(axis=1)))
    return _clear_of_samples(after, places, theta)


def phi_steps(phi: Reals, field: Reals) -> Steps:
    """The steps from one cut to the next. One after the last cut can lie beyond 360."""
    closed = np.append(phi, phi[0] + 360)
    columns = np.column_stack([field, field[:, 0]])
    jumps = np.abs(np.diff(columns, axis=1)).max(axis=0)
    after = np.flatnonzero(_stand_out(jumps, np.diff(closed), periodic=True))
    return _clear_of_samples(after, _placed(after, closed, columns.max(axis=0)), closed)


def near_oblique_steps(theta: Reals, phi: Reals, field: Reals, rings: Steps, cuts: Steps) -> Mask:
    """The cells whose cubics reach a step that is none of those between ``rings`` or ``cuts``.

    Cell [m, n] lies between the samples m and m + 1 of θ, and n and n + 1 of φ.
    """
    down = _stand_out(np.abs(np.diff(field, axis=0)), np.diff(theta), periodic=False)
    down[[0, -1, *rings.after]] = False
    turning = np.abs(np.roll(field, -1, axis=1) - field).T
    across = _stand_out(turning, np.diff(phi, append=phi[0] + 360), periodic=True).T
    across[:, cuts.after] = False
    crossed = down | across[:-1] | across[1:]
    padded = np.pad(crossed, ((2, 2), (0, 0)))
    near = np.any([padded[k : k + len(crossed)] for k in range(5)], axis=0)
    return np.any([np.roll(near, k, axis=1) for k in range(-2, 3)], axis=0)
