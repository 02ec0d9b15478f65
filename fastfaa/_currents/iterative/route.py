"""One evaluation by the iterative route, which stores no matrix of order N_a.

F is taken from the field, and not from iᴴGi, whose terms would cancel to a thousandth. So an error
in G·i, or in the currents, enters F only by its square.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ..._checks.errors import NotConverged
from ..._checks.types import Complexes, CurrentSolution, Reals
from ..._coupling.operator import CorrectedSums, LayoutOperator
from ..._coupling.products import VOLTAGE_TOLERANCE, NetworkProducts
from ..._radiation.least_squares import Fit, GramProducts
from ..._runtime.threads import blas_threads
from ..evaluation import Evaluation, FitTerms, square
from . import solver
from .preconditioner import MeanGram, Preconditioner

# The solve's error, as `solver.Iterated` gives it: in full, and for a step along a path.
_FULL_TOLERANCE = 1e-8
_STEP_TOLERANCE = 1e-3
# With a ridge of this share of the Gram diagonal, any budget converges in about 1,000 steps.
_EASY_RIDGE = 1e-4
# Rounds in which a rough table is corrected. Each gains about as many digits as the mesh has.
_MOST_CORRECTIONS = 8
# A layout that has outgrown the tables gets new ones, with at most this many times the nodes.
_WIDEST = 16
# Wavelengths that the stencil adds to each side of a mesh.
_RIM = 5


def _require_near(positions: Reals, extent: Reals, usual: Reals) -> None:
    if np.prod(extent + _RIM) > _WIDEST * np.prod(usual + _RIM):
        width, height = np.ptp(positions, axis=0)
        raise NotConverged(
            f"the positions span {width:.4g} x {height:.4g} wavelengths, far more than the "
            "aperture; keep them near it, or enlarge it"
        )


class IterativeRoute:
    """The iterative route for one problem. A result depends on its arguments alone.

    Several threads may use an instance at once.
    """

    def __init__(
        self, terms: FitTerms, products: NetworkProducts, most_steps: int, dense_bytes: float
    ) -> None:
        self._terms = terms
        self._products = products
        self._most_steps = most_steps
        self._dense_bytes = dense_bytes  # for the message of a solve that gives up
        self._sums = sums = terms.sums
        self._goal_power = square(sums.goal)
        self._self_impedance = abs(self._products.network.diagonal)
        self._idle: list[Fit] = []
        with blas_threads(0):
            self._gram = sums.gram_products(sums.extent)
            self._mean_gram = MeanGram(sums.cosines, sums.gain**2)

    def evaluate(
        self, positions: Reals, guess: float | None, earlier: Sequence[Complexes], in_full: bool
    ) -> Evaluation:
        """See `Evaluator.evaluate`. Raises `NotConverged` in place of a doubtful result."""
        usual = self._sums.extent
        extent = self._products.extent_for(positions)
        with blas_threads(0):
            if (extent > usual).any():
                _require_near(positions, extent, usual)
                gram = self._sums.gram_products(extent)
                field = self._sums.field_fit(extent)
                return self._evaluate(gram, field, positions, guess, earlier, in_full)
            try:
                field = self._idle.pop()
            except IndexError:
                field = self._sums.field_fit(usual)
            try:
                return self._evaluate(self._gram, field, positions, guess, earlier, in_full)
            finally:
                self._idle.append(field)

    def _evaluate(
        self,
        gram: GramProducts,
        field: Fit,
        positions: Reals,
        guess: float | None,
        earlier: Sequence[Complexes],
        in_full: bool,
    ) -> Evaluation:
        network = self._products.at(positions, in_full)
        self._products.network.coupling.require_known_for(positions, network.least)
        strips = network.strips
        field.place(strips.positions.T.copy())
        system = self._system(gram, field, network)
        tolerance = _FULL_TOLERANCE if in_full else _STEP_TOLERANCE
        solution = self._solve(system, guess, [i[strips.order] for i in earlier], tolerance)
        coupling_gradient = network.ordered.gradient
        if in_full and network.direct.sampled_error(*solution[:2]) > VOLTAGE_TOLERANCE:
            solution = self._corrected(system, network, solution)
            coupling_gradient = network.direct.gradient

        currents, voltages, multiplier = solution
        misfit, adjoint = field.misfit(currents)
        gradient = 2 * (adjoint[1:] * currents).real.T
        if multiplier > 0:
            gradient += multiplier * coupling_gradient(voltages, currents)
        objective = self._terms.objective(misfit, square(currents))
        solution = CurrentSolution(strips.restored(currents), strips.restored(voltages), multiplier)
        return Evaluation(positions, solution, objective, strips.restored(gradient))

    def _system(self, gram: GramProducts, field: Fit, network: LayoutOperator) -> solver.System:
        """In the order of the strips."""
        strips = network.strips
        correlation = np.empty(len(strips.order), complex)
        field.correlate(correlation)
        return solver.System(
            gram=gram(strips.positions),
            network=network.ordered.times,
            correlation=correlation,
            goal_power=self._goal_power,
            ridge=self._terms.ridge,
            limit=self._terms.limit,
            gram_diagonal=self._mean_gram.diagonal,
            self_impedance=self._self_impedance,
            preconditioner=functools.partial(Preconditioner, self._mean_gram, strips),
        )

    def _corrected(
        self, system: solver.System, network: LayoutOperator, solution: CurrentSolution
    ) -> CurrentSolution:
        """For a table that is too rough for the mesh: with as few exact products as will do."""
        corrected = CorrectedSums(network.ordered, network.direct, len(solution.currents))
        system = system._replace(network=corrected.times)
        for _ in range(_MOST_CORRECTIONS):
            corrected.match(solution.currents)
            corrected.match(corrected.times(solution.currents).conj())
            solution = self._solve(
                system, solution.multiplier, [solution.currents], _FULL_TOLERANCE
            )
            if network.direct.sampled_error(*solution[:2]) <= VOLTAGE_TOLERANCE:
                return solution
        system = system._replace(network=network.direct.times)
        return self._solve(system, solution.multiplier, [solution.currents], _FULL_TOLERANCE)

    def _solve(
        self,
        system: solver.System,
        guess: float | None,
        earlier: list[Complexes],
        tolerance: float,
    ) -> CurrentSolution:
        outcome = solver.solve(system, guess, earlier, tolerance, self._most_steps)
        if not outcome.converged:
            raise NotConverged(
                f"the currents did not converge: after {outcome.steps:,} steps their error is "
                f"{outcome.error:.1g}, and the dense solver would need "
                f"{self._dense_bytes / 1e9:,.1f} GB of memory. The budget lets "
                "them be superdirective; lower max_voltage, or raise current_regularization to "
                f"{_EASY_RIDGE * system.gram_diagonal:.1g}"
            )
        return outcome.solution
