"""The voltage-limited currents: a Cholesky factor in single precision, refined in double."""

import math

import numpy as np

from .._memory import require_memory
from .._threads import IN_A_RUN, spread
from .._types import Complexes, CurrentSolution
from ..kernels import currents as kernels
from ..kernels.cholesky import PANEL
from ..kernels.currents import CORRELATION, RESIDUAL
from .buffers import aligned, block_count, padded
from .factor import Factor

# Relative error of the currents, and of the optimality conditions, at which refinement stops. Adam
# amplifies it about 50 times in 30 steps, over which the two backends must still agree.
_TOLERANCE = 1e-10
# A residual under the first share of the products that make it up is rounding, and so is one under
# the second that has stopped shrinking. An ill-conditioned system gets no nearer, but must still
# meet the optimality conditions to the third.
_ROUNDING, _STALLED, _LOOSEST = 1e-15, 1e-13, 1e-9
# Steps with one precision: at most, and with a good guess at μ.
_STEPS, _USUAL_STEPS = 24, 4
# With a ridge under this share of the Gram diagonal, rounding decides whether the matrix has a
# Cholesky factor. Only the eigen route then tells the modes that cost nothing.
_LEAST_RIDGE = 1e-11
# μ·‖C's column‖² as a share of the Gram diagonal, where nothing is known. In the paper's problems
# it runs from 1e-3 to 3e-2. A miss costs one more factor.
_FIRST_SHIFT = 5e-3
# Rungs in a factor of 2 in μ: closer ones save steps, but are left more often.
_RUNGS = 2
# A factor costs as much as one step and another for every so many antennas (measured).
_ANTENNAS_A_STEP = 150
# An earlier CᴴC costs about three more steps after one Adam iteration, and one for each after that.
# From this order on that is the cheaper way, up to an extra step for every so many antennas.
_KEEP_FROM, _ANTENNAS_AN_EXTRA_STEP = 1000, 250
# Digits that a step gains once the factor's shift is μ.
_BEST_RATE = 3.0
# Rows in a block of `products`, at least, and the most blocks: merging them stays near 1 %.
_BLOCK_ROWS, _BLOCKS = 128, 32
# Rounding in single precision moves an eigenvalue of CᴴC by far less than this share of its trace.
_SURELY_REGULAR = 1e-5
_SOLVED, _LEFT, _FAILED = range(3)


def _nearest_rung(multiplier: float) -> float:
    return multiplier and 2.0 ** (round(_RUNGS * math.log2(multiplier)) / _RUNGS)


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
        self._sums = aligned((block_count(order, _BLOCK_ROWS, _BLOCKS), 2, size))
        self._small = np.zeros((4, _STEPS, _STEPS), complex)
        self.correlation, _, self._currents, self._voltages = self._state[:, :order]
        self._residual, self._directions = self._state[RESIDUAL], list(self._vectors[0])
        self._single = Factor(self.gram, self.network, order, np.complex64)
        self._double: Factor | None = None
        self._gram_level = self._network_level = 1.0
        self._rung: float | None = None
        self._steps = 0  # of the last refinement

    def reset(self, gram_level: float, network_level: float, nearby: bool = False) -> None:
        """Take in new matrices, given G's largest entry and about the norm of a column of C.

        If they are ``nearby`` the last ones, the last CᴴC may serve in the factor again.
        """
        self._gram_level, self._network_level = gram_level, network_level
        slowest = min(_USUAL_STEPS + self._order / _ANTENNAS_AN_EXTRA_STEP, _STEPS * 2 / 3)
        keep = nearby and self._order >= _KEEP_FROM and self._steps < slowest
        self._single.reset(network_level, keep)
        if self._double:
            self._double.reset(network_level)

    def surely_regular(self) -> bool:
        """Whether C is far from singular, if `reset` had the root mean square of its columns."""
        square = self._network_level**2
        floor = _SURELY_REGULAR * self._order * square
        return self._single.compute(0.0, -floor, 1.0, square)

    def gram_times(self, currents: Complexes) -> Complexes:
        """G·currents."""
        n, direction = self._order, self._directions[0]
        direction[:n], direction[n:] = currents, 0
        args = (self.gram, self.network, n, self._vectors, 0, self._sums)
        spread(kernels.products, kernels.products_parallel, IN_A_RUN * n * n, *args)
        return self._sums[:, 0, :n].sum(axis=0).conj()

    def first_shift(self, ridge: float) -> float:
        """A guess at μ from the scale of the matrices alone."""
        return _FIRST_SHIFT * (self._gram_level + ridge) / self._network_level**2

    def solve(self, limit: float, ridge: float, guess: float | None = None) -> CurrentSolution:
        """The currents. Without a ``guess`` at μ, no digit depends on earlier calls."""
        n, outcome, multiplier = self._order, _FAILED, 0.0
        if ridge > _LEAST_RIDGE * self._gram_level:
            if guess is None:
                outcome, multiplier = self._on_its_rung(limit, ridge)
            else:
                outcome, multiplier = self._from(guess, limit, ridge, False)
        if outcome == _SOLVED:
            return on_the_limit(self._currents, self._voltages, multiplier, limit)
        from . import eigen

        return eigen.solve(self.gram[:n, :n], self.correlation, self.network[:n, :n], limit, ridge)

    def _on_its_rung(self, limit: float, ridge: float) -> tuple[int, float]:
        """End on a run from the rung nearest to μ, since the shift colours the last digits.

        The matrices alone decide that rung. Along a path of layouts it is mostly the last call's.
        """
        rung = _nearest_rung(self.first_shift(ridge)) if self._rung is None else self._rung
        for may_leave in (True, True, True, False):
            outcome, multiplier = self._from(rung, limit, ridge, may_leave)
            start, rung = rung, _nearest_rung(multiplier)
            if outcome != _LEFT:
                break
        self._rung = rung
        if rung != start:
            return self._from(rung, limit, ridge, False)
        return outcome, multiplier

    def _from(self, shift: float, limit: float, ridge: float, may_leave: bool) -> tuple[int, float]:
        """Refine from a factor at ``shift``: in single precision, or else in double."""
        outcome, multiplier = self._refine(self._single, shift, limit, ridge, may_leave)
        if outcome != _FAILED:
            return outcome, multiplier
        if self._double is None:
            what = f"a factor of order {self._order:,} in double precision"
            require_memory(5 * self.gram.nbytes, what, "raise the regularization")
            self._double = Factor(self.gram, self.network, self._order, np.complex128)
            self._double.reset(self._network_level)
        return self._refine(self._double, multiplier, limit, ridge, False)

    def _refine(
        self, factor: Factor, shift: float, limit: float, ridge: float, may_leave: bool
    ) -> tuple[int, float]:
        """The outcome and the best μ known. If it ``may_leave``, it does so for another rung."""
        state, vectors, order, sums = self._state, self._vectors, self._order, self._sums
        base, unit = self._gram_level + ridge, self._network_level**2
        target = math.sqrt(np.vdot(self.correlation, self.correlation).real)
        if not target:
            state[RESIDUAL:] = 0
            return _SOLVED, 0.0
        if not factor.compute(1.0, ridge, shift, base + shift * unit):
            return _FAILED, shift
        factor.apply(state[CORRELATION], target, self._directions[0])
        multiplier, start, last_residual, last_error = shift, shift, math.inf, math.inf
        time = IN_A_RUN * order * order
        for step in range(_STEPS):
            self._steps, args = step + 1, (self.gram, self.network, order, vectors, step, sums)
            spread(kernels.products, kernels.products_parallel, time, *args)
            found, residual, norm = kernels.extend(
                sums, ridge, limit, multiplier, vectors, step, self._small, state
            )
            if not (found >= 0 and 0 < norm < math.inf and residual < math.inf):
                break
            multiplier, residual, norm = found, math.sqrt(residual), math.sqrt(norm)
            rounding = _STALLED if residual > last_residual / 2 else _ROUNDING
            if residual <= min(rounding * (base + multiplier * unit) * norm, _LOOSEST * target):
                return _SOLVED, multiplier
            if may_leave and step and _nearest_rung(multiplier) != start:
                return _LEFT, multiplier
            error = factor.apply(self._residual, residual, self._directions[step + 1]) / norm
            if not 0 < error < math.inf:
                break
            # A shift above μ makes the inverse, and so this estimate, too small by their ratio.
            excess = max((ridge + shift * unit) / (ridge + multiplier * unit), 1)
            if error * excess <= _TOLERANCE and residual <= _TOLERANCE * target:
                return _SOLVED, multiplier
            if self._worth_new_factor(shift, multiplier, error, last_error, factor.outdated):
                if factor.outdated:
                    factor.reset(self._network_level)
                shift, error = multiplier, math.inf
                if not factor.compute(1.0, ridge, shift, base + shift * unit):
                    break
                factor.apply(self._residual, residual, self._directions[step + 1])
            last_residual, last_error = residual, error
        return _FAILED, multiplier

    def _worth_new_factor(
        self, shift: float, multiplier: float, error: float, last_error: float, outdated: bool
    ) -> bool:
        """Whether a factor at μ saves more steps than it costs, at the last step's rate."""
        would_differ = abs(multiplier - shift) > 0.01 * shift or (outdated and shift > 0)
        if last_error == math.inf or not would_differ:
            return False
        if not shift / 4 < multiplier < 4 * shift:
            return True
        digits, rate = math.log10(error / _TOLERANCE), math.log10(last_error / error)
        factors = 4 if outdated else 1  # CᴴC costs three
        anew = digits / _BEST_RATE + 1 + factors * self._order / _ANTENNAS_A_STEP
        return digits / max(rate, 0.1) > min(anew, _STEPS - _USUAL_STEPS - self._steps)
