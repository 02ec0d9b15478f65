"""The network of a layout that moves, as a mask needs it: a matrix, products, or one number."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from .._checks import errors
from .._checks.types import Complexes, Reals
from ..kernels import minimax as kernels
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD
from .network import Network

if TYPE_CHECKING:
    from .products import NetworkProducts

# GMRES leaves this share of the voltages, which is about the error of a search's products.
_RESIDUAL = 1e-7
_RESTART = 40
_MOST_RESTARTS = 50


class Driven(ABC):
    """One thread at a time may use it."""

    currents: Complexes  # i, until the next `drive`
    voltages: Complexes  # C·i

    @abstractmethod
    def place(self, positions: Reals) -> None:
        """Take a layout, which may break a coupling table's range."""

    @abstractmethod
    def drive(self, currents: Complexes) -> None:
        """Take these currents."""

    def power_slope(self) -> Complexes:
        """The conjugate of CᴴC·i, which is half the gradient of ‖C·i‖² in the currents."""
        return self.adjoint(self.voltages).conj()

    @abstractmethod
    def adjoint(self, voltages: Complexes) -> Complexes:
        """Cᴴ·v."""

    @abstractmethod
    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """For the currents that were taken."""

    @abstractmethod
    def solve(self, voltages: Complexes) -> Complexes:
        """C⁻¹·v."""

    @abstractmethod
    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """C⁻ᴴ·i."""


class DrivenMatrix(Driven):
    """It factors the matrix once for each layout."""

    def __init__(self, network: Network, count: int) -> None:
        size = padded(count, QUAD)
        self._network = network
        self._padded = aligned((size, size + QUAD))
        self._matrix = self._padded[:count, :count]
        self._rows = aligned((3, size))
        self.currents, self.voltages, self._power_slope = self._rows[:, :count]

    def place(self, positions: Reals) -> None:
        self._positions = positions
        self._factors: tuple[Complexes, Reals] | None = None
        self._network.coupling.fill(positions, self._network.loading, self._padded)

    def drive(self, currents: Complexes) -> None:
        self.currents[:] = currents
        kernels.network_products(self._padded, self._rows)

    def power_slope(self) -> Complexes:
        return self._power_slope

    def adjoint(self, voltages: Complexes) -> Complexes:
        return (voltages.conj() @ self._matrix).conj()

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        return self._network.coupling.gradient(self._positions, voltages, self.currents)

    def _solved(self, vector: Complexes, transposed: int) -> Complexes:
        from scipy.linalg.lapack import zgetrf, zgetrs

        if self._factors is None:
            factors, pivots, zero_pivot = zgetrf(self._matrix)
            if zero_pivot:
                raise errors.singular_network()
            self._factors = factors, pivots
        return zgetrs(*self._factors, vector, trans=transposed)[0]

    def solve(self, voltages: Complexes) -> Complexes:
        return self._solved(voltages, 0)

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return self._solved(currents, 2)


class DrivenAlone(Driven):
    """For antennas that do not couple: C is a number."""

    def __init__(self, network: Network) -> None:
        self._impedance = network.diagonal

    def place(self, positions: Reals) -> None:
        """Nothing depends on it."""

    def drive(self, currents: Complexes) -> None:
        self.currents = currents.copy()
        self.voltages = self._impedance * currents

    def adjoint(self, voltages: Complexes) -> Complexes:
        return self._impedance.conjugate() * voltages

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        return np.zeros((len(voltages), 2))

    def solve(self, voltages: Complexes) -> Complexes:
        return voltages / self._impedance

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return currents / self._impedance.conjugate()


class DrivenProducts(Driven):
    """For a symmetric network that has no matrix. Each solve starts from the last."""

    def __init__(self, products: "NetworkProducts") -> None:
        self._products = products
        self._last: dict[str, Complexes] = {}

    def place(self, positions: Reals) -> None:
        self._operator = self._products.at(positions, in_full=False)

    def drive(self, currents: Complexes) -> None:
        self.currents = currents.copy()
        self.voltages = self._operator.times(currents)

    def adjoint(self, voltages: Complexes) -> Complexes:
        return self._operator.times(voltages.conj()).conj()

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        return self._operator.gradient(voltages, self.currents)

    def _by_gmres(self, name: str, vector: Complexes) -> Complexes:
        """C⁻ᴴ·vector."""
        from scipy.sparse.linalg import LinearOperator, gmres

        operator = LinearOperator((len(vector),) * 2, self.adjoint, dtype=complex)
        options = {"rtol": _RESIDUAL, "restart": _RESTART, "maxiter": _MOST_RESTARTS}
        self._last[name], has_failed = gmres(operator, vector, self._last.get(name), **options)
        if has_failed:
            raise errors.singular_network()
        return self._last[name]

    def solve(self, voltages: Complexes) -> Complexes:
        return self._by_gmres("forward", voltages.conj()).conj()

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return self._by_gmres("adjoint", currents)
