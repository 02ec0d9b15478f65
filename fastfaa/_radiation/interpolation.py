"""An element's table between its samples: local cubics, none of which spans a step.

A table jumps, for one, at the horizon over a ground plane. A cubic through both sides of such a
step would overshoot by 6 %, and smear the step over one interval.
"""

import itertools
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
# The samples of a cubic.
_WIDTH = 4
# The most by which a cubic may magnify its values. With even steps it is 1.25, or 1.63 at an end.
_MOST_SWING = 1.8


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


def _near_oblique_steps(theta: Reals, phi: Reals, field: Reals, rings: Steps, cuts: Steps) -> Mask:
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


def lagrange_weights(nodes: Reals, x: Reals) -> Reals:
    """Of each node, (nodes, len(x)). Each x may have nodes of its own, as a column."""
    weights = np.ones((len(nodes), len(x)))
    for k in range(len(nodes)):
        for other in nodes[np.arange(len(nodes)) != k]:
            weights[k] *= (x - other) / (nodes[k] - other)
    return weights


def _interval(nodes: Reals, x: Reals) -> Indices:
    return np.clip(np.searchsorted(nodes, x) - 1, 0, len(nodes) - 2)


def _stencil(nodes: Reals, x: Reals) -> tuple[Indices, Reals]:
    """The four nodes around each x, or all if there are fewer, and the weight of each.

    They are a cubic's, but a straight line's in an interval so unlike the next that a cubic would
    swing.
    """
    if len(nodes) == 1:
        return np.zeros((1, len(x)), int), np.ones((1, len(x)))
    width = min(len(nodes), _WIDTH)
    starts = np.arange(len(nodes) - 1)
    around = np.clip(starts - 1, 0, len(nodes) - width) + np.arange(width)[:, None]
    middles = (nodes[:-1] + nodes[1:]) / 2
    swings = np.abs(lagrange_weights(nodes[around], middles)).sum(axis=0) > _MOST_SWING
    interval = _interval(nodes, x)
    indices = around[:, interval]
    weights = lagrange_weights(nodes[indices], x)
    if swings.any():
        share = (x - nodes[interval]) / np.diff(nodes)[interval]
        line = (indices == interval) * (1 - share) + (indices == interval + 1) * share
        weights = np.where(swings[interval], line, weights)
    return indices, weights


def _one_sided_stencil(nodes: Reals, steps: Steps, x: Reals) -> tuple[Indices, Reals]:
    """The `_stencil` of each x among the nodes on its own side of every step."""
    if not len(steps.after):
        return _stencil(nodes, x)
    indices = np.zeros((_WIDTH, len(x)), int)
    weights = np.zeros((_WIDTH, len(x)))
    sides = np.searchsorted(steps.angles, x)
    bounds = itertools.pairwise([0, *(steps.after + 1), len(nodes)])
    for side, (first, end) in enumerate(bounds):
        here = sides == side
        own_indices, own_weights = _stencil(nodes[first:end], x[here])
        indices[: len(own_indices), here] = first + own_indices
        weights[: len(own_weights), here] = own_weights
    return indices, weights


class Interpolant:
    """The field of a table indexed [θ, φ], with θ in order from 0 and φ in order over one turn."""

    def __init__(self, theta: Reals, phi: Reals, field: Reals) -> None:
        self._theta = theta
        self._field = field
        self.theta_steps = theta_steps(theta, field)
        self.phi_steps = phi_steps(phi, field)
        self._near_oblique_steps = _near_oblique_steps(
            theta, phi, field, self.theta_steps, self.phi_steps
        )
        # The cuts run on past both ends of the turn, for the stencils there.
        turns, self._cuts = np.divmod(np.arange(-_WIDTH, len(phi) + _WIDTH), len(phi))
        self._phi = phi[self._cuts] + 360 * turns
        after = np.flatnonzero(np.isin(self._cuts[:-1], self.phi_steps.after))
        angles = self.phi_steps.angles[np.searchsorted(self.phi_steps.after, self._cuts[after])]
        self._unrolled_steps = Steps(after, angles + 360 * turns[after])

    def __call__(self, theta: Reals, phi: Reals) -> Reals:
        """At flat arrays of θ in 0…180 and φ in 0…360."""
        rows, down = _one_sided_stencil(self._theta, self.theta_steps, theta)
        count = self._field.shape[1]
        if count == 1:
            values = self._field[rows, 0]
        else:
            nodes, across = _one_sided_stencil(self._phi, self._unrolled_steps, phi)
            cuts = self._cuts[nodes]
            values = np.array([(self._field.take(r * count + cuts) * across).sum(0) for r in rows])
        field = np.maximum((down * values).sum(axis=0), 0)
        return self._without_overshoot(field, theta, phi)

    def _without_overshoot(self, field: Reals, theta: Reals, phi: Reals) -> Reals:
        """Near an oblique step, the field stays between the corners of its cell."""
        if not self._near_oblique_steps.any():
            return field
        row = _interval(self._theta, theta)
        node = _interval(self._phi, phi)
        corners = np.array(
            [self._field[row + m, self._cuts[node + n]] for m in (0, 1) for n in (0, 1)]
        )
        held = np.clip(field, corners.min(axis=0), corners.max(axis=0))
        return np.where(self._near_oblique_steps[row, self._cuts[node]], held, field)
