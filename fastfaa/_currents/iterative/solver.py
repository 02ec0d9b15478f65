"""The voltage-limited currents from products alone, by preconditioned conjugate gradients.

The currents minimise iᴴ(G + ρI)i − 2·Re(bᴴi) under ‖C·i‖ ≤ V. Each step adds the preconditioned
residual to a small subspace, and solves that problem exactly inside it, with its own μ. For a fixed
μ these are the iterates of conjugate gradients on G + ρI + μCᴴC. Here μ converges along with them,
every iterate keeps the budget, and none has a higher F than the last.

Call it with BLAS on one thread, which fixes the last digits.

The long vectors are arrays of the same library as ``System.correlation``: NumPy hands each call on
to that library, as it does to CuPy. Only the small problem inside the subspace is on the host.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, CurrentSolution, Reals
from ..evaluation import on_the_limit

Product = Callable[[Complexes], Complexes]

# The most directions that are kept. A full subspace shrinks to the three that matter.
_DIRECTIONS = 10
# The preconditioner's shift, as a share of G's diagonal: without a guess at μ, and at the least.
# Under that, the rounding of its own entries would outweigh it.
_USUAL_SHIFT = 0.01
_LEAST_SHIFT = 1e-10
# The preconditioner is made again once its shift is wrong by this factor, after this many steps.
_STALE = 4
_STEPS_TO_SETTLE = 4
# It gives up once this share of all its steps, or this many, have not lowered the error tenfold.
_PATIENCE = 0.2
_LEAST_PATIENCE = 40
# A direction is dropped if no more than this share of it lies outside the subspace.
_DEPENDENT = 1e-11
# F counts as at least this share of ‖g̃‖², under which it is lost in rounding.
_LEAST_MISFIT = 1e-5


def _on_the_host(small: Complexes) -> Complexes:
    return np.array(small.tolist())


def _norm(vector: Complexes) -> float:
    return float(np.linalg.norm(vector))


class System(NamedTuple):
    """One layout's least-squares problem."""

    gram: Product  # G·i
    network: Product  # C·i, for a symmetric C
    correlation: Complexes  # b = Aᴴg̃
    goal_power: float  # ‖g̃‖²
    ridge: float  # ρ
    limit: float  # V
    gram_diagonal: float  # G's
    self_impedance: float  # the magnitude of C's diagonal
    preconditioner: Callable[[float], Product]  # from a shift to about (G + shift·I)⁻¹


class Iterated(NamedTuple):
    """The best currents found. They keep the budget, whether or not they have converged."""

    solution: CurrentSolution
    converged: bool
    steps: int
    error: float  # an estimate of ‖A·δi‖/√F. F is too high by its square.


def _multiplier(values: Reals, powers: Reals, limit: float) -> float:
    """The μ at which Σ powers/(values + μ)² = limit², or 0 if it is less there.

    Newton's method on the reciprocal root rises to it from below, and never overshoots.
    """
    multiplier = max(float((np.sqrt(powers) / limit - values).max()), 0.0)
    for _ in range(100):
        terms = powers / (values + multiplier) ** 2
        square = terms.sum()
        excess = math.sqrt(square) / limit - 1
        if excess <= 1e-14:
            break
        multiplier += excess * square / (terms / (values + multiplier)).sum()
    return float(multiplier)


class _Subspace:
    """Directions z whose voltages C·z are orthonormal, each with its three products."""

    def __init__(self, system: System) -> None:
        self._system = system
        # The rows of z, C·z, (G + ρI)·z and CᴴC·z.
        self._rows = np.empty(
            (4, _DIRECTIONS, len(system.correlation)), complex, like=system.correlation
        )
        self._hessian = np.zeros((0, 0), complex)
        self._correlation = np.zeros(0, complex)
        self._weights = self._earlier_weights = self._trend = np.zeros(0, complex)
        self.multiplier = 0.0
        self.fit = 0.0  # ‖g̃‖² − F

    def __len__(self) -> int:
        return len(self._correlation)

    @staticmethod
    def _combined(weights: Complexes, rows: Complexes) -> Complexes:
        return np.asarray(weights, like=rows) @ rows

    def _outside(self, direction: Complexes) -> Complexes | None:
        """The part of a direction that is new, if any."""
        z, _, _, power_slopes = self._rows[:, : len(self)]
        whole = before = _norm(direction)
        while before > _DEPENDENT * whole:
            direction = direction - (power_slopes @ direction.conj()).conj() @ z
            after = _norm(direction)
            if after > before / 100:  # or else too much has cancelled, and once more is needed
                return direction / after
            before = after
        return None

    def add(self, direction: Complexes) -> bool:
        """Take a direction in, and solve again. False if it adds nothing."""
        if len(self) == _DIRECTIONS:
            self._shrink()
        system = self._system
        z = self._outside(direction)
        if z is None:
            return False
        voltages = system.network(z)
        scale = 1 / _norm(voltages)
        k = len(self)
        z, voltages, fit_slope, power_slope = (
            np.multiply(scale, z, self._rows[0, k]),
            np.multiply(scale, voltages, self._rows[1, k]),
            self._rows[2, k],
            self._rows[3, k],
        )
        np.add(system.gram(z), system.ridge * z, fit_slope)
        np.conjugate(system.network(voltages.conj()), power_slope)

        hessian = np.zeros((k + 1, k + 1), complex)
        hessian[:k, :k] = self._hessian
        hessian[k] = _on_the_host(self._rows[0, : k + 1] @ fit_slope.conj())
        hessian[:, k] = hessian[k].conj()
        self._hessian = hessian
        self._correlation = np.append(self._correlation, complex(np.vdot(z, system.correlation)))
        self._solve()
        return True

    def _solve(self) -> None:
        values, vectors = np.linalg.eigh(self._hessian)
        values = np.maximum(values, max(1e-15 * values[-1], 1e-200))
        modes = vectors.conj().T @ self._correlation
        self.multiplier = _multiplier(values, np.abs(modes) ** 2, self._system.limit)
        shifted = values + self.multiplier
        self.fit = float(np.abs(modes / shifted) ** 2 @ (shifted + self.multiplier))
        self._earlier_weights = np.append(self._weights, 0)
        self._weights = vectors @ (modes / shifted)
        self._trend = vectors @ (modes / shifted * (shifted[0] / shifted))  # along ∂i/∂μ

    def _shrink(self) -> None:
        """Keep the currents, their last step, and the way that they would move with μ."""
        step = self._weights - self._earlier_weights
        kept = np.linalg.qr(np.column_stack([self._weights, step, self._trend]))[0]
        self._rows[:, :3] = self._combined(kept.T, self._rows)
        self._hessian = kept.conj().T @ self._hessian @ kept
        self._correlation = kept.conj().T @ self._correlation
        self._weights = kept.conj().T @ self._weights

    def residual(self) -> Complexes:
        """b − (G + ρI + μCᴴC)·i."""
        _, _, fit_slopes, power_slopes = self._rows[:, : len(self)]
        residual = self._system.correlation - self._combined(self._weights, fit_slopes)
        if self.multiplier:
            residual -= self._combined(self.multiplier * self._weights, power_slopes)
        return residual

    def solution(self) -> CurrentSolution:
        """The best currents in the subspace."""
        currents, voltages = self._combined(self._weights, self._rows[:2, : len(self)])
        return on_the_limit(currents, voltages, self.multiplier, self._system.limit)


def solve(
    system: System,
    guess: float | None,
    earlier: Sequence[Complexes],
    tolerance: float,
    most_steps: int,
) -> Iterated:
    """Iterate from the span of the ``earlier`` currents, until the error is within the tolerance.

    ``guess`` is at μ, and only chooses the first preconditioner.
    """

    def shift_at(multiplier: float) -> float:
        shift = system.ridge + multiplier * system.self_impedance**2
        return max(shift, _LEAST_SHIFT * system.gram_diagonal)

    subspace = _Subspace(system)
    for currents in earlier:
        subspace.add(currents)
    shift = _USUAL_SHIFT * system.gram_diagonal if guess is None else shift_at(guess)
    precondition = system.preconditioner(shift)
    patience = max(_PATIENCE * most_steps, _LEAST_PATIENCE)
    made_at = improved_at = 0
    record = error = math.inf
    for step in range(most_steps + 1):
        wanted = shift_at(subspace.multiplier)
        is_stale = not shift / _STALE <= wanted <= shift * _STALE
        if is_stale and step - made_at >= max(_STEPS_TO_SETTLE, made_at):
            shift = wanted
            precondition = system.preconditioner(shift)
            made_at = improved_at = step
            record = math.inf

        residual = subspace.residual()
        direction = precondition(residual)
        misfit = max(system.goal_power - subspace.fit, _LEAST_MISFIT * system.goal_power)
        # With too large a shift, the preconditioner would understate the error.
        understated = max(shift / wanted, 1) if len(subspace) else 1
        error = math.sqrt(understated * abs(complex(np.vdot(residual, direction))) / misfit)
        if error < record / 10:
            record = error
            improved_at = step
        has_stalled = step - improved_at >= patience or step == most_steps
        if not error > tolerance or has_stalled or not subspace.add(direction):
            break
    return Iterated(subspace.solution(), error <= tolerance, step, error)
