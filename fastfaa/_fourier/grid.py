"""The field on a symmetric grid of directions, and its adjoint, through equivalent currents."""

import functools
from typing import Any

import numpy as np

from .._checks.types import Complexes, Reals
from .._runtime.threads import table_once
from ..kernels.buffers import aligned, padded
from ..kernels.fourier import grid, gridding
from ..kernels.fourier.gridding import TERMS, WIDTH
from .symmetric import SymmetricSums, reversed_sums, second_axis_first
from .waves import axis_waves

# Beyond this length, in wavelengths, a line takes FFTs along it. On two axes, its table would
# take many parts.
LONG_LINE = 500.0
# Nodes in the shortest period of the waves, and the Kaiser–Bessel parameter that puts the edge of
# the stencil's spectrum just short of the first alias. The error is then about 1e-14.
_OVERSAMPLING = 4
_BETA = 0.99 * np.pi * WIDTH * (1 - 1 / _OVERSAMPLING)
# Nanoseconds from which `threads.spread` gives a sum to several threads.
_LONGEST_SERIAL_SUMS = 2e6


@table_once
def stencil() -> Reals:
    """Each node's weight as a polynomial in the antenna's offset from the middle of its cell."""
    offsets = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS) / 2
    distances = (np.arange(WIDTH) - (WIDTH - 1) / 2 - offsets[:, None]) / (WIDTH / 2)
    values = np.i0(_BETA * np.sqrt(1 - distances**2))
    out = aligned((TERMS, WIDTH), np.float64)
    out[:] = np.linalg.solve(np.vander(offsets, increasing=True), values)
    return out


def stencil_spectrum(turns: Reals) -> Reals:
    """The stencil's Fourier transform, at a frequency in turns a node."""
    root = np.sqrt(_BETA**2 - (np.pi * WIDTH * turns) ** 2)
    return WIDTH * np.sinh(root) / root


def alias_level(turns: Reals) -> Reals:
    """The size of a wave's first alias, as a share of its own, at up to half a turn a node."""
    own, alias = (
        np.sqrt(np.maximum(_BETA**2 - (np.pi * WIDTH * t) ** 2, 0)) for t in (turns, 1 - turns)
    )
    return np.exp(alias - own)


def node_count(extent: float, band: float) -> int:
    """Nodes on an axis of the mesh, for layouts of this extent and |u| up to ``band``."""
    return padded(int(extent * _OVERSAMPLING * band) + WIDTH + 1, 4)


def _row_length(samples: int) -> int:
    """Whole quads, but no multiple of 32: down such rows, a column meets few sets of the cache."""
    length = padded(samples, 4)
    return length if length % 32 else length + 4


class _Axis:
    """The sums between one axis of the mesh and one of the grid."""

    def __init__(self, directions: Reals, extent: float) -> None:
        band = abs(float(directions[0]))
        self.scale = _OVERSAMPLING * band
        self.nodes = node_count(extent, band)
        self.samples = len(directions)
        turns = directions[self.samples // 2 :] / self.scale
        waves = (
            axis_waves(np.arange(0.5, self.nodes / 2, dtype=float), turns)
            / stencil_spectrum(turns)[:, None]
        )
        self._waves = waves
        self.outward = SymmetricSums(waves, self.nodes, self.samples)

    @functools.cached_property
    def inward(self) -> SymmetricSums:
        return SymmetricSums(self._waves.T, self.samples, self.nodes)


class GridWaves:
    """Σ_n currents[n]·exp(j2π(r_n − centre)·(u, v)), for ``count`` antennas around ``centre``.

    ``u`` and ``v`` are symmetric about 0, and may run downward. Arrays over the grid are indexed
    [u, v], and padded with zeros to `shape`. One thread at a time may use an instance.
    """

    def __init__(self, u: Reals, v: Reals, centre: Reals, extent: Reals, count: int) -> None:
        self._x = x = _Axis(u, extent[0])
        self._y = y = x if v is u and extent[0] == extent[1] else _Axis(v, extent[1])
        self._frame = np.column_stack([centre, extent / 2, [x.scale, y.scale], [x.nodes, y.nodes]])
        self.shape = _row_length(len(u)), _row_length(len(v))
        self._corners = np.empty((2, count), np.int64)
        self._weights = aligned((2, count, 2 * WIDTH), np.float64)
        self._mesh = aligned((x.nodes, y.nodes))
        self._values = aligned(self.shape)
        self._middle = aligned((y.nodes, self.shape[0]))
        self._middle_back = aligned((self.shape[1], x.nodes))
        self._gathered = np.empty((3, count), complex)
        self._outward_reversed = second_axis_first((x.nodes, y.nodes), self.shape)
        self._inward_reversed = second_axis_first(self.shape, (x.nodes, y.nodes))

    def arrays(self) -> tuple[Any, ...] | None:
        """For a whole evaluation; None for a grid that is too large for one thread's sums."""
        grids = (self._mesh, self._middle, self._values, self._middle_back)
        sums = (self._x.outward, self._y.outward, self._x.inward, self._y.inward)
        if max(map(SymmetricSums.time, sums, grids)) >= _LONGEST_SERIAL_SUMS:
            return None
        tables = tuple(each.arrays for each in sums)
        return self._frame, stencil(), self._corners, self._weights, grids, tables, self._gathered

    def locate(self, points: Reals) -> bool:
        """Take a layout, as (2, N). False if it is not inside the extent around the centre."""
        return gridding.locate(points, self._frame, stencil(), self._corners, self._weights)

    def field(self, currents: Complexes) -> Complexes:
        """The sum on the grid, in an array that the next call overwrites."""
        gridding.spread(self._corners, self._weights, currents, self._mesh)
        if self._outward_reversed:
            reversed_sums(self._x.outward, self._y.outward, self._mesh, self._values)
        else:
            self._x.outward(self._mesh, self._middle)
            self._y.outward(self._middle, self._values)
        return self._values

    def to_mesh(self, values: Complexes) -> Complexes:
        """The first half of the transpose of `field`, in an array that the next call overwrites."""
        if self._inward_reversed:
            reversed_sums(self._x.inward, self._y.inward, values, self._mesh)
        else:
            self._x.inward(values, self._middle_back)
            self._y.inward(self._middle_back, self._mesh)
        return self._mesh

    def gather(self, mesh: Complexes) -> Complexes:
        """The second half: Σ values·wave at each antenna, and its derivatives in x and y."""
        gridding.gather(self._corners, self._weights, mesh, self._gathered)
        return self._gathered

    def misfit(self, currents: Complexes, gain: Reals, goal: Complexes) -> tuple[float, Complexes]:
        """‖e‖² for e = gain·field − goal, and what `gather` gives for the values gain·ē."""
        values = self.field(currents)
        total = grid.misfit(gain, goal, values)
        return total, self.gather(self.to_mesh(values))
