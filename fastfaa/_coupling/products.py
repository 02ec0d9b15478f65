"""The products of a problem's network for whatever layouts it meets, and the solves with them."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse.linalg import LinearOperator, gmres

from .._checks.errors import NotConverged
from .._checks.types import Complexes, Mask, Reals
from .._runtime.machine import memory_limit
from .._runtime.threads import blas_threads
from .interface import Coupling
from .network import MatrixNetwork, Network
from .operator import LayoutOperator, Operators

# The error allowed in C·i. It passes into F at about its own size.
_TOLERANCE = 2e-8
# That allowed along a search, which takes a third of the near pairs.
_SEARCH_TOLERANCE = 1e-5
# A table that is too rough for these still leads a search, up to this error.
_ROUGHEST = 0.03
# Voltages that are returned must be this close to the direct sum, or that is used.
VOLTAGE_TOLERANCE = 1e-7
# A side that a layout has outgrown is enlarged by a power of this, so that like layouts share it.
_GROWTH = 1.2
# Of the currents that given voltages drive: the residual, and the restarts of GMRES.
_RESIDUAL = 1e-7
_RESTART = 30
_MOST_RESTARTS = 200
# With a rough table they are corrected, at most this often, until their voltages are this exact.
_MOST_CORRECTIONS = 8
_DRIVEN_TOLERANCE = 1e-5
# Lanczos steps in the search for a negative resistance. A mesh with more than this error would
# hide a tenth of an ohm, and then fewer steps are taken by the direct sum.
_LANCZOS_STEPS = 300
_LANCZOS_TOLERANCE = 3e-4
_DIRECT_LANCZOS_STEPS = 40
# A resistance under this share of the self impedance is rounding.
_ROUNDING = 1e-7


@functools.lru_cache(maxsize=2)
def _operators(
    coupling: Coupling, extent: tuple[float, float], count: int, tolerance: float
) -> Operators:
    return Operators(coupling, np.array(extent), count, tolerance, _ROUGHEST)


class NetworkProducts(NamedTuple):
    """A network that stores no matrix.

    Attributes:
        extent: The sides of the box that holds the usual layouts.
        narrowed: From an extent and a layout's spans, to the extent without any needless side.
    """

    network: Network
    extent: Reals
    narrowed: Callable[[Reals, Reals], Reals]

    def extent_for(self, positions: Reals) -> Reals:
        """The usual extent, or a larger one that holds the layout."""
        spans = np.ptp(positions, axis=0)
        excess = np.maximum(spans * (1 + 1e-9) / self.extent, 1)
        extent = self.extent * _GROWTH ** np.ceil(np.log(excess) / np.log(_GROWTH))
        return self.narrowed(extent, spans)

    def at(self, positions: Reals, in_full: bool) -> LayoutOperator:
        """For a result if ``in_full``, and else for a step of a search."""
        tolerance = _TOLERANCE if in_full else _SEARCH_TOLERANCE
        extent = tuple(self.extent_for(positions).tolist())
        operators = _operators(self.network.coupling, extent, len(positions), tolerance)
        return operators.at(positions, self.network.loading)


class ProductNetwork:
    """A `LayoutNetwork` with no matrix."""

    def __init__(self, products: NetworkProducts, positions: Reals) -> None:
        self._network = products.network
        self._positions = positions
        self._operator = products.at(positions, in_full=True)
        self._network.coupling.require_known_for(positions, self._operator.least)

    def voltages(self, currents: Complexes) -> Complexes:
        self._operator.hold_to(VOLTAGE_TOLERANCE, currents)
        return self._operator.times(currents)

    def _by_gmres(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes | None:
        """None if it does not converge."""
        network = self._operator
        order = network.strips.order
        voltages = (live * voltages)[order]
        live, loads = self._network.opened(live[order])
        currents = live * near[order]

        def times(currents: Complexes) -> Complexes:
            return live * network.ordered.times(live * currents.ravel()) + loads * currents.ravel()

        operator = LinearOperator((len(order), len(order)), times, dtype=complex)
        options = {"rtol": _RESIDUAL, "restart": _RESTART, "maxiter": _MOST_RESTARTS}
        missed = np.zeros(len(order), complex)
        for _ in range(_MOST_CORRECTIONS):
            currents, has_failed = gmres(operator, voltages - live * missed, currents, **options)
            if has_failed:
                break
            currents = live * currents
            rough = network.ordered.times(currents)
            if network.direct.sampled_error(currents, rough + missed) <= _DRIVEN_TOLERANCE:
                return network.strips.restored(currents)
            missed = network.direct.times(currents) - rough
        return None

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        """By GMRES, or else by the matrix if that fits."""
        count = len(voltages)
        with blas_threads(0):
            currents = self._by_gmres(voltages, live, near)
        if currents is not None:
            return currents
        if 64.0 * count**2 > memory_limit():
            raise NotConverged(
                f"the currents of {count:,} antennas did not converge, and their matrix does not "
                "fit in memory: the network is nearly singular; add loss or source resistance"
            )
        return MatrixNetwork(self._network, self._positions).currents(voltages, live, near)

    def deficit(self) -> float:
        """Lanczos' least value is never under the true one."""
        source = self._network.source.real
        count = len(self._positions)
        own = abs(self._network.coupling.self_impedance)
        network = self._operator.ordered
        error = self._operator.error
        if error > _LANCZOS_TOLERANCE:
            network = self._operator.direct
            error = 0.0
        steps = _DIRECT_LANCZOS_STEPS if network is self._operator.direct else _LANCZOS_STEPS
        previous = np.zeros(count)
        vector = np.random.default_rng(0).standard_normal(count)
        vector /= np.linalg.norm(vector)
        diagonal: list[float] = []
        beside = [0.0]
        with blas_threads(0):
            for _ in range(min(steps, count)):
                product = network.times(vector.astype(complex)).real - source * vector
                diagonal.append(float(vector @ product))
                product -= diagonal[-1] * vector + beside[-1] * previous
                beside.append(float(np.linalg.norm(product)))
                if beside[-1] <= _ROUNDING * own:
                    break
                previous, vector = vector, product / beside[-1]
        least = float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[0])
        return -least if least < -max(_ROUNDING, 3 * error) * own else 0.0
