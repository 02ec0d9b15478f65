"""The voltage-limited currents, by the first of three routes that succeeds.

They are a Cholesky factor in single precision, the same in double, and the eigen-bisection. Either
factor only proposes directions to a `Refiner` in double precision.
"""

import math
from typing import Any

import numpy as np

from ..._checks.types import Complexes, CurrentSolution
from ..._runtime.machine import require_memory
from ...kernels.buffers import aligned, padded, square_sum
from ...kernels.currents.cholesky import PANEL
from ..evaluation import on_the_limit
from .refinement import (
    MOST_DRIFT,
    MOST_STEPS,
    TOLERANCE,
    USUAL_STEPS,
    Factor,
    Refined,
    Refiner,
    Scalars,
    Status,
    rounded_shift,
)

# With a ridge under this share of the Gram diagonal, rounding decides whether the matrix has a
# Cholesky factor. Only the eigen route then tells the modes that cost nothing.
_LEAST_RIDGE = 1e-11
# μ·‖C's column‖² as a share of the Gram diagonal, where nothing is known. In the paper's problems
# it runs from 1e-3 to 3e-2. A miss costs one more factor.
_FIRST_SHIFT = 5e-3
# How often a refinement may be given up for another shift, before one is taken to its end.
_SHIFT_CHANGES = 3
# An earlier CᴴC costs about three more steps after one Adam iteration, and one for each after that.
# From this order on that is cheaper than a new one.
_KEEP_FROM = 1000
# It stays cheaper up to an extra step for every so many antennas.
_ANTENNAS_AN_EXTRA_STEP = 250
# Rounding in single precision moves an eigenvalue of CᴴC by far less than this share of its trace.
_SURELY_REGULAR = 1e-5
# Keeps the scales finite for a network that is all but 0.
_LEAST_LEVEL = 1e-100


class DenseSolver:
    """Work space for one order. Fill the three arrays, call `reset`, then `solve`.

    One thread at a time may use a solver.

    Attributes:
        gram: Takes the upper triangle of G in its top left corner, and keeps zeros below it.
        network: Takes C in its top left corner.
        correlation: Takes Aᴴg̃.
    """

    def __init__(self, order: int) -> None:
        size = padded(order, PANEL)
        # Rows a multiple of 1 kB apart would all fall into the same few sets of the cache.
        columns = size + 4 if size % 64 == 0 else size
        self.gram, self.network = aligned((2, size, columns))
        self._order = order
        self._refinement = Refiner(self.gram, self.network, order)
        self.correlation = self._refinement.correlation
        self._single = Factor(self.gram, self.network, order, np.complex64)
        self._double: Factor | None = None
        self._gram_level = 1.0
        self._network_level = 1.0
        self._last_shift: float | None = None

    @property
    def arrays(self) -> tuple[Any, ...]:
        """For `kernels.currents.evaluation`, at an order that keeps no product."""
        rules = (_LEAST_RIDGE, TOLERANCE, MOST_DRIFT, MOST_STEPS // 2)
        return self.gram, self.network, self._single.arrays, self._refinement.arrays, rules

    def reset(self, gram_level: float, network_level: float, nearby: bool = False) -> None:
        """Take in new matrices, given G's largest entry and about the norm of a column of C.

        If they are ``nearby`` the last ones, the last CᴴC may serve in the factor again.
        """
        self._gram_level = gram_level
        self._network_level = network_level
        self._single.reset(network_level, keep=nearby and self._old_product_pays())
        if self._double:
            self._double.reset(network_level)

    def _old_product_pays(self) -> bool:
        if self._order < _KEEP_FROM:
            return False
        affordable = USUAL_STEPS + self._order / _ANTENNAS_AN_EXTRA_STEP
        return self._refinement.steps < min(affordable, MOST_STEPS * 2 / 3)

    def surely_regular(self) -> bool:
        """Whether C is far from singular, if `reset` had the root mean square of its columns."""
        square = self._network_level**2
        floor = _SURELY_REGULAR * self._order * square
        return self._single.compute(0.0, -floor, 1.0, square)

    def gram_times(self, currents: Complexes) -> Complexes:
        """G·currents."""
        return self._refinement.gram_times(currents)

    def first_shift(self, ridge: float) -> float:
        """A guess at μ from the scale of the matrices alone."""
        return _FIRST_SHIFT * (self._gram_level + ridge) / self._network_level**2

    def solve(self, limit: float, ridge: float, guess: float | None = None) -> CurrentSolution:
        """The currents. Without a ``guess`` at μ, no digit depends on earlier calls."""
        if ridge > _LEAST_RIDGE * self._gram_level:
            scalars = Scalars(limit, ridge, self._gram_level, self._network_level)
            outcome = (
                self._repeatably(scalars) if guess is None else self._from_shift(scalars, guess)
            )
            if outcome.status is Status.SOLVED:
                found = self._refinement
                return on_the_limit(found.currents, found.voltages, outcome.multiplier, limit)
        from . import eigen  # which few designs need

        n = self._order
        return eigen.solve(self.gram[:n, :n], self.correlation, self.network[:n, :n], limit, ridge)

    def _repeatably(self, scalars: Scalars) -> Refined:
        """End on a refinement from the `rounded_shift` of μ, since the shift sets the last digits.

        The matrices alone decide that shift. Along a path of layouts it is mostly the last call's.
        """
        shift = self._last_shift
        if shift is None:
            shift = rounded_shift(self.first_shift(scalars.ridge))
        for changes in range(_SHIFT_CHANGES + 1):
            tried = shift
            outcome = self._from_shift(scalars, tried, check_shift=changes < _SHIFT_CHANGES)
            shift = rounded_shift(outcome.multiplier)
            if outcome.status is not Status.WRONG_SHIFT:
                break
        self._last_shift = shift
        return outcome if shift == tried else self._from_shift(scalars, shift)

    def _from_shift(self, scalars: Scalars, shift: float, check_shift: bool = False) -> Refined:
        """Refine from a factor at ``shift``: in single precision, or else in double."""
        outcome = self._refinement.run(scalars, self._single, shift, check_shift)
        if outcome.status is not Status.FAILED:
            return outcome
        if self._double is None:
            what = f"a factor of order {self._order:,} in double precision"
            require_memory(5 * self.gram.nbytes, what, "raise the regularization")
            self._double = Factor(self.gram, self.network, self._order, np.complex128)
            self._double.reset(self._network_level)
        return self._refinement.run(scalars, self._double, outcome.multiplier)


def solve_once(
    gram: Complexes, correlation: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution:
    """`solve_currents` on checked arguments, in a work space of its own."""
    n = len(correlation)
    require_memory(5 * gram.nbytes, f"solving the currents of {n:,} antennas", "use fewer")
    solver = DenseSolver(n)
    np.copyto(solver.gram[:n, :n], gram, where=np.tri(n, dtype=bool).T)
    solver.network[:n, :n] = network
    solver.correlation[:] = correlation
    network_level = max(math.sqrt(square_sum(network) / n), _LEAST_LEVEL)
    solver.reset(float(gram.diagonal().real.max()), network_level)
    if not solver.surely_regular():
        from . import eigen

        eigen.factor_network(network)  # raises if it is singular
    guess = solver.first_shift(ridge) if limit < math.inf else 0.0
    return solver.solve(limit, ridge, guess)
