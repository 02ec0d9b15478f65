"""The quicker way to the network's products, for all the layouts within one extent."""

import contextlib

import numpy as np

from .._common import errors
from .._common.conventions import COINCIDENT
from .._common.geometry import closest_pair
from .._common.machine import memory_limit
from .._common.threads import blas_threads
from .._common.types import Complexes, Reals
from .impedance import Law
from .line_mesh import is_long_line, line_convolution_time
from .mesh import convolution_time, mesh_bytes
from .neighbours import TooCrowded
from .network import PAIR_TIME, DirectNetwork, MeshNetwork, Network, SplitLaw
from .split import USUAL_RADIUS, USUAL_RATE, neighbours_within, split_law
from .sweep import Sweep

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
        self.sweep = Sweep(positions)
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
