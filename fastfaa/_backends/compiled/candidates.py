"""The solves and scores of block selection, by convolutions over the lattice."""

import numpy as np

from ..._common.types import Complexes, CurrentSolution, Indices, Reals
from ..._engines.solver import solve_once
from ..._engines.toeplitz import Toeplitz
from ..._model.problem import Problem
from ..blocks import crowding


class Candidates:
    """See `blocks.Candidates`. ``gram`` and ``network`` are the tables of `lattice_rows`."""

    def __init__(
        self, problem: Problem, gram: Complexes, correlation: Complexes, network: Complexes
    ) -> None:
        precision = np.complex128
        self._problem = problem
        self._correlation = correlation
        self._gram = Toeplitz(gram.conj(), precision)  # its steps run the other way
        self._network = Toeplitz(network, precision)
        self._crowding = Toeplitz(crowding(np.abs(gram / self._gram.diagonal)), precision)

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """See `blocks.Candidates`."""
        p = self._problem
        gram = self._gram.block(support)
        network = self._network.block(support)
        correlation = self._correlation[support]
        return solve_once(gram, correlation, network, p.max_voltage, p.current_regularization)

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
