"""Rows of the candidates' Gram and network matrices, laid out for `kernels.sums`."""

from typing import NamedTuple

import numpy as np

from .._common.types import Complexes, Indices
from ..kernels.dense import QUAD
from .buffers import padded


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
