"""Sums of plane waves: directly, and on a grid of directions that is symmetric about 0.

On a grid the antennas are spread over a mesh of equivalent currents, and the sums from there run
along one axis at a time.
"""

import functools
from typing import Any

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import IN_A_RUN, in_parallel
from ..kernels.buffers import aligned, padded
from ..kernels.fourier import grid, gridding
from ..kernels.fourier.gridding import WIDTH
from ..kernels.radiation import waves as kernels
from .stencils import MESH_OVERSAMPLING, mesh_stencil, stencil_spectrum

# Nanoseconds for one wave and one column, which serve two inputs and two outputs.
_TERM_TIME = 0.2
# Nanoseconds to transpose one number.
_TRANSPOSE_TIME = 10
# A smaller saving than this, in nanoseconds, does not repay the other order's calls and arrays.
_LEAST_SAVING = 2e7
# Rows or columns that are transposed at once, so that no second array of the full size is needed.
_STRIP = 256
# Nanoseconds from which `in_parallel` gives a sum to several threads.
_LONGEST_SERIAL_SUMS = 2e6


def waves(positions: Reals, u: Reals, v: Reals, factor: Complexes) -> Complexes:
    """`response_matrix` on checked, flat arguments, with the sign folded into the positions."""
    x, y = positions.T.copy()
    out = np.empty((len(u), len(x)), complex)
    in_parallel(kernels.matrix, out.size, x, y, u, v, factor, out)
    return out


def axis_waves(coordinates: Reals, axis: Reals) -> Complexes:
    """exp(j2π·coordinate·u), with a row for each u on the axis."""
    positions = np.column_stack([coordinates, np.zeros_like(coordinates)])
    return waves(positions, axis, axis, np.ones(len(axis), complex))


def wave_sum(x: Reals, y: Reals, weights: Complexes, u: Reals, v: Reals) -> Complexes:
    """Σ_n weights[n]·exp(j2π(x_n·u + y_n·v)) for each (u, v)."""
    out = np.empty(len(u), complex)
    in_parallel(kernels.field, len(x) * len(u), x, y, weights, u, v, out)
    return out


class SymmetricSums:
    """out[c, a] = Σ_p source[p, c]·wave(a, p), for waves that reversing either axis conjugates.

    ``waves`` is indexed [a, p], with both counted from the middle of their axes up.
    """

    def __init__(self, waves: Complexes, inputs: int, outputs: int) -> None:
        half = waves.shape[1]
        full = np.zeros((padded(len(waves), 4), half), complex)
        full[: len(waves)] = waves
        if inputs % 2:
            full[:, 0] /= 2
        grouped = full.view(float).reshape(-1, 4, half, 2).transpose(0, 2, 3, 1)
        self._table: Reals = np.ascontiguousarray(grouped).reshape(-1, half, 8)
        self.inputs = inputs
        self.outputs = outputs
        self._time = IN_A_RUN * _TERM_TIME * waves.size

    @property
    def arrays(self) -> tuple[Reals, int, int]:
        """The first arguments of `kernels.fourier.grid.transform`."""
        return self._table, self.inputs, self.outputs

    def time(self, source: Complexes) -> float:
        """The rough nanoseconds of a call with this source."""
        return self._time * source.shape[1]

    def __call__(self, source: Complexes, out: Complexes) -> None:
        """``source`` has a multiple of four columns, and ``out`` at least as many rows."""
        args = (self._table, self.inputs, self.outputs, source, out)
        in_parallel(grid.transform, self.time(source), *args)


def _second_axis_first(inputs: tuple[int, int], outputs: tuple[int, int]) -> bool:
    """Whether sums over both axes are far cheaper by `_reversed_sums`, as for a narrow strip."""
    (rows, columns), (new_rows, new_columns) = inputs, outputs
    usual = new_rows * columns * (rows + new_columns)
    other = rows * new_columns * (columns + new_rows)
    moved = rows * columns + new_rows * new_columns
    return _TERM_TIME * (usual - other) / 4 - _TRANSPOSE_TIME * moved > _LEAST_SAVING


def _reversed_sums(
    across: SymmetricSums, along: SymmetricSums, source: Reals | Complexes, out: Complexes
) -> None:
    """out ← the sums ``along`` each row of ``source``, and then those ``across`` the rows."""
    middle = aligned((padded(across.inputs, 4), padded(along.outputs, 4)))
    for first in range(0, across.inputs, _STRIP):
        rows = source[first : min(first + _STRIP, across.inputs), : along.inputs]
        strip = aligned((along.inputs, padded(len(rows), 4)))
        strip[:, : len(rows)] = rows.T
        along(strip, middle[first:])
    strip = aligned((_STRIP, across.outputs))
    for first in range(0, along.outputs, _STRIP):
        across(middle[:, first : first + _STRIP].copy(), strip)
        count = min(_STRIP, along.outputs - first)
        out[: across.outputs, first : first + count] = strip[:count].T


def sums_over_grid(
    across: SymmetricSums, along: SymmetricSums, weights: Reals, skip: int = 0
) -> Complexes:
    """The sums over both axes of ``weights``, without the first ``skip`` rows of the result."""
    shape = rows, columns = across.outputs, along.outputs
    if _second_axis_first((across.inputs, along.inputs), shape):
        out = np.empty(shape, complex)
        _reversed_sums(across, along, weights, out)
        return out[skip:].copy() if skip else out
    source = aligned((across.inputs, padded(along.inputs, 4)))
    source[:, : along.inputs] = weights
    middle = aligned((source.shape[1], skip + padded(rows - skip, 4)))
    across(source, middle)
    out = np.empty((middle.shape[1] - skip, columns), complex)
    along(np.ascontiguousarray(middle[:, skip:]), out)
    return out[: rows - skip]


def node_count(extent: float, band: float) -> int:
    """Nodes on an axis of the mesh, for layouts of this extent and |u| up to ``band``."""
    return padded(int(extent * MESH_OVERSAMPLING * band) + WIDTH + 1, 4)


def frequencies(radix: int, span: int) -> Indices:
    """The frequency at each place of the kernel's FFT."""
    reversed_bits = np.arange(span).reshape((2,) * (span.bit_length() - 1)).T.ravel()
    return (np.arange(radix)[:, None] + radix * reversed_bits).ravel()


def _row_length(samples: int) -> int:
    """Whole quads, but no multiple of 32: down such rows, a column meets few sets of the cache."""
    length = padded(samples, 4)
    return length if length % 32 else length + 4


class _Axis:
    """The sums between one axis of the mesh and one of the grid."""

    def __init__(self, directions: Reals, extent: float) -> None:
        band = abs(float(directions[0]))
        self.scale = MESH_OVERSAMPLING * band
        self.nodes = node_count(extent, band)
        self.samples = len(directions)
        turns = directions[self.samples // 2 :] / self.scale
        waves = axis_waves(np.arange(0.5, self.nodes / 2, dtype=float), turns)
        self._waves = waves / stencil_spectrum(turns)[:, None]
        self.outward = SymmetricSums(self._waves, self.nodes, self.samples)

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
        self._outward_reversed = _second_axis_first((x.nodes, y.nodes), self.shape)
        self._inward_reversed = _second_axis_first(self.shape, (x.nodes, y.nodes))

    def arrays(self) -> tuple[Any, ...] | None:
        """For a whole evaluation; None for a grid that is too large for one thread's sums."""
        grids = (self._mesh, self._middle, self._values, self._middle_back)
        sums = (self._x.outward, self._y.outward, self._x.inward, self._y.inward)
        if max(map(SymmetricSums.time, sums, grids)) >= _LONGEST_SERIAL_SUMS:
            return None
        tables = tuple(each.arrays for each in sums)
        return (
            self._frame,
            mesh_stencil(),
            self._corners,
            self._weights,
            grids,
            tables,
            self._gathered,
        )

    def for_beams(self, beams: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """The first arguments of `levels_of_beams`, and of `adjoints_of_beams`. It is square."""
        x, y = self._x, self._y
        meshes, middles, grids, middles_back = (
            aligned((beams, *each.shape))
            for each in (self._mesh, self._middle, self._values, self._middle_back)
        )
        layout = self._corners, self._weights
        outward = x.outward.arrays[0], y.outward.arrays[0], x.samples, meshes, middles, grids
        inward = x.inward.arrays[0], y.inward.arrays[0], x.samples, meshes, middles_back, grids
        return (*layout, *outward), (*layout, *inward)

    def locate(self, points: Reals) -> bool:
        """Take a layout, as (2, N). False if it is not inside the extent around the centre."""
        return gridding.locate(points, self._frame, mesh_stencil(), self._corners, self._weights)

    def field(self, currents: Complexes) -> Complexes:
        """The sum on the grid, in an array that the next call overwrites."""
        gridding.spread(self._corners, self._weights, currents, self._mesh)
        if self._outward_reversed:
            _reversed_sums(self._x.outward, self._y.outward, self._mesh, self._values)
        else:
            self._x.outward(self._mesh, self._middle)
            self._y.outward(self._middle, self._values)
        return self._values

    def to_mesh(self, values: Complexes) -> Complexes:
        """The first half of the transpose of `field`, in an array that the next call overwrites."""
        if self._inward_reversed:
            _reversed_sums(self._x.inward, self._y.inward, values, self._mesh)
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
