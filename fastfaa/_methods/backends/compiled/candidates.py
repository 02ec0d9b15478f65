"""The solves and scores of block selection, by convolutions over the lattice."""

import functools

import numpy as np

from ...._checks.types import Complexes, CurrentSolution, Indices, Reals
from ...._currents.dense.solver import solve_once
from ...._currents.iterative import solver
from ...._currents.iterative.preconditioner import MeanGram, Preconditioner
from ...._fourier.mesh import StripOrder
from ...._fourier.toeplitz import Toeplitz
from ...._model.layouts import lattice_axes, lattice_points
from ...._model.problem import Problem
from ...._runtime.threads import blas_threads
from ..blocks import crowding

# Up to this many ports are solved densely, in about 0.1 s. `Problem.solver` has no say, so that
# both of its routes refine the same start.
_MOST_DENSE = 1024
# The error of a round's solve, as `iterative.Outcome` gives it. At 0.003 the ports were no better.
_TOLERANCE = 0.02
# A first round takes up to 15 steps, and later ones 2 to 7. This bounds the cost of a hard problem.
_MOST_STEPS = 20
# Its ridge is at least this share of the Gram diagonal, well above single precision's rounding.
# With a slack budget that took under half the time, and the ports were as good.
_LEAST_RIDGE = 1e-5


class Candidates:
    """See `blocks.Candidates`.

    ``system`` is G, Aᴴg̃ and C, with the two matrices as the tables that `lattice_rows` takes.
    """

    def __init__(
        self,
        problem: Problem,
        system: tuple[Complexes, Complexes, Complexes],
        cosines: Reals,
        gain: Reals,
        goal: Complexes,
    ) -> None:
        gram, self._correlation, network = system
        # Rough solves need no more than single precision, which halves the FFTs' time.
        precision = np.complex128 if problem.n_antennas <= _MOST_DENSE else np.complex64
        self._problem = problem
        self._ports = lattice_points(*lattice_axes(problem))
        self._gram = Toeplitz(gram.conj(), precision)  # its steps run the other way
        self._network = Toeplitz(network, precision)
        self._crowding = Toeplitz(crowding(np.abs(gram / self._gram.diagonal)), precision)
        self._axis = cosines
        self._gain = gain
        self._goal_power = float(np.sum(np.abs(goal) ** 2))

    @functools.cached_property
    def _mean_gram(self) -> MeanGram:
        return MeanGram(self._axis, self._gain**2)

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """See `blocks.Candidates`."""
        with blas_threads(0):
            if len(support) <= _MOST_DENSE:
                return self._solve_densely(support)
            return self._solve_roughly(support, earlier)

    def _solve_densely(self, support: Indices) -> CurrentSolution:
        p = self._problem
        gram = self._gram.block(support)
        network = self._network.block(support)
        correlation = self._correlation[support]
        return solve_once(gram, correlation, network, p.max_voltage, p.current_regularization)

    def _solve_roughly(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """Currents that keep the budget serve to score with, even if they have not converged."""
        p = self._problem
        sweep = StripOrder(self._ports[support])
        ports = support[sweep.order]
        system = solver.System(
            gram=lambda currents: self._gram.times(ports, currents)[ports],
            network=lambda currents: self._network.times(ports, currents)[ports],
            correlation=self._correlation[ports],
            goal_power=self._goal_power,
            ridge=max(p.current_regularization, _LEAST_RIDGE * self._mean_gram.diagonal),
            limit=p.max_voltage,
            gram_diagonal=self._mean_gram.diagonal,
            self_impedance=abs(self._network.diagonal),
            preconditioner=functools.partial(Preconditioner, self._mean_gram, sweep),
        )
        guess = None
        starts = []
        if len(earlier.currents):
            guess = earlier.multiplier
            added = len(support) - len(earlier.currents)
            starts = [np.pad(earlier.currents, (0, added))[sweep.order]]
        outcome = solver.solve(system, guess, starts, _TOLERANCE, _MOST_STEPS)
        currents, voltages, multiplier = outcome.solution
        return CurrentSolution(sweep.restored(currents), sweep.restored(voltages), multiplier)

    def scores(self, support: Indices, solution: CurrentSolution) -> Reals:
        """See `blocks.Candidates`."""
        currents, voltages, multiplier = solution
        own = self._network.diagonal
        induced = self._network.times(support, currents)
        of_budget = self._network.times(support, voltages.conj()).conj() + own.conj() * induced
        slope = self._correlation - self._gram.times(support, currents) - multiplier * of_budget
        crowded = self._crowding.times(support, np.ones(len(support))).real
        curvature = self._gram.diagonal.real / np.sqrt(1 + crowded) + multiplier * abs(own) ** 2
        return np.abs(slope) ** 2 / curvature - multiplier * np.abs(induced) ** 2
