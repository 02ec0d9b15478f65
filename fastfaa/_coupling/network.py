"""`Network`: the antennas with their losses and their sources, C = Z + loading·I."""

from typing import NamedTuple, Protocol

import numpy as np

from .._checks import errors
from .._checks.types import Complexes, Mask, Reals
from .interface import Coupling
from .measured import passivity_deficit


class Network(NamedTuple):
    """For any layout.

    Attributes:
        loading: What is added to each self impedance: ρ_z + r_loss + z_s.
        source: z_s.
    """

    coupling: Coupling
    loading: complex
    source: complex

    @property
    def diagonal(self) -> complex:
        """That of C, under a law."""
        return self.coupling.self_impedance + self.loading

    def matrix(self, positions: Reals) -> Complexes:
        """C, as a new array."""
        return self.coupling.matrix(positions, self.loading)


class LayoutNetwork(Protocol):
    """C for one layout, as a `MatrixNetwork` or a `products.ProductNetwork`."""

    def voltages(self, currents: Complexes) -> Complexes:
        """C·i."""

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        """C⁻¹·v_s over the ``live`` antennas, and 0 in the rest. ``near`` is a guess at them."""

    def deficit(self) -> float:
        """Ohms by which a symmetric network, without its sources, falls short of passive, or 0."""


class MatrixNetwork:
    """A `LayoutNetwork` that holds its matrix."""

    def __init__(self, network: Network, positions: Reals) -> None:
        self._source = network.source
        self._matrix = network.matrix(positions)

    def voltages(self, currents: Complexes) -> Complexes:
        return self._matrix @ currents

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        matrix = self._matrix if live.all() else self._matrix[live][:, live]
        currents = np.zeros(len(voltages), complex)
        try:
            currents[live] = np.linalg.solve(matrix, voltages[live])
        except np.linalg.LinAlgError:
            raise errors.singular_network() from None
        return currents

    def deficit(self) -> float:
        resistance = self._matrix.real - self._source.real * np.eye(len(self._matrix))
        return passivity_deficit(resistance, abs(self._matrix.item(0) - self._source))
