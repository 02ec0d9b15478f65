"""The FFTs for the sums over the rows of a lattice, and the pick from which they pay."""

import math

import numpy as np

from .._common.types import Complexes, Indices
from ..kernels.dense import QUAD
from .buffers import aligned, padded
from .rows import Rows

# Nanoseconds for one entry of one direct sum (measured).
ENTRY_TIME = 0.2
# Nanoseconds for a convolution of P points, over P·log₂P (measured).
_BUTTERFLY_TIME = 0.35


def _length(side: int) -> tuple[int, int]:
    """The shortest FFT in which the steps between ``side`` points do not wrap onto each other."""
    span = QUAD
    while 7 * span < 2 * side - 1:
        span *= 4
    return -(-(2 * side - 1) // span), span


def convolution_time(lattice: tuple[int, int]) -> float:
    """Nanoseconds for one convolution."""
    points = math.prod(math.prod(_length(side)) for side in lattice)
    return _BUTTERFLY_TIME * points * math.log2(points)


def direct_picks(rows: Rows, count: int) -> int:
    """How many of ``count`` picks are cheaper with five direct sums than with seven FFTs."""
    if rows.lattice is None:
        return count
    picks = 7 * convolution_time(rows.lattice) / (5 * ENTRY_TIME * QUAD * len(rows.blocks))
    return count if 1.5 * picks > count else padded(int(picks), QUAD)  # a few would not repay it


def frequencies(radix: int, span: int) -> Indices:
    """The frequency at each place of the kernel's FFT."""
    reversed_bits = np.arange(span).reshape((2,) * (span.bit_length() - 1)).T.ravel()
    return (np.arange(radix)[:, None] + radix * reversed_bits).ravel()


def plan(rows: Rows, lattice: tuple[int, int]) -> tuple[Complexes, Indices, Complexes, Complexes]:
    """The spectra, sizes, turns and scratch that `kernels.lattice.step` takes."""
    nx, ny = lattice
    in_x, in_y = map(_length, lattice)
    across, along = math.prod(in_x), math.prod(in_y)
    longer = max(across, along)
    steps = np.ix_(np.arange(1 - nx, nx), np.arange(1 - ny, ny))
    spectra = aligned((3, across * along))
    for out, table in zip(spectra, (rows.gram, rows.network, rows.network.conj()), strict=True):
        cyclic = np.zeros((across, along), complex)
        cyclic[steps] = table[:-QUAD].reshape(2 * nx - 1, -1) / cyclic.size
        ordered = np.fft.fft2(cyclic)[np.ix_(frequencies(*in_x), frequencies(*in_y))]
        out[:] = ordered.reshape(-1, QUAD, along).transpose(0, 2, 1).ravel()
    sizes = np.array([[nx, *in_x], [padded(ny, QUAD), *in_y]], np.int64)
    periods = np.array([[across], [along]])
    turns = np.exp(-2j * np.pi * (np.arange(8 * longer) % periods / periods))
    return spectra, sizes, turns, aligned((2, (padded(ny, QUAD) + QUAD) * (longer + QUAD)))
