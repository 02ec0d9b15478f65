"""The solves and scores of block selection, by convolutions over the lattice."""

import functools

import numpy as np

from .._checks.types import Complexes, CurrentSolution, Indices, Reals
from .._currents.dense.solver import solve_once
from .._currents.evaluation import FitTerms
from .._currents.iterative import solver
from .._currents.iterative.preconditioner import MeanGram, Preconditioner
from .._fourier.mesh import StripOrder
from .._fourier.toeplitz import Toeplitz
from .._runtime.threads import blas_threads
from .blocks import Ports, crowding

# Up to this many ports are solved densely, in about 0.1 s. `Problem.solver` has no say, so that
# both of its routes refine the same start.
_MOST_DENSE = 1024
# The error of a round's solve, as `solver.Iterated` gives it. At 0.003 the ports were no better.
_TOLERANCE = 0.02
# A first round takes up to 15 steps, and later ones 2 to 7. This bounds the cost of a hard problem.
_MOST_STEPS = 20
# Its ridge is at least this share of the Gram diagonal, well above single precision's rounding.
# With a slack budget that took under half the time, and the ports were as good.
_LEAST_RIDGE = 1e-5


class ConvolvedCandidates:
    """See `blocks.Candidates`.

    ``system`` is G, Aᴴg̃ and C, with the two matrices as the tables that `lattice_rows` takes.
    """

    def __init__(
        self, lattice: Ports, terms: FitTerms, system: tuple[Complexes, Complexes, Complexes]
    ) -> None:
        gram, self._correlation, network = system
        # Rough solves need no more than single precision, which halves the FFTs' time.
        precision = np.complex128 if lattice.n_antennas <= _MOST_DENSE else np.complex64
        self._terms = terms
        self._ports = lattice.positions
        self._gram = Toeplitz(gram.conj(), precision)  # its steps run the other way
        self._network = Toeplitz(network, precision)
        self._crowding = Toeplitz(crowding(np.abs(gram / self._gram.diagonal)), precision)
        self._goal_power = float(np.sum(np.abs(terms.sums.goal) ** 2))

    @functools.cached_property
    def _mean_gram(self) -> MeanGram:
        return MeanGram(self._terms.sums.cosines, self._terms.sums.gain**2)

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """See `blocks.Candidates`."""
        with blas_threads(0):
            if len(support) <= _MOST_DENSE:
                return self._solve_densely(support)
            return self._solve_roughly(support, earlier)

    def _solve_densely(self, support: Indices) -> CurrentSolution:
        gram = self._gram.block(support)
        network = self._network.block(support)
        correlation = self._correlation[support]
        return solve_once(gram, correlation, network, self._terms.limit, self._terms.ridge)

    def _solve_roughly(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """Currents that keep the budget serve to score with, even if they have not converged."""
        strips = StripOrder(self._ports[support])
        ports = support[strips.order]
        system = solver.System(
            gram=lambda currents: self._gram.times(ports, currents)[ports],
            network=lambda currents: self._network.times(ports, currents)[ports],
            correlation=self._correlation[ports],
            goal_power=self._goal_power,
            ridge=max(self._terms.ridge, _LEAST_RIDGE * self._mean_gram.diagonal),
            limit=self._terms.limit,
            gram_diagonal=self._mean_gram.diagonal,
            self_impedance=abs(self._network.diagonal),
            preconditioner=functools.partial(Preconditioner, self._mean_gram, strips),
        )
        guess = None
        starts = []
        if len(earlier.currents):
            guess = earlier.multiplier
            added = len(support) - len(earlier.currents)
            starts = [np.pad(earlier.currents, (0, added))[strips.order]]
        outcome = solver.solve(system, guess, starts, _TOLERANCE, _MOST_STEPS)
        currents, voltages, multiplier = outcome.solution
        return CurrentSolution(strips.restored(currents), strips.restored(voltages), multiplier)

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
