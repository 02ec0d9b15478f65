"""`Mesh` for a long line along x or y: convolutions with an even kernel, on one row of nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._checks.types import Complexes, Indices, Reals
from ..kernels.buffers import aligned
from ..kernels.fourier import gridding as kernels
from ..kernels.fourier.gridding import WIDTH
from .grid import LONG_LINE, stencil, stencil_spectrum

# Nanoseconds to spread and gather one antenna, and for each node's share of the FFTs (measured).
_ANTENNA_TIME = 30
_NODE_TIME = 50


class Stencils(NamedTuple):
    """A layout on the mesh, as `kernels.fourier.gridding.locate_on_line` gives it."""

    corners: Indices
    weights: Reals


def is_long_line(extent: Reals) -> bool:
    """Whether layouts of this extent take a `LineMesh`."""
    return bool(extent.min() == 0 and extent.max() > LONG_LINE)


def line_convolution_time(extent: Reals, rate: float, count: int) -> float:
    """Roughly, in nanoseconds."""
    return _ANTENNA_TIME * count + _NODE_TIME * rate * float(extent.max())


class LineMesh:
    """Nodes at ``rate`` a wavelength, for any layout within ``extent``, of which one side is 0.

    ``kernel`` is a function of the distance, and counts as 0 from ``end`` on. Several threads may
    use an instance at once.
    """

    def __init__(
        self, extent: Reals, rate: float, kernel: Callable[[Reals], Complexes], end: float
    ) -> None:
        self._axis = int(np.argmax(extent))
        self._rate = rate
        nodes = int(max(extent.max(), end) * rate) + WIDTH + 1
        self._period = period = 4 * scipy.fft.next_fast_len(nodes // 2 + 1, real=True)
        turns = np.abs(scipy.fft.fftfreq(period))
        distance = turns * period / rate
        cyclic = np.where(distance < end, kernel(np.minimum(distance, end)), 0)
        self._spectrum = scipy.fft.fft(cyclic) / stencil_spectrum(turns) ** 2

    def place(self, positions: Reals) -> Stencils:
        """Of a layout, (N, 2), which may lie anywhere."""
        along = positions[:, self._axis]
        places = Stencils(np.empty(len(along), np.int64), aligned((len(along), 2 * WIDTH), float))
        kernels.locate_on_line(self._rate * (along - along.min()), self._period, stencil(), *places)
        return places

    def _convolved(self, places: Stencils, currents: Complexes) -> Complexes:
        """The sum and its derivative, counted in nodes, (2, N)."""
        mesh = aligned((self._period + WIDTH,))
        kernels.spread_on_line(*places, currents, mesh)
        spectrum = scipy.fft.fft(mesh[: self._period], overwrite_x=True)
        spectrum *= self._spectrum
        mesh[: self._period] = scipy.fft.ifft(spectrum, overwrite_x=True)
        out = np.empty((2, len(currents)), complex)
        kernels.gather_on_line(*places, mesh, out)
        return out

    def convolve(self, places: Stencils, currents: Complexes) -> Complexes:
        """Σ_n K(r_m − r_n)·currents[n], for each antenna m."""
        return self._convolved(places, currents)[0]

    def slopes(self, places: Stencils, currents: Complexes) -> Complexes:
        """The derivatives of that sum in the observer's x and y, (2, N)."""
        out = np.zeros((2, len(currents)), complex)
        out[self._axis] = self._rate * self._convolved(places, currents)[1]
        return out
