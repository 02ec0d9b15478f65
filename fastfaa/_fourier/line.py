"""The field of a line on an even axis of directions, and its adjoint, by one FFT each."""

import numpy as np
import scipy.fft

from .._checks.types import Complexes, Reals
from ..kernels.buffers import aligned
from ..kernels.fourier import gridding as kernels
from ..kernels.fourier.gridding import WIDTH
from .grid import stencil, stencil_spectrum


class LineWaves:
    """Σ_n currents[n]·exp(j2π·x_n·k·step), for k from −``half`` to ``half``.

    The ``count`` antennas may lie anywhere, and ``step`` may be negative. The error is about 1e-14.
    One thread at a time may use an instance.
    """

    def __init__(self, step: float, half: int, count: int) -> None:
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
        kernels.locate_on_line(
            self._scale * x, self._period, stencil(), self._corners, self._weights
        )

    def _transform(self) -> Complexes:
        return scipy.fft.ifft(self._mesh[: self._period], norm="forward", overwrite_x=True)

    def field(self, currents: Complexes, out: Complexes) -> None:
        """out ← the sum, for each k in order."""
        half = self._half
        kernels.spread_on_line(self._corners, self._weights, currents, self._mesh)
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
        kernels.gather_on_line(self._corners, self._weights, mesh, out)
        out[1] *= self._scale
        return out
