"""Sums along a line, by FFTs: its field on an even axis of directions, and its convolutions.

SciPy's FFT is imported on first use, since a plane's design does without it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from ..kernels.buffers import aligned
from ..kernels.fourier import gridding
from ..kernels.fourier.gridding import WIDTH
from .stencils import mesh_stencil, stencil_spectrum

# Beyond this length, in wavelengths, a line takes FFTs along it. On two axes, its table would
# take many parts.
LONG_LINE = 500.0
# Nanoseconds to spread and gather one antenna, and for each node's share of the FFTs (measured).
_ANTENNA_TIME = 30
_NODE_TIME = 50


class LineWaves:
    """Σ_n currents[n]·exp(j2π·x_n·k·step), for k from −``half`` to ``half``.

    The ``count`` antennas may lie anywhere, and ``step`` may be negative. The error is about 1e-14.
    One thread at a time may use an instance.
    """

    def __init__(self, step: float, half: int, count: int) -> None:
        import scipy.fft

        # Four nodes in the shortest period of the waves, which the stencil is made for.
        self._period = 4 * scipy.fft.next_fast_len(max(half, WIDTH), real=True)
        self._scale = self._period * step  # nodes a wavelength
        self._half = half
        self._correction = 1 / stencil_spectrum(np.arange(-half, half + 1) / self._period)
        self._corners = np.empty(count, np.int64)
        self._weights = aligned((count, 2 * WIDTH), np.float64)
        self._mesh = aligned((self._period + WIDTH,))

    def locate(self, x: Reals) -> None:
        """Take a layout, as (N,)."""
        gridding.locate_on_line(
            self._scale * x, self._period, mesh_stencil(), self._corners, self._weights
        )

    def _transform(self) -> Complexes:
        import scipy.fft

        return scipy.fft.ifft(self._mesh[: self._period], norm="forward", overwrite_x=True)

    def field(self, currents: Complexes, out: Complexes) -> None:
        """out ← the sum, for each k in order."""
        half = self._half
        gridding.spread_on_line(self._corners, self._weights, currents, self._mesh)
        sums = self._transform()
        np.multiply(sums[self._period - half :], self._correction[:half], out=out[:half])
        np.multiply(sums[: half + 1], self._correction[half:], out=out[half:])

    def adjoint(self, values: Complexes) -> Complexes:
        """The transpose: Σ_k values[k]·wave at each antenna, and its derivative in x, (2, N)."""
        half = self._half
        period = self._period
        mesh = self._mesh
        np.multiply(values[half:], self._correction[half:], out=mesh[: half + 1])
        mesh[half + 1 : period - half] = 0
        np.multiply(values[:half], self._correction[:half], out=mesh[period - half : period])
        mesh[:period] = self._transform()
        out = np.empty((2, len(self._corners)), complex)
        gridding.gather_on_line(self._corners, self._weights, mesh, out)
        out[1] *= self._scale
        return out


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
    """`Mesh` on one row of nodes, for any layout within ``extent``, of which one side is 0.

    There are ``rate`` nodes a wavelength. ``kernel`` is a function of the distance, and counts as 0
    from ``end`` on. Several threads may use an instance at once.
    """

    def __init__(
        self, extent: Reals, rate: float, kernel: Callable[[Reals], Complexes], end: float
    ) -> None:
        import scipy.fft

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
        gridding.locate_on_line(
            self._rate * (along - along.min()), self._period, mesh_stencil(), *places
        )
        return places

    def _convolved(self, places: Stencils, currents: Complexes) -> Complexes:
        """The sum and its derivative, counted in nodes, (2, N)."""
        import scipy.fft

        mesh = aligned((self._period + WIDTH,))
        gridding.spread_on_line(*places, currents, mesh)
        spectrum = scipy.fft.fft(mesh[: self._period], overwrite_x=True)
        spectrum *= self._spectrum
        mesh[: self._period] = scipy.fft.ifft(spectrum, overwrite_x=True)
        out = np.empty((2, len(currents)), complex)
        gridding.gather_on_line(*places, mesh, out)
        return out

    def convolve(self, places: Stencils, currents: Complexes) -> Complexes:
        """Σ_n K(r_m − r_n)·currents[n], for each antenna m."""
        return self._convolved(places, currents)[0]

    def slopes(self, places: Stencils, currents: Complexes) -> Complexes:
        """The derivatives of that sum in the observer's x and y, (2, N)."""
        out = np.zeros((2, len(currents)), complex)
        out[self._axis] = self._rate * self._convolved(places, currents)[1]
        return out
