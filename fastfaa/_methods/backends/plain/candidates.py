"""The solves and scores of block selection, on the dense matrices of all candidates."""

import numpy as np

from ...._checks.types import Complexes, CurrentSolution, Indices, Reals
from ...._model.problem import Problem
from ....reference.currents import solve
from ..blocks import crowding


class Candidates:
    """See `blocks.Candidates`."""

    def __init__(
        self, problem: Problem, gram: Complexes, correlation: Complexes, network: Complexes
    ) -> None:
        self._problem = problem
        self._gram = gram
        self._correlation = correlation
        self._network = network

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """See `blocks.Candidates`."""
        p = self._problem
        block = np.ix_(support, support)
        hessian = self._gram[block] + p.current_regularization * np.eye(len(support))
        return solve(hessian, self._correlation[support], self._network[block], p.max_voltage)

    def scores(self, support: Indices, solution: CurrentSolution) -> Reals:
        """See `blocks.Candidates`."""
        currents, voltages, multiplier = solution
        gram = self._gram[:, support]
        energy = self._gram.diagonal().real
        own = self._network.diagonal()
        induced = self._network[:, support] @ currents
        of_budget = self._network[support].conj().T @ voltages + own.conj() * induced
        slope = self._correlation - gram @ currents - multiplier * of_budget
        crowded = crowding(np.abs(gram) / energy[:, None]).sum(axis=1)
        curvature = energy / np.sqrt(1 + crowded) + multiplier * np.abs(own) ** 2
        return np.abs(slope) ** 2 / curvature - multiplier * np.abs(induced) ** 2
