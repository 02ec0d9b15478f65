"""Rows of the candidates' Gram and network matrices, laid out for `kernels.selection`."""

from typing import Protocol

import numpy as np

from .._types import Complexes, Indices, Reals
from ..kernels.selection import LANES


class Rows(Protocol):
    """Two tables, and where in them each candidate lies."""

    gram: Reals
    network: Reals
    diagonal: Reals  # of the Gram matrix
    offsets: Indices  # of each candidate, from the origin of a row
    blocks: Indices  # offsets of the runs of LANES entries that cover all candidates
    slots: Indices  # of each candidate, among the entries of those runs

    def origin(self, pick: int, port: int) -> int:
        """Make the rows of ``port``, chosen as number ``pick``, readable; say where they start."""


class DenseRows:
    """Rows of any two matrices, copied as their ports are picked."""

    def __init__(self, gram: Complexes, network: Complexes, count: int) -> None:
        self._matrices, self._size = (gram, network), len(gram)
        self.gram, self.network = np.zeros((2, 2, count * self._size + LANES))
        self.diagonal = gram.diagonal().real.copy()
        self.offsets = self.slots = np.arange(self._size, dtype=np.int64)
        self.blocks = self.offsets[::LANES].copy()

    def origin(self, pick: int, port: int) -> int:
        """See `Rows`."""
        window = slice(pick * self._size, (pick + 1) * self._size)
        for table, matrix in zip((self.gram, self.network), self._matrices, strict=True):
            table[0, window], table[1, window] = matrix[port].real, matrix[port].imag
        return window.start


class LatticeRows:
    """Rows for an nx × ny lattice, from the entries for each step between two of its points.

    ``gram`` and ``network`` are (2nx − 1, 2ny − 1), with the zero step in the middle.
    """

    def __init__(self, gram: Complexes, network: Complexes) -> None:
        if (
            gram.shape[1] == 1
        ):  # a line has the same indices either way; this way it fills the lanes
            gram, network = gram.T, network.T
        stride, self._middle = gram.shape[1], gram.size // 2
        nx, ny = (gram.shape[0] + 1) // 2, (stride + 1) // 2
        self.gram, self.network = np.zeros((2, 2, gram.size + LANES))
        for table, values in ((self.gram, gram), (self.network, network)):
            table[0, : gram.size], table[1, : gram.size] = values.real.ravel(), values.imag.ravel()
        self.diagonal = np.full(nx * ny, self.gram[0, self._middle])
        ix, iy = np.arange(nx, dtype=np.int64)[:, None], np.arange(ny, dtype=np.int64)
        self.offsets = (ix * stride + iy).ravel()
        self.blocks = (ix * stride + iy[::LANES]).ravel()
        self.slots = (ix * LANES * len(iy[::LANES]) + iy).ravel()

    def origin(self, pick: int, port: int) -> int:
        """See `Rows`."""
        return self._middle - int(self.offsets[port])
