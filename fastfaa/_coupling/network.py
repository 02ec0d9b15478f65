"""`Network`: the antennas with their losses and their sources, C = Z + loading·I.

A real wire whose feed is open still scatters. With M the mutual impedances and s the coupling's
`scattering`, the currents that radiate are then a = i − s·M·a, for the feed currents i. So the
ports have Z = z_self·I + M·(I + s·M)⁻¹, which is no sum over pairs. But the sources are

    v_s = D·a + (1 + s·D)·M·a,  with D = z_self + loading,

which is one. So every method works on a, under a law that is scaled by 1 + s·D, and only what a
user gives or gets is turned to and from i. With s = 0, the two are the same.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._checks import errors
from .._checks.types import Complexes, Mask, Reals
from .._runtime.threads import blas_threads
from .interface import Coupling
from .measured import passivity_deficit

# Of the radiating currents, where there is no matrix: the residual, and the restarts of GMRES.
_RESIDUAL = 1e-12
_RESTART = 100
_MOST_RESTARTS = 50


def radiating_by_products(
    scattering: complex, induced: Callable[[Complexes], Complexes], feed: Complexes
) -> Complexes:
    """a = (I + s·M)⁻¹·i, where ``induced`` is the product with M."""
    from scipy.sparse.linalg import LinearOperator, gmres

    shape = (len(feed),) * 2
    operator = LinearOperator(shape, lambda a: a + scattering * induced(a), dtype=complex)
    found, has_failed = gmres(
        operator, feed, rtol=_RESIDUAL, restart=_RESTART, maxiter=_MOST_RESTARTS
    )
    if has_failed:
        raise errors.singular_network()
    return np.asarray(found, complex)


def radiating_matrix(coupling: Coupling, pairwise: Complexes) -> Complexes:
    """(I + s·M)⁻¹, from matrices (..., N, N) that have M beside their diagonals."""
    identity = np.eye(pairwise.shape[-1])
    with blas_threads(len(identity)):
        inverse = np.linalg.inv(identity + coupling.scattering * pairwise * (1 - identity))
    return inverse.astype(complex, copy=False)


def port_matrix(coupling: Coupling, pairwise: Complexes) -> Complexes:
    """Z + loading·I, from matrices (..., N, N) of M + (z_self + loading)·I."""
    if not coupling.scattering:
        return pairwise
    identity = np.eye(pairwise.shape[-1])
    with blas_threads(len(identity)):
        mutual = np.where(identity, 0, pairwise)
        mutual = np.linalg.solve(identity + coupling.scattering * mutual, mutual)
    return pairwise * identity + (mutual + mutual.swapaxes(-1, -2)) / 2


class Network(NamedTuple):
    """For any layout. C takes the currents that radiate to the source voltages.

    Attributes:
        loading: What is added to each self impedance: ρ_z + r_loss + z_s.
        source: z_s.
    """

    coupling: Coupling
    loading: complex
    source: complex

    @classmethod
    def of(cls, coupling: Coupling, loading: complex, source: complex) -> "Network":
        """From a law as it is."""
        network = cls(coupling, loading, source)
        if not coupling.scattering:
            return network
        return network._replace(coupling=coupling.scaled(network._scale))

    @property
    def _scale(self) -> complex:
        return 1 + self.coupling.scattering * self.diagonal

    def feed_shares(self) -> tuple[complex, complex]:
        """Each feed current is the first times its antenna's own a, plus the second times v_s."""
        if not self.coupling.scattering:
            return 1, 0
        return 1 / self._scale, self.coupling.scattering / self._scale

    def feed_currents(self, radiating: Complexes, voltages: Complexes) -> Complexes:
        """i, from a and v_s."""
        of_current, of_voltage = self.feed_shares()
        return of_current * radiating + of_voltage * voltages if of_voltage else radiating

    def radiating_currents(self, feed: Complexes, voltages: Complexes) -> Complexes:
        """a, from i and v_s."""
        of_current, of_voltage = self.feed_shares()
        return (feed - of_voltage * voltages) / of_current if of_voltage else feed

    def opened(self, live: Mask) -> tuple[Mask, Complexes]:
        """With the other feeds open: the antennas that carry a current, and loads to add to C."""
        if not self.coupling.scattering:
            return live, np.zeros(len(live), complex)
        return np.ones(len(live), bool), np.where(live, 0, 1 / self.coupling.scattering)

    def radiating_in(self, layout: "LayoutNetwork", feed: Complexes) -> Complexes:
        """a, from i alone, in one layout of this network."""
        if not self.coupling.scattering:
            return feed

        def induced(currents: Complexes) -> Complexes:
            return (layout.voltages(currents) - self.diagonal * currents) / self._scale

        return radiating_by_products(self.coupling.scattering, induced, feed)

    @property
    def diagonal(self) -> complex:
        """That of C, under a law."""
        return self.coupling.self_impedance + self.loading

    def matrix(self, positions: Reals) -> Complexes:
        """C, as a new array."""
        return self.coupling.matrix(positions, self.loading)

    def port_matrix(self, positions: Reals) -> Complexes:
        """Z + loading·I, which takes the feed currents to the source voltages."""
        matrix = self.matrix(positions)
        if not self.coupling.scattering:
            return matrix
        is_own = np.eye(len(matrix), dtype=bool)
        return port_matrix(self.coupling, np.where(is_own, matrix, matrix / self._scale))


class LayoutNetwork(Protocol):
    """C for one layout, as a `MatrixNetwork` or a `products.ProductNetwork`."""

    def voltages(self, currents: Complexes) -> Complexes:
        """C·i."""

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        """C⁻¹·v_s with all feeds but the ``live`` ones open. ``near`` is a guess at the result."""

    def deficit(self) -> float:
        """Ohms by which a symmetric network, without its sources, falls short of passive, or 0."""


class MatrixNetwork:
    """A `LayoutNetwork` that holds its matrix."""

    def __init__(self, network: Network, positions: Reals) -> None:
        self._network = network
        self._matrix = network.matrix(positions)

    def voltages(self, currents: Complexes) -> Complexes:
        return self._matrix @ currents

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        matrix = self._matrix
        if not live.all():
            voltages = live * voltages
            live, loads = self._network.opened(live)
            matrix = matrix[live][:, live]
            matrix[np.diag_indices(len(matrix))] += loads[live]
        currents = np.zeros(len(voltages), complex)
        try:
            currents[live] = np.linalg.solve(matrix, voltages[live])
        except np.linalg.LinAlgError:
            raise errors.singular_network() from None
        return currents

    def deficit(self) -> float:
        resistance = self._matrix.real - self._network.source.real * np.eye(len(self._matrix))
        return passivity_deficit(resistance, abs(self._matrix.item(0) - self._network.source))
