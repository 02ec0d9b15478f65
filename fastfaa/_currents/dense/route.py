"""One evaluation by the dense route: the currents of a layout, F, and its gradient.

A small problem first tries one call of `kernels.currents.evaluation`, which knows only the usual
case. Where that gives up, the same kernels are called one by one from here.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._checks.conventions import COINCIDENT
from ..._checks.types import Complexes, CurrentSolution, Reals
from ..._fourier.grid import wave_sum
from ..._radiation import gram
from ..._radiation.least_squares import FieldFit, Table
from ...kernels.currents import evaluation as kernels
from ..evaluation import Evaluation, FitTerms, square
from .solver import DenseSolver

# Up to this many antennas no kernel of an evaluation takes threads, and Python's share counts.
_MOST_IN_ONE_CALL = 256
# Re Z is positive semidefinite, so with this much resistance added C cannot be singular.
_SAFE_RESISTANCE = 1e-3
# Superdirective currents cancel in the far field, and magnify the Gram table's error of 1e-13. They
# count as such if they would radiate this many times their power without cancelling. Below that,
# the gradient was within 1e-7 in some 150 random problems. The paper's design reaches 70.
_SUPERGAIN = 100
# The most corrections of such currents, before the Gram matrix is summed directly.
_CORRECTIONS = 4
# They have converged once a correction is this share of them.
_CONVERGED = 1e-6
# One that is over this share will not converge.
_DIVERGING = 1e-2


class _Fit(NamedTuple):
    """The currents, and what follows from their error e = A·i − goal."""

    solution: CurrentSolution
    misfit: float  # ‖e‖²
    slopes: Complexes  # Σ ē·∂A/∂(x, y) at each antenna, (2, N)


class DenseRoute:
    """The work space for one problem's layouts. One thread at a time may use it.

    With A = gain·exp(±j2π(xu + yv)) on the grid, the misfit is ‖A·i − goal‖².
    """

    def __init__(self, terms: FitTerms, table: Table) -> None:
        self._terms = terms
        self._table = table
        self._coupling, self._loading, _ = terms.network
        self._may_be_singular = self._loading.real - self._coupling.deficit < _SAFE_RESISTANCE
        self._field = terms.sums.field_fit(terms.sums.extent)
        self._solver = DenseSolver(terms.sums.count)

    def evaluate(self, positions: Reals, guess: float | None) -> Evaluation:
        """In one call of a kernel, if the layout is a usual one and its μ is near the guess."""
        if guess is None or self._kernel_arrays is None:
            return self._step_by_step(positions, guess)
        vectors = np.empty((2, len(positions)), complex)
        gradient = np.empty(positions.shape)
        multiplier, least, misfit, current_square, power = kernels.evaluate(
            self._kernel_arrays, np.ascontiguousarray(positions), float(guess), vectors, gradient
        )
        if multiplier == kernels.GIVEN_UP or least <= COINCIDENT:
            return self._step_by_step(positions, guess)
        self._coupling.require_known_for(positions, least)
        solution = CurrentSolution(vectors[0], vectors[1], multiplier)
        if self._is_superdirective(current_square, power):
            return self._from_superdirective(positions, solution)
        objective = self._terms.objective(misfit, current_square)
        return Evaluation(positions, solution, objective, gradient)

    def _step_by_step(self, positions: Reals, guess: float | None) -> Evaluation:
        points = positions.T.copy()
        n = len(positions)
        least = self._coupling.fill(positions, self._loading, self._solver.network)
        self._coupling.require_known_for(positions, least)
        if self._may_be_singular:
            from .eigen import factor_network

            factor_network(self._solver.network[:n, :n])
        fit = self._by_tables(points, guess) or self._directly(points, guess)
        return self._evaluation(positions, fit)

    def _evaluation(self, positions: Reals, fit: _Fit) -> Evaluation:
        currents, voltages, multiplier = fit.solution
        gradient = np.multiply(2, (fit.slopes * currents).real.T, order="C")
        if multiplier > 0:
            gradient += multiplier * self._coupling.gradient(positions, voltages, currents)
        objective = self._terms.objective(fit.misfit, square(currents))
        return Evaluation(positions, fit.solution, objective, gradient)

    @functools.cached_property
    def _kernel_arrays(self) -> tuple[Any, ...] | None:
        """For a small problem on a plane's grid, whose network is a regular one of distance alone.

        The kernel shares them with the other steps, and leaves no state that those rely on.
        """
        sums, _, limit, ridge, _ = self._terms
        law = self._coupling.tables
        if sums.count > _MOST_IN_ONE_CALL or self._may_be_singular or law is None:
            return None
        if not (isinstance(self._field, FieldFit) and isinstance(self._table, gram.GramTable)):
            return None
        field = self._field.arrays()
        if field is None:
            return None
        points = np.empty((2, sums.count))
        pairs = law.arrays(self._loading, sums.count)
        return limit, ridge, points, pairs, self._table.arrays, *field, self._solver.arrays

    def _from_superdirective(self, positions: Reals, solution: CurrentSolution) -> Evaluation:
        """Go on from such currents of the kernel, which has filled the solver's matrices."""
        points = positions.T.copy()
        self._field.place(points)
        self._reset_solver(nearby=False)
        _, adjoint = self._field.misfit(solution.currents)
        fit = self._corrected(solution, adjoint) or self._directly(points, solution.multiplier)
        return self._evaluation(positions, fit)

    def _is_superdirective(self, current_square: float, power: float) -> bool:
        """Of currents with this ‖i‖² and this Re(bᴴi)."""
        return not self._solver.gram.item(0).real * current_square <= _SUPERGAIN * power

    def _reset_solver(self, nearby: bool) -> None:
        solver = self._solver
        solver.reset(solver.gram.item(0).real, abs(solver.network.item(0)), nearby)

    def _solve(self, guess: float | None, nearby: bool) -> CurrentSolution:
        self._reset_solver(nearby)
        return self._solver.solve(self._terms.limit, self._terms.ridge, guess)

    def _by_tables(self, points: Reals, guess: float | None) -> _Fit | None:
        """None if the layout is too wide for the tables, or its currents too sensitive."""
        solver = self._solver
        field = self._field
        if not field.place(points):
            return None
        self._table.fill(points, solver.gram)
        field.correlate(solver.correlation)
        solution = self._solve(guess, nearby=guess is not None)
        misfit, adjoint = field.misfit(solution.currents)
        power = np.vdot(solver.correlation, solution.currents).real
        if self._is_superdirective(square(solution.currents), power):
            return self._corrected(solution, adjoint)
        return _Fit(solution, misfit, adjoint[1:])

    def _corrected(self, solution: CurrentSolution, adjoint: Complexes) -> _Fit | None:
        """Superdirective currents without the table's error, or None if they do not converge.

        Aᴴe comes from the field, which has no such error. So choose the correlation that gives the
        table's Gram matrix the same residual, and solve again.
        """
        solver = self._solver
        for _ in range(_CORRECTIONS):
            before = solution.currents
            solver.correlation[:] = solver.gram_times(before) - adjoint[0].conj()
            solution = solver.solve(self._terms.limit, self._terms.ridge, solution.multiplier)
            misfit, adjoint = self._field.misfit(solution.currents)
            change = (square(solution.currents - before) / square(before)) ** 0.5
            if change <= _CONVERGED:
                return _Fit(solution, misfit, adjoint[1:])
            if change > _DIVERGING:
                break
        return None

    def _directly(self, points: Reals, guess: float | None) -> _Fit:
        """By sums over the visible samples, at a cost of M·N_a²."""
        x, y = points
        u, v, gain, goal = self._terms.sums.samples()
        solver = self._solver
        solver.gram[: len(x), : len(x)] = gram.direct_upper(points.T, u, v, gain**2)
        solver.correlation[:] = wave_sum(-u, -v, gain * goal, x, y)
        solution = self._solve(guess, nearby=False)
        error = gain * wave_sum(x, y, solution.currents, u, v) - goal
        weighted: Complexes = error.conj() * (2j * np.pi * gain)
        slopes = np.array(
            [wave_sum(u, v, np.multiply(weighted, cosine), x, y) for cosine in (u, v)]
        )
        return _Fit(solution, square(error), slopes)
