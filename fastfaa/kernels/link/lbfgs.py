"""L-BFGS with backtracking, for a few variables. SciPy's takes longer a step than a whole rate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import int64

from .. import lbfgs
from ..runtime.jit import helper, inline
from ..runtime.simd import Pointer, at, fma, keep_small, load, mul, store
from .matrices import IN_USE, LINE, new_reals, whole_lines, zero_reals

# The steps that are remembered.
_MEMORY = 8
# A step must gain this share of what its slope promises.
_ARMIJO = 1e-4
_MOST_HALVINGS = 15
# Powell's damping: a step counts as having met at least this share of the curvature expected.
_LEAST_CURVATURE = 0.2
# A gain under this share of the value is rounding.
_ROUNDING = 1e-16
# The entries of `History.state`. The last is 1 if the latest step needed no damping.
_COUNT, _SCALE, _IS_TRUSTED = 0, 1, 2


class History(NamedTuple):
    """What `lbfgs.two_loop` takes. Vectors fill whole lines."""

    size: int
    pairs: Pointer
    scalars: Pointer
    state: Pointer


@helper
def new_history(size: int, curvature: float, work: Pointer) -> History:
    """For ``size`` variables, with a first guess of the second derivative."""
    keep_small()
    padded = whole_lines(size)
    pairs, state = new_reals(work, 2 * _MEMORY * padded), new_reals(work, int64(3 + 2 * _MEMORY))
    state[_COUNT] = state[_IS_TRUSTED] = 0.0
    state[_SCALE] = 1.0 / curvature
    return History(padded, pairs, at(state, 3), state)


@inline
def _combine(out: Pointer, x: float, a: Pointer, y: float, b: Pointer, size: int) -> None:
    """out ← x·a + y·b."""
    for k in range(0, size, LINE):
        store(out, k, fma(x, load(a, k, LINE), mul(y, load(b, k, LINE))))


@helper
def _aim(history: History, gradient: Pointer, out: Pointer) -> float:
    """out ← the quasi-Newton step. Return its product with the gradient."""
    keep_small()
    size, pairs, scalars, state = history
    _combine(out, -1.0, gradient, 0.0, gradient, size)
    lbfgs.two_loop(pairs, scalars, _MEMORY, int(state[_COUNT]), state[_SCALE], out, size, LINE)
    return lbfgs.dot(gradient, out, size, LINE)


@helper
def _remember(history: History, length: float, way: Pointer, old: Pointer, new: Pointer) -> None:
    """Keep the step length·way, over which the gradient went from ``old`` to ``new``."""
    keep_small()
    size = history.size
    k = int(history.state[_COUNT]) % _MEMORY
    step, change = at(history.pairs, 2 * k * size), at(history.pairs, (2 * k + 1) * size)
    _combine(step, length, way, 0.0, way, size)
    _combine(change, 1.0, new, -1.0, old, size)
    expected = -length * lbfgs.dot(step, old, size, LINE)
    met = lbfgs.dot(step, change, size, LINE)
    history.state[_IS_TRUSTED] = met >= _LEAST_CURVATURE * expected
    if met < _LEAST_CURVATURE * expected:
        share = (1.0 - _LEAST_CURVATURE) * expected / (expected - met)
        _combine(change, share, change, (share - 1.0) * length, old, size)
        met = _LEAST_CURVATURE * expected
    history.scalars[k] = 1.0 / met
    history.state[_SCALE] = met / lbfgs.dot(change, change, size, LINE)
    history.state[_COUNT] += 1.0


def minimiser(objective: Any, longest_step: float, most_steps: int) -> Callable[..., float]:
    """The helper that minimises ``objective(problem, x, gradient, work)``, which may be +∞."""

    @helper
    def minimise(
        problem: Any, x: Pointer, history: History, tolerance: float, work: Pointer
    ) -> float:
        """Move x until a step promises less than ``tolerance``, and return the value there.

        On a function that is far flatter than was guessed, the first promises are too low. So they
        count only once a step has met the curvature that it expected.
        """
        keep_small()
        size = history.size
        used = work[IN_USE]
        gradient, trial_gradient = zero_reals(work, size), zero_reals(work, size)
        way, trial = new_reals(work, size), new_reals(work, size)
        value = objective(problem, x, gradient, work)
        for _ in range(most_steps if value < math.inf else 0):
            slope = _aim(history, gradient, way)
            least = max(tolerance * history.state[_IS_TRUSTED], _ROUNDING * abs(value))
            if not least < -slope < math.inf:
                break
            longest = longest_step
            for k in range(size):
                longest = max(longest, abs(way[k]))
            length = longest_step / longest
            found = math.inf
            for _ in range(_MOST_HALVINGS):
                _combine(trial, length, way, 1.0, x, size)
                found = objective(problem, trial, trial_gradient, work)
                if found <= value + _ARMIJO * length * slope:
                    break
                # To the lowest point of the parabola through both, within bounds.
                length *= max(-0.5 * length * slope / (found - value - length * slope), 0.1)
            if not found < value:
                break
            _remember(history, length, way, gradient, trial_gradient)
            _combine(x, 1.0, trial, 0.0, trial, size)
            gradient, trial_gradient = trial_gradient, gradient
            value = found
        work[IN_USE] = used
        return value

    return minimise
