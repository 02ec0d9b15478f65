"""The pairs of antennas within a radius, over which the near part of z is a sparse matrix."""

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._runtime.machine import memory_limit
from .._runtime.threads import briskly_in_parallel
from ..kernels.buffers import padded
from ..kernels.coupling import neighbours as kernels
from ..kernels.dense import QUAD

# Cells across the radius. With two, half of the pairs that are tested are near.
_CELLS = 2
# Nanoseconds to test one pair, and for one entry of a product (measured).
_PAIR_TIME = 2
_ENTRY_TIME = 1
# Beyond this many pairs tested for each antenna, the matrix would be all but dense: 60 kB a row.
_MOST_TESTED = 2500
# Bytes for an entry, with its value, its slope and their temporaries.
_BYTES_PER_ENTRY = 60


def can_store(neighbours: float, count: int) -> bool:
    """Whether so many neighbours of each antenna leave most of the memory free."""
    size = _BYTES_PER_ENTRY * neighbours * count
    return 2 * neighbours < _MOST_TESTED and size < memory_limit() / 4


class TooCrowded(Exception):
    """The antennas have too many neighbours to store."""


def _sorted_into_cells(positions: Reals, radius: float) -> tuple[Indices, Indices]:
    """The antennas in the order of their cells, and the ranges that hold each one's neighbours."""
    side = max(radius / _CELLS, np.ptp(positions, axis=0).max() / 2**30)
    across, along = ((positions - positions.min(axis=0)) / side).astype(np.int64).T + _CELLS
    stride = along.max() + _CELLS + 1
    cells = across * stride + along
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    occupied, own = np.unique(cells, return_inverse=True)
    middles = occupied[:, None, None] + stride * np.arange(-_CELLS, _CELLS + 1)[:, None]
    bounds = middles + np.array([-_CELLS, _CELLS + 1])
    return order, np.searchsorted(cells, bounds)[own]


class Neighbours:
    """The pattern of a symmetric sparse matrix, without its diagonal.

    Attributes:
        distance: Of each entry's two antennas.
        steps: r_m − r_n of each, if they are asked for, filled up to whole quads.
    """

    def __init__(self, positions: Reals, radius: float, with_steps: bool) -> None:
        self._points = positions.view(complex)[:, 0]
        order, runs = _sorted_into_cells(positions, radius)
        tested = float((runs[..., 1] - runs[..., 0]).sum())
        if tested > _MOST_TESTED * len(positions):
            raise TooCrowded
        self._starts = np.zeros(len(positions) + 1, np.int64)

        def find(entries: int) -> None:
            self._columns = np.empty(entries, np.int32)
            self.distance = np.empty(entries)
            self.steps = np.ones(padded(entries, QUAD) * with_steps, complex)
            cells = (self._points[order], order, runs)
            args = (radius, *cells, self._starts, self._columns, self.distance, self.steps)
            briskly_in_parallel(kernels.find, _PAIR_TIME * tested, *args)

        find(0)
        np.cumsum(self._starts, out=self._starts)
        if self._starts[-1]:
            find(self._starts[-1])

    def add_product(self, values: Complexes, currents: Complexes, out: Complexes) -> None:
        """out += the matrix of these ``values`` times the currents."""
        args = (self._starts, self._columns, values, currents, out)
        time = _ENTRY_TIME * len(values)
        briskly_in_parallel(kernels.add_product, time, *args)

    def gradient(self, slopes: Complexes, voltages: Complexes, currents: Complexes) -> Reals:
        """`coupling_gradient` over these pairs alone. ``slopes`` is z′ as a row, or ∇z as two."""
        rows = np.column_stack([self._points, voltages.conj(), currents])
        out = np.empty(len(rows), complex)
        args = (self._starts, self._columns, self.distance, slopes, rows, out)
        briskly_in_parallel(kernels.gradient, _PAIR_TIME * len(self.distance), *args)
        return 2 * out.view(float).reshape(-1, 2)
