"""Limited-memory BFGS, one step at a time."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._types import Reals

Function = Callable[[Reals], tuple[float, Reals]]
TwoLoop = Callable[[Reals, Reals, int, float, Reals], None]

# Steps remembered. A p-norm has many stiff directions, and each one known saves steps.
MEMORY = 60
# The weak Wolfe conditions, and the most trials for them.
_DECREASE, _FLATTER, _TRIALS = 1e-4, 0.9, 30
# The length of the first step, where the currents have a norm of 1.
_FIRST_STEP = 1e-3


def _line_search(
    function: Function, x: Reals, value: float, direction: Reals, slope: float
) -> tuple[Reals, float, Reals] | None:
    """None if no step is lower. Against a wall, the longest step that is lower has to do."""
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_TRIALS):
        trial = x + length * direction
        found, gradient = function(trial)
        if not found <= value + _DECREASE * length * slope:
            high, rise = length, found - value - length * slope
            # Before any good point, to the least of the parabola through this one.
            guess = min(max(-slope * length / (2 * rise), 0.1), 0.5) if not low else 0.5
            length = low + (high - low) * (guess if math.isfinite(rise) else 0.25)
        elif gradient @ direction < _FLATTER * slope:
            low, length = length, min(3 * length, (length + high) / 2)
        else:
            return trial, found, gradient
    return (trial := x + low * direction, *function(trial)) if low else None


def descend(function: Function, x: Reals, two_loop: TwoLoop) -> Iterator[tuple[Reals, float]]:
    """Each point, at which the function was last called, and its value; until none is lower."""
    pairs, scalars = np.zeros((MEMORY, 2, len(x))), np.zeros((2, MEMORY))
    value, gradient = function(x)
    count, scale = 0, _FIRST_STEP / max(math.sqrt(gradient @ gradient), 1e-100)
    while True:
        direction = -gradient
        two_loop(pairs, scalars, count, scale, direction)
        slope = float(gradient @ direction)
        if not slope < 0 or not (found := _line_search(function, x, value, direction, slope)):
            return
        step, change = found[0] - x, found[2] - gradient
        if (curvature := float(step @ change)) > 1e-100:
            pairs[count % MEMORY], scalars[0, count % MEMORY] = (step, change), 1 / curvature
            count, scale = count + 1, curvature / float(change @ change)
        x, value, gradient = found
        yield x, value
