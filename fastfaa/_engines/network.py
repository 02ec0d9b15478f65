"""The network of a layout as products, with no matrix."""

from typing import Any, Protocol

import numpy as np

from .._common.threads import spread
from .._common.types import Complexes, Indices, Reals
from ..kernels import direct as kernels
from . import impedance
from .impedance import Law, look_up
from .line_mesh import LineMesh, is_long_line
from .mesh import Mesh
from .neighbours import Neighbours
from .split import Split, far_kernel, far_law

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
        rows = impedance.padded_rows(self._positions, 2)
        rows[1, : len(currents)] = currents
        out = np.empty(len(wanted), complex)
        args = (self._law.values, self._law.guide, rows, wanted, out)
        time = PAIR_TIME * len(wanted) * len(currents)
        spread(kernels.mutual_voltages, kernels.mutual_voltages_parallel, time, *args)
        return out + self._diagonal * currents[wanted]

    def times(self, currents: Complexes) -> Complexes:
        """See `Network`."""
        return self._rows_times(np.arange(len(currents), dtype=np.int64), currents)

    def gradient(self, voltages: Complexes, currents: Complexes) -> Reals:
        """See `Network`."""
        return impedance.coupling(self._law, self._positions, voltages, currents)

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
