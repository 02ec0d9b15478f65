"""Iterative refinement of the voltage-limited currents, from an approximate inverse.

The inverse is a `Factor` of G + ρI + shift·CᴴC, for any shift, from one product CᴴC. The nearer the
shift is to the multiplier μ, the fewer steps it takes. `kernels.currents.subspace` has the method.
"""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from ..._checks.types import Complexes
from ..._runtime.threads import IN_A_RUN, in_parallel, worth_threads
from ...kernels.buffers import aligned, block_count
from ...kernels.currents import cholesky as kernels
from ...kernels.currents import subspace as subspace_kernels
from ...kernels.currents.cholesky import GROUP, PANEL
from ...kernels.currents.subspace import CORRELATION, CURRENTS, RESIDUAL, VOLTAGES

# Nanoseconds for each row of a tile's product, in single precision.
_ROW_TIME = 5
# Relative error of the currents, and of the optimality conditions, at which refinement stops. Adam
# amplifies it about 50 times in 30 steps, over which the two backends must still agree.
TOLERANCE = 1e-10
# A residual under this share of the products that make it up is rounding.
_ROUNDING = 1e-15
# So is one under this share that has stopped shrinking: an ill-conditioned system gets no nearer.
_STALLED = 1e-13
# Either must still meet the optimality conditions to this.
_LOOSEST = 1e-9
# The most steps with one precision.
MOST_STEPS = 24
# The steps that a good guess at μ leaves.
USUAL_STEPS = 4
# A factor costs as much as one step, and another for every so many antennas (measured).
_ANTENNAS_A_STEP = 150
# A factor serves no μ that is further than this factor from its shift.
MOST_DRIFT = 4.0
# Digits that a step gains once the factor's shift is μ.
_BEST_RATE = 3.0
# A new CᴴC costs as much as this many factors.
_PRODUCT_COST = 3
# Shifts in a factor of 2 in μ, on the grid of `rounded_shift`: more save steps, but change oftener.
_SHIFTS_AN_OCTAVE = 2
# The least rows in a block of `products`: merging the blocks then stays near 1 % of the work.
_BLOCK_ROWS = 128
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 32


class Factor:
    """The Cholesky factor in one precision, of matrices that the caller owns and refills.

    They are padded with zeros to whole panels. The factor is that of the scaled matrix, whose
    diagonal is near 1, so single precision neither overflows nor underflows.
    """

    def __init__(self, gram: Complexes, network: Complexes, order: int, dtype: type) -> None:
        self._gram = gram
        self._network = network
        self._order = order
        self._panels = panels = len(gram) // PANEL
        self._packed = aligned((len(gram) * panels, PANEL), dtype)
        self._normal, self._factor = aligned((2, 4 * panels * (panels + 1), PANEL), dtype)
        self._work = aligned((panels + 1, PANEL), dtype)
        self._has_product = False
        self.outdated = False
        self._level = 1.0
        self._scale = 1.0

    @property
    def arrays(self) -> tuple[Any, ...]:
        """For a whole evaluation. After a use of them, `reset` must not keep the product."""
        return self._packed, self._normal, self._factor, self._work

    def reset(self, level: float, keep: bool = False) -> None:
        """Take in a new C, whose columns have about the norm ``level``.

        To ``keep`` the last CᴴC saves most of a factor's cost, and makes the factor `outdated`.
        """
        self._has_product = keep and self._has_product
        self.outdated = self._has_product
        self._level = level

    def compute(self, of_gram: float, ridge: float, shift: float, diagonal: float) -> bool:
        """Factor of_gram·G + ridge·I + shift·CᴴC, whose diagonal is about ``diagonal``.

        False if it is not positive definite in this precision.
        """
        n = self._order
        panels = self._panels
        if shift and not self._has_product:
            args = (self._network, 1 / self._level, self._packed)
            in_parallel(kernels.pack, n * n, *args)
            time = _ROW_TIME * n * panels**2 / 2
            in_parallel(kernels.product, time, self._packed, n, self._normal)
            self._has_product = True
        self._scale = scale = 1 / diagonal
        weights = (scale * of_gram, scale * ridge, scale * shift * self._level**2)
        system = (self._gram, self._normal, *weights, n)
        for first in range(0, panels, GROUP):
            rows = (first, min(first + GROUP, panels))
            time = IN_A_RUN * _ROW_TIME * PANEL * rows[1] * GROUP * (panels - rows[1])
            if worth_threads(time):
                # The block on the diagonal comes first: the rest of these rows depend on it.
                kernels.factorise(0, 1, *system, *rows, *rows, self._factor)
                rest = (*system, *rows, rows[1], panels, self._factor)
                in_parallel(kernels.factorise, time, *rest)
            else:
                kernels.factorise(0, 1, *system, *rows, first, panels, self._factor)
        return 0 < self._factor.item(-1).real < math.inf

    def apply(self, source: Complexes, norm: float, out: Complexes) -> float:
        """out ← a multiple of the inverse times ``source``. Return the norm of that product."""
        return kernels.solve(self._factor, source, 1 / norm, self._work, out) * norm * self._scale


def rounded_shift(multiplier: float) -> float:
    """The power of √2 nearest to μ, or 0 for μ = 0."""
    if not multiplier:
        return 0.0
    return 2.0 ** (round(_SHIFTS_AN_OCTAVE * math.log2(multiplier)) / _SHIFTS_AN_OCTAVE)


class Scalars(NamedTuple):
    """The scalars of one system, whose matrices are in the work space."""

    limit: float  # V_max
    ridge: float  # ρ_i
    gram_level: float  # G's largest entry
    network_level: float  # about the norm of a column of C

    def diagonal(self, shift: float) -> float:
        """About that of G + ρI + shift·CᴴC."""
        return self.gram_level + self.ridge + shift * self.network_level**2


class Status(enum.Enum):
    """How a refinement ended."""

    SOLVED = enum.auto()
    WRONG_SHIFT = enum.auto()  # μ rounds to another shift, and the caller asked to be told
    FAILED = enum.auto()


class Refined(NamedTuple):
    """The end of a refinement, and the best μ known."""

    status: Status
    multiplier: float


class Refiner:
    """The subspace for matrices that the caller owns and refills.

    Attributes:
        correlation: Aᴴg̃, for the caller to fill.
        currents, voltages: The result, until the next call.
        steps: How many the last refinement took.
    """

    def __init__(self, gram: Complexes, network: Complexes, order: int) -> None:
        size = len(gram)
        self._order = order
        self._state = aligned((4, size))
        self._vectors = aligned((4, MOST_STEPS + 1, size))
        self._directions = list(self._vectors[0])
        self._sums = aligned((block_count(order, _BLOCK_ROWS, _BLOCKS), 2, size))
        self._projected = np.zeros((4, MOST_STEPS, MOST_STEPS), complex)
        self._residual = self._state[RESIDUAL]
        self._matrices = (gram, network, order)
        self.correlation = self._state[CORRELATION, :order]
        self.currents = self._state[CURRENTS, :order]
        self.voltages = self._state[VOLTAGES, :order]
        self.steps = 0

    @property
    def arrays(self) -> tuple[Complexes, ...]:
        """For `kernels.currents.evaluation`."""
        return self._state, self._vectors, self._sums, self._projected

    def _multiply(self, step: int) -> None:
        """Multiply that step's direction by G, C and CᴴC."""
        time = IN_A_RUN * self._order * self._order
        args = (*self._matrices, self._vectors, step, self._sums)
        in_parallel(subspace_kernels.products, time, *args)

    def gram_times(self, currents: Complexes) -> Complexes:
        """G·currents."""
        direction = self._directions[0]
        direction[: self._order] = currents
        direction[self._order :] = 0
        self._multiply(0)
        return self._sums[:, 0, : self._order].sum(axis=0).conj()

    def run(
        self, scalars: Scalars, factor: Factor, shift: float, check_shift: bool = False
    ) -> Refined:
        """Refine from a factor at ``shift``. With ``check_shift``, stop if μ rounds away."""
        target = math.sqrt(np.vdot(self.correlation, self.correlation).real)
        if not target:
            self._state[RESIDUAL:] = 0
            return Refined(Status.SOLVED, 0.0)
        if not factor.compute(1.0, scalars.ridge, shift, scalars.diagonal(shift)):
            return Refined(Status.FAILED, shift)
        factor.apply(self._state[CORRELATION], target, self._directions[0])
        limit, ridge, gram_level, network_level = scalars
        base = gram_level + ridge
        unit = network_level**2
        multiplier = first_shift = shift
        last_residual = last_error = math.inf
        # The last step's state and μ, if its residual was already at the floor of rounding.
        at_the_floor: tuple[Complexes, float] | None = None
        for step in range(MOST_STEPS):
            self.steps = step + 1
            self._multiply(step)
            subspace = (self._vectors, step, self._projected, self._state)
            found, residual, norm = subspace_kernels.extend(
                self._sums, ridge, limit, multiplier, *subspace
            )
            if not (found >= 0 and 0 < norm < math.inf and residual < math.inf):
                break
            multiplier = found
            residual = math.sqrt(residual)
            norm = math.sqrt(norm)
            has_stalled = residual > last_residual / 2
            products = (base + multiplier * unit) * norm
            floor = min(_STALLED * products, _LOOSEST * target)
            if residual <= floor and (has_stalled or residual <= _ROUNDING * products):
                return Refined(Status.SOLVED, multiplier)
            if has_stalled and at_the_floor:  # this step was rounding, and has done harm
                self._state[:], multiplier = at_the_floor
                return Refined(Status.SOLVED, multiplier)
            if check_shift and step and rounded_shift(multiplier) != first_shift:
                return Refined(Status.WRONG_SHIFT, multiplier)

            direction = self._directions[step + 1]
            error = factor.apply(self._residual, residual, direction) / norm
            if not 0 < error < math.inf:
                break
            # A shift above μ makes the inverse, and so this estimate, too small by their ratio.
            excess = max((ridge + shift * unit) / (ridge + multiplier * unit), 1)
            if error * excess <= TOLERANCE and residual <= TOLERANCE * target:
                return Refined(Status.SOLVED, multiplier)

            at_the_floor = (self._state.copy(), multiplier) if residual <= floor else None
            if self._worth_new_factor(shift, multiplier, error, last_error, factor.outdated):
                if factor.outdated:
                    factor.reset(network_level)
                shift = multiplier
                if not factor.compute(1.0, ridge, shift, scalars.diagonal(shift)):
                    break
                factor.apply(self._residual, residual, direction)
                error = math.inf  # the old factor's says nothing of the new one's rate
            last_residual = residual
            last_error = error
        return Refined(Status.FAILED, multiplier)

    def _worth_new_factor(
        self, shift: float, multiplier: float, error: float, last_error: float, outdated: bool
    ) -> bool:
        """Whether a factor at μ saves more steps than it costs, at the last step's rate."""
        would_differ = abs(multiplier - shift) > 0.01 * shift or (outdated and shift > 0)
        if last_error == math.inf or not would_differ:
            return False
        if not shift / MOST_DRIFT < multiplier < MOST_DRIFT * shift:
            return True
        digits_left = math.log10(error / TOLERANCE)
        digits_a_step = max(math.log10(last_error / error), 0.1)
        factors = 1 + _PRODUCT_COST if outdated else 1
        with_new_factor = digits_left / _BEST_RATE + 1 + factors * self._order / _ANTENNAS_A_STEP
        steps_to_spare = MOST_STEPS - USUAL_STEPS - self.steps
        return digits_left / digits_a_step > min(with_new_factor, steps_to_spare)
