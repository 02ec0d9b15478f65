"""The network of a layout that moves, as a search needs it: a matrix, products, or one number."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from .._checks import errors
from .._checks.types import Complexes, Reals
from .network import Network

if TYPE_CHECKING:
    from .products import NetworkProducts

# GMRES leaves this share of the voltages, which is about the error of a search's products.
_RESIDUAL = 1e-7
_RESTART = 40
_MOST_RESTARTS = 50


class Driven(Protocol):
    """Voltages and currents have a row for each beam. One thread at a time may use it."""

    def place(self, positions: Reals) -> None:
        """Take a layout, which may break a coupling table's range."""

    def times(self, currents: Complexes) -> Complexes:
        """C·i."""

    def adjoint(self, voltages: Complexes) -> Complexes:
        """Cᴴ·v."""

    def solve(self, voltages: Complexes) -> Complexes:
        """C⁻¹·v."""

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """C⁻ᴴ·i."""

    def coupling_gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """See `Coupling.gradient`."""


class DrivenMatrix:
    """A `Driven` that factors the matrix once for each layout, for all the beams."""

    def __init__(self, network: Network, count: int) -> None:
        self._network = network
        self._matrix = np.empty((count, count), complex)

    def place(self, positions: Reals) -> None:
        self._positions = positions
        self._factors: tuple[Complexes, Reals] | None = None
        self._network.coupling.fill(positions, self._network.loading, self._matrix)

    def times(self, currents: Complexes) -> Complexes:
        return currents @ self._matrix.T

    def adjoint(self, voltages: Complexes) -> Complexes:
        return (voltages.conj() @ self._matrix).conj()

    def _solved(self, rows: Complexes, transposed: int) -> Complexes:
        from scipy.linalg.lapack import zgetrf, zgetrs

        if self._factors is None:
            factors, pivots, zero_pivot = zgetrf(self._matrix)
            if zero_pivot:
                raise errors.singular_network()
            self._factors = factors, pivots
        return zgetrs(*self._factors, rows.T, trans=transposed)[0].T

    def solve(self, voltages: Complexes) -> Complexes:
        return self._solved(voltages, 0)

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return self._solved(currents, 2)

    def coupling_gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        return self._network.coupling.gradient(self._positions, voltages, currents)


class DrivenAlone:
    """A `Driven` for antennas that do not couple: C is a number."""

    def __init__(self, network: Network) -> None:
        self._impedance = network.diagonal

    def place(self, positions: Reals) -> None:
        """Nothing depends on it."""

    def times(self, currents: Complexes) -> Complexes:
        return self._impedance * currents

    def adjoint(self, voltages: Complexes) -> Complexes:
        return self._impedance.conjugate() * voltages

    def solve(self, voltages: Complexes) -> Complexes:
        return voltages / self._impedance

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return currents / self._impedance.conjugate()

    def coupling_gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        return np.zeros((voltages.shape[1], 2))


class DrivenProducts:
    """A `Driven` for a symmetric network with no matrix. Each beam's solve starts from its last."""

    def __init__(self, products: "NetworkProducts") -> None:
        self._products = products
        self._last: dict[tuple[str, int], Complexes] = {}

    def place(self, positions: Reals) -> None:
        self._operator = self._products.at(positions, in_full=False)

    def times(self, currents: Complexes) -> Complexes:
        return np.array([self._operator.times(row) for row in currents])

    def adjoint(self, voltages: Complexes) -> Complexes:
        return self.times(voltages.conj()).conj()

    def _by_gmres(self, name: str, rows: Complexes) -> Complexes:
        """C⁻¹·row, for each."""
        from scipy.sparse.linalg import LinearOperator, gmres

        operator = LinearOperator((rows.shape[1],) * 2, self._operator.times, dtype=complex)
        options = {"rtol": _RESIDUAL, "restart": _RESTART, "maxiter": _MOST_RESTARTS}
        found = np.empty(rows.shape, complex)
        for k, row in enumerate(rows):
            found[k], has_failed = gmres(operator, row, self._last.get((name, k)), **options)
            if has_failed:
                raise errors.singular_network()
            self._last[name, k] = found[k]
        return found

    def solve(self, voltages: Complexes) -> Complexes:
        return self._by_gmres("forward", voltages)

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        return self._by_gmres("adjoint", currents.conj()).conj()

    def coupling_gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        return np.sum([*map(self._operator.gradient, voltages, currents)], axis=0)
