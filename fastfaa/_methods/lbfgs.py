"""Limited-memory BFGS, one step at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._checks.types import Reals

# Steps remembered. A p-norm has many stiff directions, and each one known saves steps.
_MEMORY = 60
# The first weak Wolfe condition: a step must gain this share of what its slope promises.
_SUFFICIENT_DECREASE = 1e-4
# The second: the slope must flatten to this share of itself. Both have their textbook values.
_CURVATURE = 0.9
# The most trials of one line search: each at least halves the interval.
_TRIALS = 30
# The length of the first step, where the currents have a norm of 1.
_FIRST_STEP = 1e-3
# A product under this counts as 0, so that nothing is divided by it.
_TINY = 1e-100

Details = TypeVar("Details")


class Trial(NamedTuple, Generic[Details]):
    """The function at one point, and whatever else its caller wants to keep of that point."""

    x: Reals
    value: float
    gradient: Reals
    details: Details


# It gives None outside its domain.
Function = Callable[[Reals], Trial[Details] | None]
TwoLoop = Callable[[Reals, Reals, int, float, Reals], None]


def _line_search(
    function: Function[Details], start: Trial[Details], direction: Reals, slope: float
) -> Trial[Details] | None:
    """None if no step is lower. Against the domain's edge, the longest lower step has to do."""
    too_short = 0.0
    too_long = math.inf
    length = 1.0
    longest_lower = None
    for _ in range(_TRIALS):
        trial = function(start.x + length * direction)
        if trial is None or not trial.value <= start.value + _SUFFICIENT_DECREASE * length * slope:
            too_long = length
            rise = math.inf if trial is None else trial.value - start.value - length * slope
            if not math.isfinite(rise):
                share = 0.25
            elif too_short:
                share = 0.5
            else:  # to the least of the parabola through this point
                share = min(max(-slope * length / (2 * rise), 0.1), 0.5)
            length = too_short + (too_long - too_short) * share
        elif trial.gradient @ direction < _CURVATURE * slope:
            too_short = length
            longest_lower = trial
            length = min(3 * length, (length + too_long) / 2)
        else:
            return trial
    return longest_lower


def descend(function: Function[Details], x: Reals, two_loop: TwoLoop) -> Iterator[Trial[Details]]:
    """The point after each step, until none is lower."""
    current = function(x)
    if current is None:
        return
    pairs = np.zeros((_MEMORY, 2, len(x)))
    scalars = np.zeros((2, _MEMORY))
    count = 0
    scale = _FIRST_STEP / max(math.sqrt(current.gradient @ current.gradient), _TINY)
    while True:
        direction = -current.gradient
        two_loop(pairs, scalars, count, scale, direction)
        slope = float(current.gradient @ direction)
        following = _line_search(function, current, direction, slope) if slope < 0 else None
        if following is None:
            return
        step = following.x - current.x
        change = following.gradient - current.gradient
        curvature = float(step @ change)
        if curvature > _TINY:
            slot = count % _MEMORY
            pairs[slot, 0] = step
            pairs[slot, 1] = change
            scalars[0, slot] = 1 / curvature
            scale = curvature / float(change @ change)
            count += 1
        current = following
        yield current
