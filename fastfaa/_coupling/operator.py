"""The network of a layout as products, with no matrix."""

import contextlib
from typing import Any, Protocol

import numpy as np

from .._checks import errors
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Indices, Reals
from .._fourier.line import LineMesh, is_long_line, line_convolution_time
from .._fourier.mesh import Mesh, StripOrder, convolution_time, mesh_bytes
from .._geometry.apertures import closest_pair
from .._runtime.machine import memory_limit
from .._runtime.threads import blas_threads, in_parallel
from ..kernels.coupling import impedance as kernels
from . import matrix
from .matrix import Law, look_up
from .neighbours import Neighbours, TooCrowded
from .split import (
    USUAL_RADIUS,
    USUAL_RATE,
    Split,
    far_kernel,
    far_law,
    neighbours_within,
    split_law,
)

# Nanoseconds for one pair of the direct sum.
PAIR_TIME = 3
# Rows at which a product is held to the direct sum.
_SAMPLED_ROWS = 48


class Network(Protocol):
    """C for one layout. It is symmetric."""

    def times(self, currents: Complexes) -> Complexes:
        """C·i."""

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """`coupling_gradient`."""


class DirectNetwork:
    """By sums over all pairs: exact for any law and any layout, at N_a² a product."""

    def __init__(self, law: Law, positions: Reals, loading: complex) -> None:
        self._law = law
        self._positions = positions
        self._diagonal = law.own + loading

    def _rows_times(self, wanted: Indices, currents: Complexes) -> Complexes:
        rows = matrix.padded_rows(self._positions, 2)
        rows[1, : len(currents)] = currents
        out = np.empty(len(wanted), complex)
        args = (self._law.values, self._law.guide, rows, wanted, out)
        time = PAIR_TIME * len(wanted) * len(currents)
        in_parallel(kernels.mutual_voltages, kernels.mutual_voltages_parallel, time, *args)
        return out + self._diagonal * currents[wanted]

    def times(self, currents: Complexes) -> Complexes:
        """See `Network`."""
        return self._rows_times(np.arange(len(currents), dtype=np.int64), currents)

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """See `Network`."""
        return matrix.coupling(self._law, self._positions, voltages, currents)

    def sampled_error(self, currents: Complexes, voltages: Complexes) -> float:
        """How far the voltages are from C·i, as a share of their norm, judged by a few rows."""
        count = len(currents)
        wanted = np.random.default_rng(0).choice(count, min(_SAMPLED_ROWS, count), replace=False)
        misses = self._rows_times(wanted, currents) - voltages[wanted]
        power = max(np.mean(np.abs(voltages) ** 2), 1e-300)
        return float(np.sqrt(np.mean(np.abs(misses) ** 2) / power))


class _PlaneMesh:
    """A `Mesh` with one kernel, as a `LineMesh` has."""

    def __init__(self, split: Split, extent: Reals) -> None:
        self._mesh = Mesh(extent, split.rate)
        self._spectrum = self._mesh.spectrum(far_kernel(split, self._mesh))

    def place(self, positions: Reals) -> Any:
        return self._mesh.place(positions)

    def convolve(self, places: Any, currents: Complexes) -> Complexes:
        return self._mesh.convolve(places, self._spectrum, currents)

    def slopes(self, places: Any, currents: Complexes) -> Complexes:
        return self._mesh.slopes(places, self._spectrum, currents)


class SplitLaw:
    """What the networks of all layouts within one extent share.

    Attributes:
        law, split: As given.
        mesh: Which carries the far part.
        far: The far part inside the radius.
    """

    def __init__(self, law: Law, split: Split, extent: Reals) -> None:
        self.law = law
        self.split = split
        self.mesh: LineMesh | _PlaneMesh
        if is_long_line(extent):
            self.mesh = LineMesh(extent, split.rate, split.far, split.end)
        else:
            self.mesh = _PlaneMesh(split, extent)
        self.far = far_law(split)


class MeshNetwork:
    """The far part of z on a mesh, and what it leaves as a sparse matrix: N_a·log N_a a product.

    Attributes:
        least: The least distance between two antennas, or ∞ if that is beyond the radius.
    """

    def __init__(self, shared: SplitLaw, positions: Reals, loading: complex) -> None:
        self._shared = shared
        self._places = shared.mesh.place(positions)
        self._neighbours = Neighbours(positions, shared.split.radius)
        self.least = float(self._neighbours.distance.min(initial=np.inf))
        self._near = self._near_part(derivative=False)
        self._diagonal = shared.law.own + loading - shared.far.own

    def _near_part(self, derivative: bool) -> Complexes:
        distance = self._neighbours.distance
        values = look_up(self._shared.law, distance, derivative)
        values -= look_up(self._shared.far, distance, derivative)
        return values

    def times(self, currents: Complexes) -> Complexes:
        """See `Network`."""
        shared = self._shared
        out = shared.mesh.convolve(self._places, currents)
        out += self._diagonal * currents
        self._neighbours.add_product(self._near, currents, out)
        return out

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """See `Network`. Antenna m feels v̄_m·∇(Z·i) + i_m·∇(Z·v̄)."""
        shared = self._shared
        conjugate = voltages.conj()
        far = conjugate * shared.mesh.slopes(self._places, currents)
        far += currents * shared.mesh.slopes(self._places, conjugate)
        near = self._neighbours.gradient(self._near_part(derivative=True), voltages, currents)
        return near + 2 * far.real.T


# The quicker way to the network's products, for all the layouts within one extent.


# A mesh with this error guides a search as well as an exact one.
_GOOD_GUIDE = 1e-3


class LayoutNetwork:
    """A `Network` that takes the antennas in the user's order.

    Attributes:
        sweep: The order inside.
        swept: The network in that order: on the mesh, or else the same as ``direct``.
        direct: The exact one, in that order.
        least: The least distance between two antennas, or None if it was not found on the way.
    """

    def __init__(
        self, law: Law, shared: SplitLaw | None, positions: Reals, loading: complex
    ) -> None:
        self.sweep = StripOrder(positions)
        self.direct = DirectNetwork(law, self.sweep.positions, loading)
        self.swept: Network = self.direct
        if shared is not None:
            with contextlib.suppress(TooCrowded):
                self.swept = MeshNetwork(shared, self.sweep.positions, loading)
        least = self.swept.least if isinstance(self.swept, MeshNetwork) else 0.0
        if least <= COINCIDENT:
            least, first, _ = closest_pair(positions)
            if least <= COINCIDENT:
                raise errors.coincident(positions, first)
        self.least = least if least < np.inf else None

    def times(self, currents: Complexes) -> Complexes:
        """See `Network`."""
        return self.sweep.restored(self.swept.times(currents[self.sweep.order]))

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """See `Network`."""
        order = self.sweep.order
        return self.sweep.restored(self.swept.gradient(voltages[order], currents[order]))

    def hold_to(self, tolerance: float, currents: Complexes) -> None:
        """Leave the mesh, unless its product with these currents is within the tolerance."""
        if self.swept is not self.direct:
            currents = currents[self.sweep.order]
            if not self.direct.sampled_error(currents, self.swept.times(currents)) <= tolerance:
                self.swept = self.direct


def _mesh_pays(extent: Reals, count: int) -> bool:
    near_pairs = count * float(neighbours_within(np.array(USUAL_RADIUS), extent, count))
    near_time = 2 * PAIR_TIME * near_pairs / 3
    if is_long_line(extent):
        return line_convolution_time(extent, USUAL_RATE, count) + near_time < PAIR_TIME * count**2
    time = convolution_time(extent, USUAL_RATE, count) + near_time
    return time < PAIR_TIME * count**2 and mesh_bytes(extent, USUAL_RATE) < memory_limit() / 2


class Networks:
    """For ``count`` antennas. They take the mesh if it is quicker than the direct sum.

    It aims at the ``tolerance``. A table may be too rough for that, and then the mesh still serves
    if its error is under ``roughest``.

    Attributes:
        error: The estimate of `Split`, or 0 for the direct sum.
    """

    def __init__(
        self, law: Law, extent: Reals, count: int, tolerance: float, roughest: float
    ) -> None:
        self.error = 0.0
        self._law = law
        self._shared: SplitLaw | None = None
        if _mesh_pays(extent, count):
            with blas_threads(0):
                split = split_law(law, extent, count, tolerance, min(roughest, _GOOD_GUIDE))
            if split.error <= roughest:
                self._shared = SplitLaw(law, split, extent)
                self.error = split.error

    def at(self, positions: Reals, loading: complex) -> LayoutNetwork:
        """Raises ValueError if two antennas coincide."""
        return LayoutNetwork(self._law, self._shared, positions, loading)


# A rough network that is made exact for the few currents that matter.
#
# With E the exact network less the rough one, Q an orthonormal basis of those currents and Y = E·Q,
# the correction Y·Qᴴ + Q̄·Yᵀ − Q̄·(QᵀY)·Qᴴ is symmetric as E is, and equals E on Q. Currents that
# are a step δ away are then wrong by only E·δ.


class CorrectedNetwork:
    """Its products cost as much as the rough one's, and each `match` one exact product."""

    def __init__(self, rough: Network, exact: Network, count: int) -> None:
        self._rough = rough
        self._exact = exact
        self._basis = np.zeros((0, count), complex)  # Qᵀ
        self._misses = np.zeros((0, count), complex)  # Yᵀ

    def match(self, currents: Complexes) -> None:
        """Be exact for these currents too."""
        new = currents
        for _ in range(2):  # once would leave rounding, where most of them is known
            new = new - (self._basis.conj() @ new) @ self._basis
        size = np.linalg.norm(new)
        if size > 1e-13 * np.linalg.norm(currents):
            new = new / size
            miss = self._exact.times(new) - self._rough.times(new)
            self._basis = np.vstack([self._basis, new])
            self._misses = np.vstack([self._misses, miss])

    def times(self, currents: Complexes) -> Complexes:
        """C·i."""
        basis = self._basis
        known = (basis.conj() @ currents) @ self._misses
        mirrored = (self._misses @ currents - basis @ known) @ basis.conj()
        return self._rough.times(currents) + known + mirrored
