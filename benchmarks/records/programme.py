"""The lowest sidelobes of a shaped beam from an even line, by a linear programme.

The power pattern is linear in the currents' autocorrelation, and every such pattern that is
nowhere negative has currents. So the programme's optimum is the global one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from . import direct


class Shape(NamedTuple):
    """A beam from u = ``low`` to ``high``, on a line of ``count`` antennas ``pitch`` apart."""

    count: int
    pitch: float
    low: float
    high: float
    guard: float
    ripple_db: float
    level: Callable[[np.ndarray], np.ndarray] = np.ones_like  # of u; its highest is 1

    @property
    def length(self) -> float:
        """Of the line."""
        return self.pitch * (self.count - 1)

    @property
    def beam(self) -> np.ndarray:
        """Samples of u."""
        return direct.samples(self.low, self.high, self.length)

    @property
    def sidelobes(self) -> np.ndarray:
        """Samples of u."""
        spans = ((-1, self.low - self.guard), (self.high + self.guard, 1))
        return np.concatenate([direct.samples(a, b, self.length) for a, b in spans if a < b])


def _power(shape: Shape, u: np.ndarray) -> np.ndarray:
    """The rows that give it from the real and imaginary parts of the autocorrelation."""
    phases = 2 * np.pi * shape.pitch * np.outer(u, np.arange(shape.count))
    return np.hstack([np.cos(phases), np.sin(phases[:, 1:])])


def _lowest_power(shape: Shape, peak: float) -> float:
    """Of the sidelobes, if the power is 1 at u = ``peak``."""
    relative = _power(shape, shape.beam) / shape.level(shape.beam)[:, None] ** 2
    period = direct.samples(0, 1 / shape.pitch, shape.length)
    # The last two unknowns are the top of the ripple and the sidelobes' power. Each row is ≤ 0.
    inequalities = (
        (relative, [-1, 0]),
        (-relative, [10 ** (-shape.ripple_db / 10), 0]),
        (_power(shape, shape.sidelobes), [0, -1]),
        (-_power(shape, period), [0, 0]),
    )
    rows = np.vstack([np.c_[part, np.tile(last, (len(part), 1))] for part, last in inequalities])
    at_peak = np.c_[_power(shape, np.array([peak])), 0, 0]
    cost = np.eye(rows.shape[1])[-1]
    solution = linprog(cost, rows, np.zeros(len(rows)), at_peak, [1], bounds=(None, None))
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.fun


def lowest_psll_db(shape: Shape) -> float:
    """Against the highest level in the beam's region: the best of all places for that."""
    can_be_highest = shape.level(shape.beam) >= 10 ** (-shape.ripple_db / 20)
    return 10 * math.log10(min(_lowest_power(shape, u) for u in shape.beam[can_be_highest]))
