"""Sums over the rows of a lattice by FFT, and the pick from which they pay."""

import math

import numpy as np

from .._threads import IN_A_RUN, spread
from .._types import Complexes, Indices
from ..kernels import convolution as kernels
from ..kernels.dense import QUAD
from .buffers import aligned, padded
from .rows import Rows

# Nanoseconds (measured): for one entry of one direct sum, and for a convolution of P points, over
# P·log₂P.
ENTRY_TIME, _BUTTERFLY_TIME = 0.2, 0.35


def _length(side: int) -> kernels.Length:
    """The shortest FFT in which the steps between ``side`` points do not wrap onto each other."""
    span = QUAD
    while 7 * span < 2 * side - 1:
        span *= 4
    return -(-(2 * side - 1) // span), span


def _convolution_time(lattice: tuple[int, int]) -> float:
    points = math.prod(math.prod(_length(side)) for side in lattice)
    return _BUTTERFLY_TIME * points * math.log2(points)


def direct_picks(rows: Rows, count: int) -> int:
    """How many of ``count`` picks are cheaper with five direct sums than with seven FFTs."""
    if rows.lattice is None:
        return count
    picks = 7 * _convolution_time(rows.lattice) / (5 * ENTRY_TIME * QUAD * len(rows.blocks))
    return count if 1.5 * picks > count else padded(int(picks), QUAD)  # a few would not repay it


def _frequencies(radix: int, span: int) -> Indices:
    """The frequency at each place of the kernel's FFT."""
    reversed_bits = np.arange(span).reshape((2,) * (span.bit_length() - 1)).T.ravel()
    return (np.arange(radix)[:, None] + radix * reversed_bits).ravel()


class Convolver:
    """The spectra and the work space for the ``rows`` of a lattice.

    The three sums of a call are `over_network`, or `over_gram`: G, G and the conjugate of C.
    """

    def __init__(self, rows: Rows, lattice: tuple[int, int]) -> None:
        nx, ny = lattice
        self._lengths = in_x, in_y = _length(nx), _length(ny)
        across, along = math.prod(in_x), math.prod(in_y)
        longer, self._shape = max(across, along), (-1, nx, padded(ny, QUAD))

        def spectrum(table: Complexes) -> Complexes:
            cyclic = np.zeros((across, along), complex)
            steps = np.ix_(np.arange(1 - nx, nx), np.arange(1 - ny, ny))
            cyclic[steps] = table[:-QUAD].reshape(2 * nx - 1, -1) / cyclic.size
            ordered = np.fft.fft2(cyclic)[np.ix_(_frequencies(*in_x), _frequencies(*in_y))]
            return ordered.reshape(-1, QUAD, along).transpose(0, 2, 1)

        spectra = aligned((6, across // QUAD, along, QUAD))
        spectra[:2], spectra[3:] = spectrum(rows.gram), spectrum(rows.network)
        spectra[2] = spectrum(rows.network.conj())
        self.over_gram, self.over_network = spectra[:3], spectra[3:]
        periods = np.array([[across], [along]])
        self._turns = np.exp(-2j * np.pi * (np.arange(8 * longer) % periods / periods))
        self._scratch = aligned((3, padded(ny, QUAD) + QUAD, longer + QUAD))
        self._time = IN_A_RUN * _convolution_time(lattice)

    def __call__(
        self, spectra: Complexes, slots: Indices, count: int, weights: Complexes, out: Complexes
    ) -> None:
        """Fill each row of ``out`` with the sum that the same row of ``weights`` asks for."""
        plan = (spectra, self._lengths, self._turns)
        args = (*plan, slots, count, weights, self._scratch, out.reshape(self._shape))
        spread(kernels.convolve, kernels.convolve_parallel, self._time * (len(out) - 1), *args)
