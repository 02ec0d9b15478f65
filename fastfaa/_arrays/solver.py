"""The voltage-limited currents: a Cholesky factor in single precision, refined in double."""

import math

import numpy as np

from .._memory import require_memory
from .._threads import spread
from .._types import Complexes, CurrentSolution
from ..kernels import currents as kernels
from ..kernels.cholesky import PANEL
from ..kernels.currents import CORRELATION, CURRENTS, RESIDUAL, VOLTAGES
from .buffers import aligned, padded
from .factor import Factor

# Relative error of the currents, and of the optimality conditions, at which refinement stops. Adam
# amplifies it about 50 times in 30 steps, over which the two backends must still agree.
_TOLERANCE = 1e-10
# A residual under this share of the products that make it up is rounding, and cannot shrink.
_ROUNDING = 1e-15
# Steps with one precision. Five to eight are normal.
_STEPS = 24
# With a ridge under this share of the Gram diagonal, rounding decides whether the matrix has a
# Cholesky factor. Only the eigen route then tells the modes that cost nothing.
_LEAST_RIDGE = 1e-11
# μ·‖C's column‖² as a share of the Gram diagonal, where nothing is known. It is near this in the
# paper's problems at all sizes, and a miss costs one more factor.
_FIRST_SHIFT = 1e-3
# A factor costs as much as one step and another for every so many antennas (measured).
_ANTENNAS_A_STEP = 90
# Digits that a step gains once the factor's shift is μ.
_BEST_RATE = 3.0
# Rows in a block of `products`, at least, and the most blocks: merging them stays near 1 %.
_BLOCK_ROWS, _BLOCKS = 128, 32
# Rounding in single precision moves an eigenvalue of CᴴC by far less than this share of its trace.
_SURELY_REGULAR = 1e-5


def on_the_limit(
    currents: Complexes, voltages: Complexes, multiplier: float, limit: float
) -> CurrentSolution:
    """New arrays, scaled so that an active limit holds to the last digit."""
    norm = math.sqrt(np.vdot(voltages, voltages).real)
    scale = limit / norm if multiplier > 0 or norm > limit else 1.0
    return CurrentSolution(scale * currents, scale * voltages, multiplier)


class Solver:
    """Work space for one order. Fill the three arrays, call `reset`, then `solve`.

    ``gram`` takes the upper triangle and keeps zeros below it. It and ``network`` are padded, with
    the matrix in their top left corner. One thread at a time may use a solver.
    """

    def __init__(self, order: int) -> None:
        self._order, size = order, padded(order, PANEL)
        # Rows a multiple of 1 kB apart would all fall into the same few sets of the cache.
        self.gram, self.network = aligned((2, size, size + 4 * (size % 64 == 0)))
        self._state, self._vectors = aligned((4, size)), aligned((4, _STEPS + 1, size))
        self._sums = aligned((min(max(order // _BLOCK_ROWS, 1), _BLOCKS), 2, size))
        self._small = np.zeros((4, _STEPS, _STEPS), complex)
        self.correlation = self._state[CORRELATION, :order]
        self._single = Factor(self.gram, self.network, order, np.complex64)
        self._double: Factor | None = None
        self._gram_level = self._network_level = 1.0
        self._was_slack = False

    def reset(self, gram_level: float, network_level: float) -> None:
        """Take in new matrices, given G's largest entry and about the norm of a column of C."""
        self._gram_level, self._network_level = gram_level, network_level
        self._single.reset(network_level)
        if self._double:
            self._double.reset(network_level)

    def surely_regular(self) -> bool:
        """Whether C is far from singular, if `reset` had the root mean square of its columns."""
        square = self._network_level**2
        floor = _SURELY_REGULAR * self._order * square
        return square > 0 and self._single.compute(0.0, -floor, 1.0, square)

    def solve(self, limit: float, ridge: float, guess: float | None = None) -> CurrentSolution:
        """The currents. Without a ``guess`` at μ, no digit depends on earlier calls."""
        solution = None
        if ridge > _LEAST_RIDGE * self._gram_level:
            solution = (
                self._cold(limit, ridge) if guess is None else self._from(guess, limit, ridge)
            )
        if solution is None:
            from . import eigen

            n = self._order
            return eigen.solve(
                self.gram[:n, :n], self.correlation, self.network[:n, :n], limit, ridge
            )
        return solution

    def _cold(self, limit: float, ridge: float) -> CurrentSolution | None:
        """A slack limit is always solved from a shift of 0, and an active one from a fixed shift.

        So the last call decides only which is tried first. A shift of 0 saves forming CᴴC.
        """
        solution, slack_first = None, self._was_slack or limit == math.inf
        if slack_first:
            solution = self._from(0.0, limit, ridge, only_slack=True)
        if solution is None:
            shift = _FIRST_SHIFT * (self._gram_level + ridge) / self._network_level**2
            solution = self._from(shift, limit, ridge)
            if solution and not solution.multiplier and not slack_first:
                solution = self._from(0.0, limit, ridge, only_slack=True) or solution
        self._was_slack = solution is not None and not solution.multiplier
        return solution

    def _from(
        self, shift: float, limit: float, ridge: float, only_slack: bool = False
    ) -> CurrentSolution | None:
        """Refine from a factor at ``shift``: in single precision, or else in double."""
        done, multiplier = self._refine(self._single, shift, limit, ridge, only_slack)
        if not done and not (only_slack and multiplier):
            if self._double is None:
                what = f"a factor of order {self._order:,} in double precision"
                require_memory(5 * self.gram.nbytes, what, "raise the regularization")
                self._double = Factor(self.gram, self.network, self._order, np.complex128)
                self._double.reset(self._network_level)
            done, multiplier = self._refine(self._double, multiplier, limit, ridge, only_slack)
        state = self._state[:, : self._order]
        return on_the_limit(state[CURRENTS], state[VOLTAGES], multiplier, limit) if done else None

    def _refine(
        self, factor: Factor, shift: float, limit: float, ridge: float, only_slack: bool
    ) -> tuple[bool, float]:
        """Whether the state now holds the solution, and the best μ known."""
        state, vectors, order = self._state, self._vectors, self._order
        directions, source = vectors[0], state[CORRELATION]
        target = residual = math.sqrt(np.vdot(source, source).real)
        if not target:
            state[RESIDUAL:] = 0
            return True, 0.0

        def level(multiplier: float) -> float:
            return self._gram_level + ridge + multiplier * self._network_level**2

        multiplier, last_error = shift, math.inf
        if not factor.compute(1.0, ridge, shift, level(shift)):
            return False, shift
        factor.apply(source, residual, directions[0])
        source = state[RESIDUAL]
        for step in range(_STEPS):
            args = (self.gram, self.network, order, vectors, step, self._sums)
            spread(kernels.products, kernels.products_parallel, order * order, *args)
            found, residual, norm = kernels.extend(
                self._sums, ridge, limit, multiplier, vectors, step, self._small, state
            )
            if not (found >= 0 and 0 < norm < math.inf and residual < math.inf):
                break
            multiplier, residual, norm = found, math.sqrt(residual), math.sqrt(norm)
            if only_slack and multiplier:
                break
            if residual <= _ROUNDING * level(multiplier) * norm:
                return True, multiplier
            # A shift above μ makes the inverse, and so the estimate, too small by their ratio.
            error = factor.apply(source, residual, directions[step + 1]) / norm
            excess = (shift + ridge / self._network_level**2) / (
                multiplier + ridge / self._network_level**2
            )
            if max(error * max(excess, 1), residual / target) <= _TOLERANCE:
                return True, multiplier
            if self._worth_new_factor(shift, multiplier, error, last_error):
                shift, error = multiplier, math.inf
                if not factor.compute(1.0, ridge, shift, level(shift)):
                    break
                factor.apply(source, residual, directions[step + 1])
            last_error = error
        return False, multiplier

    def _worth_new_factor(
        self, shift: float, multiplier: float, error: float, last_error: float
    ) -> bool:
        """Whether a factor at μ saves more steps than it costs, at the last step's rate."""
        if last_error == math.inf or abs(multiplier - shift) <= 0.01 * shift:
            return False
        if not shift / 4 < multiplier < 4 * shift:
            return True
        digits, rate = math.log10(error / _TOLERANCE), math.log10(last_error / error)
        cost = 1 + self._order / _ANTENNAS_A_STEP
        return digits / max(rate, 0.1) > min(digits / _BEST_RATE + cost, _STEPS / 2)
