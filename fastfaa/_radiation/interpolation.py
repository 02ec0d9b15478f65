"""An element's table between its samples: local cubics, none of which spans a step."""

import itertools

import numpy as np

from .._checks.types import Indices, Reals
from .steps import Steps, near_oblique_steps, phi_steps, theta_steps

# The samples of a cubic.
_WIDTH = 4
# The most by which a cubic may magnify its values. With even steps it is 1.25, or 1.63 at an end.
_MOST_SWING = 1.8


def _lagrange(nodes: Reals, x: Reals) -> Reals:
    weights = np.ones(nodes.shape)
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
    swings = np.abs(_lagrange(nodes[around], middles)).sum(axis=0) > _MOST_SWING
    interval = _interval(nodes, x)
    indices = around[:, interval]
    weights = _lagrange(nodes[indices], x)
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
        self._near_oblique_steps = near_oblique_steps(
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
