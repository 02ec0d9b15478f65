"""Currents in the network of a layout that moves: by its matrix, by products, or uncoupled."""

from typing import Protocol

import numpy as np

from ...._checks import errors
from ...._checks.types import Complexes, Reals
from ...._coupling import matrix
from ...._model.problem import Problem, loading
from ..routes import takes_products
from . import search
from .network import fill_network, law_of

# GMRES leaves this share of the voltages, which is about the error of a search's products.
_RESIDUAL = 1e-7
_RESTART = 40
_MOST_RESTARTS = 50


class Driven(Protocol):
    """One thread at a time may use it."""

    currents: Complexes  # i, until the next `drive`
    voltages: Complexes  # C·i

    @property
    def reaction(self) -> Complexes:
        """The conjugate of CᴴC·i."""

    def place(self, positions: Reals) -> None:
        """Take a layout, which may break a coupling table's range."""

    def drive(self, currents: Complexes) -> float:
        """Take these currents, and return ‖C·i‖²."""

    def adjoint(self, voltages: Complexes) -> Complexes:
        """Cᴴ·v."""

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """For the currents that were taken."""


class Solver(Protocol):
    """C⁻¹ for the layout that was placed."""

    def solve(self, voltages: Complexes) -> Complexes:
        """C⁻¹·v."""

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """C⁻ᴴ·i."""


class DrivenMatrix(search.DrivenNetwork):
    """A `Driven` and its `Solver`, which factors the matrix once for each layout."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.n_antennas)
        self._problem = problem

    def place(self, positions: Reals) -> None:
        """See `Driven`."""
        self._positions = positions
        self._factors: tuple[Complexes, Reals] | None = None
        fill_network(self._problem, positions, self.network, in_range=False)

    def adjoint(self, voltages: Complexes) -> Complexes:
        """See `Driven`."""
        n = len(voltages)
        return (voltages.conj() @ self.network[:n, :n]).conj()

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """See `Driven`."""
        law = law_of(self._problem.coupling)
        return matrix.coupling(law, self._positions, voltages, self.currents)

    def _solved(self, vector: Complexes, transposed: int) -> Complexes:
        from scipy.linalg.lapack import zgetrf, zgetrs

        if self._factors is None:
            factors, pivots, zero_pivot = zgetrf(self.network[: len(vector), : len(vector)])
            if zero_pivot:
                raise errors.singular_network()
            self._factors = factors, pivots
        return zgetrs(*self._factors, vector, trans=transposed)[0]

    def solve(self, voltages: Complexes) -> Complexes:
        """See `Solver`."""
        return self._solved(voltages, 0)

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """See `Solver`."""
        return self._solved(currents, 2)


class DrivenAlone:
    """A `Driven` and its `Solver`, for antennas that do not couple: C is a number."""

    def __init__(self, problem: Problem) -> None:
        self._impedance = complex(law_of(problem.coupling).own + loading(problem))

    def place(self, positions: Reals) -> None:
        """See `Driven`."""

    def drive(self, currents: Complexes) -> float:
        """See `Driven`."""
        self.currents = currents.copy()
        self.voltages = self._impedance * currents
        return float(np.vdot(self.voltages, self.voltages).real)

    @property
    def reaction(self) -> Complexes:
        """See `Driven`."""
        return self._impedance * self.voltages.conj()

    def adjoint(self, voltages: Complexes) -> Complexes:
        """See `Driven`."""
        return self._impedance.conjugate() * voltages

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """See `Driven`."""
        return np.zeros((len(voltages), 2))

    def solve(self, voltages: Complexes) -> Complexes:
        """See `Solver`."""
        return voltages / self._impedance

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """See `Solver`."""
        return currents / self._impedance.conjugate()


class ProductSolver:
    """The `Solver` of a symmetric network that has no matrix. Each solve starts from the last."""

    def __init__(self, driven: Driven) -> None:
        self._driven = driven
        self._last: dict[str, Complexes] = {}

    def _by_gmres(self, name: str, vector: Complexes) -> Complexes:
        """C⁻ᴴ·vector."""
        from scipy.sparse.linalg import LinearOperator, gmres

        operator = LinearOperator((len(vector),) * 2, self._driven.adjoint, dtype=complex)
        options = {"rtol": _RESIDUAL, "restart": _RESTART, "maxiter": _MOST_RESTARTS}
        self._last[name], has_failed = gmres(operator, vector, self._last.get(name), **options)
        if has_failed:
            raise errors.singular_network()
        return self._last[name]

    def solve(self, voltages: Complexes) -> Complexes:
        """See `Solver`."""
        return self._by_gmres("forward", voltages.conj()).conj()

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """See `Solver`."""
        return self._by_gmres("adjoint", currents)


def driven_network(problem: Problem) -> tuple[Driven, Solver]:
    """By the cheapest way."""
    if problem.coupling == "none":
        alone = DrivenAlone(problem)
        return alone, alone
    if takes_products(problem, problem.n_antennas):
        from .products import DrivenProducts

        products = DrivenProducts(problem)
        return products, ProductSolver(products)
    matrix = DrivenMatrix(problem)
    return matrix, matrix
