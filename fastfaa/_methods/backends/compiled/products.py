"""A problem's network as products, with no matrix."""

import functools

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse.linalg import LinearOperator, gmres

from ...._checks.errors import NotConverged
from ...._checks.types import Complexes, Mask, Reals
from ...._coupling.laws import CouplingLaw, NPort, require_covered
from ...._coupling.operator import LayoutNetwork, Networks
from ...._model.problem import Problem, loading, table_extent
from ...._model.sampling import sampling_of
from ...._runtime.machine import memory_limit
from ...._runtime.threads import blas_threads
from ..matrix_network import MatrixNetwork
from .network import law_of, network_matrix

# The error allowed in C·i. It passes into F at about its own size.
_TOLERANCE = 2e-8
# That allowed along a search, which takes a third of the near pairs.
_SEARCH_TOLERANCE = 1e-5
# A table that is too rough for these still guides a search, up to this error.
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
def _networks(
    coupling: str | CouplingLaw | NPort, extent: tuple[float, float], count: int, tolerance: float
) -> Networks:
    return Networks(law_of(coupling), np.array(extent), count, tolerance, _ROUGHEST)


def extent_for(problem: Problem, positions: Reals) -> Reals:
    """That of the tables, or a larger one that holds the layout. On a line it has no width."""
    usual = table_extent(problem)
    spans = np.ptp(positions, axis=0)
    excess = np.maximum(spans * (1 + 1e-9) / usual, 1)
    extent = usual * _GROWTH ** np.ceil(np.log(excess) / np.log(_GROWTH))
    return sampling_of(problem).narrowed(extent, spans)


def networks_of(problem: Problem, extent: Reals, count: int, in_full: bool) -> Networks:
    """For results if ``in_full``, and else for the steps of a search. Their users share them."""
    tolerance = _TOLERANCE if in_full else _SEARCH_TOLERANCE
    return _networks(problem.coupling, tuple(extent.tolist()), count, tolerance)


def layout_network(
    problem: Problem, networks: Networks, positions: Reals, in_range: bool = True
) -> LayoutNetwork:
    """``in_range`` holds the layout to a table's distances."""
    network = networks.at(positions, complex(loading(problem)))
    if in_range and isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions, network.least)
    return network


class ProductNetwork:
    """See `interface.Network`."""

    def __init__(self, problem: Problem, positions: Reals) -> None:
        networks = networks_of(
            problem, extent_for(problem, positions), len(positions), in_full=True
        )
        self._problem = problem
        self._positions = positions
        self._error = networks.error
        self._network = layout_network(problem, networks, positions)

    def voltages(self, currents: Complexes) -> Complexes:
        """See `interface.Network`."""
        self._network.hold_to(VOLTAGE_TOLERANCE, currents)
        return self._network.times(currents)

    def _by_gmres(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes | None:
        """None if it does not converge."""
        network = self._network
        order = network.sweep.order
        voltages = (live * voltages)[order]
        currents = (live * near)[order]
        live = live[order]

        def times(currents: Complexes) -> Complexes:
            return live * network.swept.times(live * currents.ravel())

        operator = LinearOperator((len(order), len(order)), times, dtype=complex)
        options = {"rtol": _RESIDUAL, "restart": _RESTART, "maxiter": _MOST_RESTARTS}
        missed = np.zeros(len(order), complex)
        for _ in range(_MOST_CORRECTIONS):
            currents, has_failed = gmres(operator, voltages - live * missed, currents, **options)
            if has_failed:
                break
            currents = live * currents
            rough = network.swept.times(currents)
            if network.direct.sampled_error(currents, rough + missed) <= _DRIVEN_TOLERANCE:
                return network.sweep.restored(currents)
            missed = network.direct.times(currents) - rough
        return None

    def currents(self, voltages: Complexes, live: Mask, near: Complexes) -> Complexes:
        """See `interface.Network`. By GMRES, or else by the matrix if that fits."""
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
        matrix = network_matrix(self._problem, self._positions)
        return MatrixNetwork(self._problem, matrix).currents(voltages, live, near)

    def deficit(self) -> float:
        """See `interface.Network`. Lanczos' least value is never under the true one."""
        source = self._problem.source_impedance.real
        count = len(self._positions)
        own = abs(law_of(self._problem.coupling).own)
        network = self._network.swept
        error = self._error
        if error > _LANCZOS_TOLERANCE:
            network = self._network.direct
            error = 0.0
        steps = _DIRECT_LANCZOS_STEPS if network is self._network.direct else _LANCZOS_STEPS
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


class DrivenProducts:
    """`mask.DrivenMatrix` with no matrix."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def place(self, positions: Reals) -> None:
        """Take a layout, which may break a coupling table's range."""
        p = self._problem
        networks = networks_of(p, extent_for(p, positions), len(positions), in_full=False)
        self._network = layout_network(p, networks, positions, in_range=False)

    def drive(self, currents: Complexes) -> float:
        """Take these currents, and return ‖C·i‖²."""
        self.currents = currents.copy()
        self.voltages = self._network.times(currents)
        return float(np.vdot(self.voltages, self.voltages).real)

    @property
    def reaction(self) -> Complexes:
        """The conjugate of CᴴC·i."""
        return self._network.times(self.voltages.conj())

    def adjoint(self, voltages: Complexes) -> Complexes:
        """Cᴴ·v."""
        return self._network.times(voltages.conj()).conj()

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """For the currents that were taken."""
        return self._network.gradient(voltages, self.currents)
