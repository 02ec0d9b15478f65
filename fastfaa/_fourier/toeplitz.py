"""Matrices over the ports of a lattice, whose entries depend only on the step between two ports."""

import numba
import numpy as np
import scipy.fft

from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import within_cores, worth_threads

# One thread's rough time for an entry of a two-dimensional FFT, in nanoseconds.
_ENTRY_TIME = 10


class Toeplitz:
    """M[m, n] = table[step from port n to port m], on an nx × ny lattice with index ix·ny + iy.

    The table is (2nx − 1, 2ny − 1), with the zero step in the middle. A product is a convolution,
    by FFTs in the given precision.
    """

    def __init__(self, table: Reals | Complexes, precision: type[np.complexfloating]) -> None:
        self._table = np.ascontiguousarray(table)
        self._precision = precision
        self._shape = nx, ny = (table.shape[0] + 1) // 2, (table.shape[1] + 1) // 2
        self.diagonal = table[nx - 1, ny - 1]
        periods = [scipy.fft.next_fast_len(steps) for steps in table.shape]
        wrapped = np.zeros(periods, complex)
        wrapped[np.ix_(np.arange(1 - nx, nx), np.arange(1 - ny, ny))] = table
        # With its largest entry scaled to 1, no table leaves the range of single precision.
        self._scale = float(np.abs(table).max())
        self._spectrum = scipy.fft.fft2(wrapped / self._scale).astype(precision)

    def block(self, ports: Indices) -> Complexes:
        """M[ports, ports], as a dense matrix."""
        ix, iy = np.divmod(ports, self._shape[1])
        offsets = ix * self._table.shape[1] + iy
        return self._table.take(self._table.size // 2 + offsets[:, None] - offsets)

    def times(self, ports: Indices, values: Reals | Complexes) -> Complexes:
        """M[:, ports]·values."""
        nx, ny = self._shape
        period_x, period_y = self._spectrum.shape
        largest = float(np.abs(values).max(initial=0)) or 1.0
        source = np.zeros(nx * ny, self._precision)
        source[ports] = values / largest
        # One axis at a time, which spares the transforms of the padding's columns.
        options = {"overwrite_x": True, "workers": self._workers()}
        columns = scipy.fft.fft(source.reshape(nx, ny), period_x, axis=0, **options)
        spectrum = scipy.fft.fft(columns, period_y, axis=1, **options)
        spectrum *= self._spectrum
        columns = scipy.fft.ifft(spectrum, axis=1, **options)[:, :ny]
        product = scipy.fft.ifft(columns, axis=0, **options)[:nx]
        return np.multiply(product, self._scale * largest, dtype=complex).ravel()

    def _workers(self) -> int:
        """As many threads as a kernel would use."""
        if not worth_threads(_ENTRY_TIME * self._spectrum.size):
            return 1
        return within_cores(numba.get_num_threads())
