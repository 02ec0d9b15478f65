"""One layout's network as a matrix, for either backend."""

import numpy as np

from ..._checks import errors
from ..._checks.types import Complexes, Mask
from ..._coupling.laws import deficit
from ..._model.problem import Problem


class MatrixNetwork:
    """See `interface.Network`."""

    def __init__(self, problem: Problem, matrix: Complexes) -> None:
        self._source = problem.source_impedance
        self._matrix = matrix

    def voltages(self, currents: Complexes) -> Complexes:
        """See `interface.Network`."""
        return self._matrix @ currents

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        """See `interface.Network`."""
        matrix = self._matrix if live.all() else self._matrix[live][:, live]
        currents = np.zeros(len(voltages), complex)
        try:
            currents[live] = np.linalg.solve(matrix, voltages[live])
        except np.linalg.LinAlgError:
            raise errors.singular_network() from None
        return currents

    def deficit(self) -> float:
        """See `interface.Network`."""
        resistance = self._matrix.real - self._source.real * np.eye(len(self._matrix))
        return deficit(resistance, abs(self._matrix.item(0) - self._source))
