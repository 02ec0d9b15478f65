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
from .._runtime.threads import blas_threads
from .interface import Coupling
from .neighbours import Neighbours, TooCrowded
from .split import (
    USUAL_RADIUS,
    USUAL_RATE,
    Split,
    far_kernel,
    far_tables,
    neighbours_within,
    split_law,
)
from .tables import PRODUCT_TIME, LawTables

# A mesh with this error leads a search as well as an exact one.
_GOOD_FOR_A_SEARCH = 1e-3
# Rows at which a product is held to the direct sum.
_SAMPLED_ROWS = 48


class Products(Protocol):
    """C for one layout. It is symmetric."""

    def times(self, currents: Complexes) -> Complexes:
        """C·i."""

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """`coupling_gradient`."""


class DirectSums:
    """By sums over all pairs: exact for any law and any layout, at N_a² a product."""

    def __init__(self, coupling: Coupling, positions: Reals, loading: complex) -> None:
        self._coupling = coupling
        self._positions = positions
        self._diagonal = coupling.self_impedance + loading

    def _rows_times(self, wanted: Indices, currents: Complexes) -> Complexes:
        induced = self._coupling.induced_voltages(self._positions, wanted, currents)
        return induced + self._diagonal * currents[wanted]

    def times(self, currents: Complexes) -> Complexes:
        return self._rows_times(np.arange(len(currents), dtype=np.int64), currents)

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        return self._coupling.gradient(self._positions, voltages, currents)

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

    def __init__(self, law: LawTables, split: Split, extent: Reals) -> None:
        self.law = law
        self.split = split
        self.mesh: LineMesh | _PlaneMesh
        if is_long_line(extent):
            self.mesh = LineMesh(extent, split.rate, split.far, split.end)
        else:
            self.mesh = _PlaneMesh(split, extent)
        self.far = far_tables(split, law.is_directional)


class MeshSums:
    """The far part of z on a mesh, and what it leaves as a sparse matrix: N_a·log N_a a product.

    Attributes:
        least: The least distance between two antennas, or ∞ if that is beyond the radius.
    """

    def __init__(self, shared: SplitLaw, positions: Reals, loading: complex) -> None:
        self._shared = shared
        self._places = shared.mesh.place(positions)
        self._neighbours = Neighbours(positions, shared.split.radius, shared.law.is_directional)
        self.least = float(self._neighbours.distance.min(initial=np.inf))
        self._near = self._near_part(derivative=False)[0]
        self._diagonal = shared.law.own + loading - shared.far.own

    def _near_part(self, derivative: bool) -> Complexes:
        """One row; or two, for the slopes of a law of the step."""
        law, far = self._shared.law, self._shared.far
        if not law.is_directional:
            distance = self._neighbours.distance
            values = law.look_up(distance, derivative)
            values -= far.look_up(distance, derivative)
            return values[None]
        values = law.in_quads(self._neighbours.steps, derivative)
        values -= far.in_quads(self._neighbours.steps, derivative)
        return values

    def times(self, currents: Complexes) -> Complexes:
        shared = self._shared
        out = shared.mesh.convolve(self._places, currents)
        out += self._diagonal * currents
        self._neighbours.add_product(self._near, currents, out)
        return out

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """Antenna m feels v̄_m·∇(Z·i) + i_m·∇(Z·v̄)."""
        shared = self._shared
        conjugate = voltages.conj()
        far = conjugate * shared.mesh.slopes(self._places, currents)
        far += currents * shared.mesh.slopes(self._places, conjugate)
        near = self._neighbours.gradient(self._near_part(derivative=True), voltages, currents)
        return near + 2 * far.real.T


class LayoutOperator:
    """`Products` that take the antennas in the user's order.

    Attributes:
        strips: The order inside.
        ordered: The network in that order: on the mesh, or else the same as ``direct``.
        direct: The exact one, in that order.
        error: The estimate of the `Split`, or 0 if there is none.
        least: The least distance between two antennas, or None if it was not found on the way.
    """

    def __init__(
        self, coupling: Coupling, shared: SplitLaw | None, positions: Reals, loading: complex
    ) -> None:
        self.error = shared.split.error if shared else 0.0
        self.strips = StripOrder(positions)
        self.direct = DirectSums(coupling, self.strips.positions, loading)
        self.ordered: Products = self.direct
        if shared is not None:
            with contextlib.suppress(TooCrowded):
                self.ordered = MeshSums(shared, self.strips.positions, loading)
        least = self.ordered.least if isinstance(self.ordered, MeshSums) else 0.0
        if least <= COINCIDENT:
            least, first, _ = closest_pair(positions)
            if least <= COINCIDENT:
                raise errors.coincident(positions, first)
        self.least = least if least < np.inf else None

    def times(self, currents: Complexes) -> Complexes:
        return self.strips.restored(self.ordered.times(currents[self.strips.order]))

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        order = self.strips.order
        return self.strips.restored(self.ordered.gradient(voltages[order], currents[order]))

    def hold_to(self, tolerance: float, currents: Complexes) -> None:
        """Leave the mesh, unless its product with these currents is within the tolerance."""
        if self.ordered is not self.direct:
            currents = currents[self.strips.order]
            if not self.direct.sampled_error(currents, self.ordered.times(currents)) <= tolerance:
                self.ordered = self.direct


def _pulls_across(law: LawTables, extent: Reals) -> bool:
    """Whether z has a slope across a line of this extent, which that line's mesh would miss."""
    across = int(extent[0] > 0)
    steps = np.linspace(1, 4, 8, dtype=complex) * (1 if across else 1j)
    slopes = np.abs(law.at_steps(steps, derivative=True))
    return bool(slopes[across].max() > 1e-9 * slopes.max())


def _mesh_pays(law: LawTables, extent: Reals, count: int) -> bool:
    direct_time = law.cost * PRODUCT_TIME * count**2
    near_pairs = count * float(neighbours_within(np.array(USUAL_RADIUS), extent, count))
    near_time = 2 * PRODUCT_TIME * near_pairs / 3
    if is_long_line(extent):
        is_quicker = line_convolution_time(extent, USUAL_RATE, count) + near_time < direct_time
        return is_quicker and not _pulls_across(law, extent)
    time = convolution_time(extent, USUAL_RATE, count) + near_time
    return time < direct_time and mesh_bytes(extent, USUAL_RATE) < memory_limit() / 2


class Operators:
    """The quicker way to the products, for all layouts of ``count`` antennas within one extent.

    That is the direct sum or, for a compiled law, the mesh. The mesh aims at the ``tolerance``.
    A table may be too rough for that, and it still serves if its error is under ``roughest``.
    """

    def __init__(
        self, coupling: Coupling, extent: Reals, count: int, tolerance: float, roughest: float
    ) -> None:
        self._coupling = coupling
        self._shared: SplitLaw | None = None
        law = coupling.tables
        if law is not None and _mesh_pays(law, extent, count):
            with blas_threads(0):
                split = split_law(law, extent, count, tolerance, min(roughest, _GOOD_FOR_A_SEARCH))
            if split.error <= roughest:
                self._shared = SplitLaw(law, split, extent)

    def at(self, positions: Reals, loading: complex) -> LayoutOperator:
        """Raises ValueError if two antennas coincide."""
        return LayoutOperator(self._coupling, self._shared, positions, loading)


class CorrectedSums:
    """A rough network that is made exact for the few currents that matter.

    With E the exact network less the rough one, Q an orthonormal basis of those currents and Y =
    E·Q, the correction Y·Qᴴ + Q̄·Yᵀ − Q̄·(QᵀY)·Qᴴ is symmetric as E is, and equals E on Q. Currents
    that are a step δ away are then wrong by only E·δ.

    Its products cost as much as the rough one's, and each `match` one exact product.
    """

    def __init__(self, rough: Products, exact: Products, count: int) -> None:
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
