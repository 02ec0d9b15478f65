"""Rows of the candidates' Gram and network matrices, laid out for `kernels.selection.sums`.

On a lattice the sums over those rows are convolutions, and from some pick on FFTs are cheaper.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices
from .._fourier.grid import frequencies
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD

# Nanoseconds for one entry of one direct sum (measured).
ENTRY_TIME = 0.2
# Nanoseconds for a convolution of P points, over P·log₂P (measured).
_BUTTERFLY_TIME = 0.35


class Rows(NamedTuple):
    """Two flat tables. The entry for ports s and c lies at ``origins[s] + offsets[c]``."""

    gram: Complexes
    network: Complexes
    origins: Indices
    offsets: Indices
    blocks: Indices  # the offsets of runs of four entries that cover all candidates
    slots: Indices  # of each candidate, among the entries of those runs
    lattice: tuple[int, int] | None = None


def dense_rows(gram: Complexes, network: Complexes) -> Rows:
    """The rows of any two matrices, read where they lie."""
    size = len(gram)
    ports = np.arange(size, dtype=np.int64)
    blocks = np.arange(0, size, QUAD, dtype=np.int64)
    slots = ports.copy()
    tables = [gram.reshape(-1), network.reshape(-1)]
    if size < QUAD:
        tables = [np.concatenate([table, np.zeros(QUAD)]) for table in tables]
    else:  # the last run steps back, so as to end with the row
        slots[blocks[-1] :] += blocks[-1] + QUAD - size
        blocks[-1] = size - QUAD
    return Rows(tables[0], tables[1], size * ports, ports, blocks, slots)


def lattice_rows(gram: Complexes, network: Complexes) -> Rows:
    """The rows of an nx × ny lattice, from the entries for each step between two of its points.

    ``gram`` and ``network`` are (2nx − 1, 2ny − 1), with the zero step in the middle.
    """
    if gram.shape[1] == 1:  # a line has the same indices either way; this way it fills the runs
        gram = gram.T
        network = network.T
    stride = gram.shape[1]
    nx = (len(gram) + 1) // 2
    ny = (stride + 1) // 2
    tables = np.zeros((2, gram.size + QUAD), complex)
    tables[0, : gram.size] = gram.ravel()
    tables[1, : gram.size] = network.ravel()
    ix = np.arange(nx, dtype=np.int64)[:, None]
    iy = np.arange(ny, dtype=np.int64)
    offsets = (ix * stride + iy).ravel()
    blocks = (ix * stride + iy[::QUAD]).ravel()
    slots = (ix * padded(ny, QUAD) + iy).ravel()
    return Rows(tables[0], tables[1], gram.size // 2 - offsets, offsets, blocks, slots, (nx, ny))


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


def plan(rows: Rows, lattice: tuple[int, int]) -> tuple[Complexes, Indices, Complexes, Complexes]:
    """The spectra, sizes, turns and scratch that `kernels.selection.sums.step` takes."""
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
