"""Rows of the candidates' Gram and network matrices, laid out for `kernels.sums`."""

import math
from typing import NamedTuple

import numpy as np

from .._threads import spread
from .._types import Complexes, Indices, Reals
from ..kernels import sums as kernels
from ..kernels.dense import QUAD
from .buffers import aligned, padded

# Nanoseconds (measured): for one entry of one direct sum, and for a convolution of P points, over
# P·log₂P.
ENTRY_TIME, _BUTTERFLY_TIME = 0.15, 0.3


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
    ports, blocks = np.arange(size, dtype=np.int64), np.arange(0, size, QUAD, dtype=np.int64)
    slots, tables = ports.copy(), [gram.reshape(-1), network.reshape(-1)]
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
        gram, network = gram.T, network.T
    stride = gram.shape[1]
    nx, ny = (len(gram) + 1) // 2, (stride + 1) // 2
    tables = np.zeros((2, gram.size + QUAD), complex)
    tables[0, : gram.size], tables[1, : gram.size] = gram.ravel(), network.ravel()
    ix, iy = np.arange(nx, dtype=np.int64)[:, None], np.arange(ny, dtype=np.int64)
    offsets, blocks = (ix * stride + iy).ravel(), (ix * stride + iy[::QUAD]).ravel()
    slots = (ix * padded(ny, QUAD) + iy).ravel()
    return Rows(tables[0], tables[1], gram.size // 2 - offsets, offsets, blocks, slots, (nx, ny))


def _lengths(lattice: tuple[int, int]) -> tuple[int, int]:
    """The FFTs' lengths: powers of 2 that hold each side twice."""
    across, along = (2 << (padded(side, QUAD) - 1).bit_length() for side in lattice)
    return across, along


def _convolution_time(lattice: tuple[int, int]) -> float:
    points = math.prod(_lengths(lattice))
    return _BUTTERFLY_TIME * points * math.log2(points)


def direct_picks(rows: Rows, count: int) -> int:
    """How many of ``count`` picks are cheaper with five direct sums than with seven FFTs."""
    if rows.lattice is None:
        return count
    picks = 7 * _convolution_time(rows.lattice) / (5 * ENTRY_TIME * QUAD * len(rows.blocks))
    return count if 1.5 * picks > count else padded(int(picks), QUAD)  # a few would not repay it


def _bit_reversed(length: int) -> Indices:
    return np.arange(length).reshape((2,) * (length.bit_length() - 1)).T.ravel()


class Convolver:
    """Sums over the rows of a lattice by FFT."""

    def __init__(self, rows: Rows, lattice: tuple[int, int]) -> None:
        nx, ny = lattice
        across, along = _lengths(lattice)
        longer, self._shape = max(across, along), (-1, nx, padded(ny, QUAD))

        def spectrum(table: Complexes) -> Complexes:
            cyclic = np.zeros((across, along), complex)
            steps = np.ix_(np.arange(1 - nx, nx), np.arange(1 - ny, ny))
            cyclic[steps] = table[:-QUAD].reshape(2 * nx - 1, -1) / cyclic.size
            ordered = np.fft.fft2(cyclic)[np.ix_(_bit_reversed(across), _bit_reversed(along))]
            return ordered.reshape(-1, QUAD, along).transpose(0, 2, 1)

        self._spectra = aligned((6, across // QUAD, along, QUAD))
        self._spectra[:2], self._spectra[3:] = spectrum(rows.gram), spectrum(rows.network)
        self._spectra[2] = spectrum(rows.network.conj())
        # What the three sums of a call are over: G, G and the conjugate of C; or C throughout.
        self.over_gram, self.over_network = self._spectra[:3], self._spectra[3:]
        halves: Reals = 2.0 ** np.floor(np.log2(np.maximum(np.arange(longer), 1)))
        self._roots = np.exp(-1j * np.pi * (np.arange(longer) / halves - 1))
        self._scratch = aligned((3, padded(ny, QUAD) + QUAD, longer + QUAD))
        self._time = _convolution_time(lattice)

    def __call__(
        self, spectra: Complexes, slots: Indices, count: int, weights: Complexes, out: Complexes
    ) -> None:
        """Fill each row of ``out`` with the sum that the same row of ``weights`` asks for."""
        args = (
            spectra,
            self._roots,
            slots,
            count,
            weights,
            self._scratch,
            out.reshape(self._shape),
        )
        spread(kernels.convolve, kernels.convolve_parallel, self._time * (len(out) - 1), *args)
