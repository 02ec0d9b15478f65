"""The levels of a pattern over groups of directions, and their gradient."""

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._fourier.grid import GridWaves
from .._fourier.line import LineWaves
from ..kernels.buffers import aligned, padded
from ..kernels.radiation import levels as kernels
from ..kernels.radiation.levels import WIDTH
from .interpolation import lagrange_weights

# A direction within this share of a step from a point of the grid is that point.
_ON_THE_GRID = 1e-9
# The fields of `Samples`: the directions (2, samples), their gains, each group's start, and the
# size of the grid.
Groups = tuple[Reals, Reals, Indices, int]


class _Levels:
    """Samples that are read off a flat grid of the field, whose rows are ``stride`` apart.

    ``places`` is (2, samples), counted in the grid's steps. Each group of samples runs from one of
    ``starts`` to the next.
    """

    def __init__(self, places: Reals, stride: int, gains: Reals, starts: Indices) -> None:
        between = (abs(places - np.rint(places)) > _ON_THE_GRID).any(axis=0)
        corners = np.where(between, np.floor(places) - (WIDTH // 2 - 1), np.rint(places))
        flat = corners[0] * stride + corners[1]
        self._places = np.array([flat, np.where(between, np.cumsum(between) - 1, -1)], np.int64)
        self._stencils = aligned((int(between.sum()), 2 * WIDTH), np.float64)
        nodes, offsets = np.arange(WIDTH, dtype=float), (places - corners)[:, between]
        self._stencils[:] = np.vstack([lagrange_weights(nodes, x) for x in offsets]).T
        self._gains = gains
        self._starts = starts
        self._field = np.empty(len(gains), complex)
        self._shares = np.empty(len(gains))

    def _read(self, grid: Complexes, orders: Indices) -> Reals:
        out = np.empty((2, len(orders)))
        kernels.read(grid, self._places, self._stencils, self._field)
        kernels.smooth_levels(self._field, self._gains, self._starts, orders, self._shares, out)
        return out

    def _write(self, factors: Reals, grid: Complexes) -> None:
        samples = (self._field, self._shares, self._starts)
        kernels.write(*samples, factors, self._places, self._stencils, grid)


class GridLevels(_Levels):
    """For ``count`` antennas in a ``box``, which is its centre and its extent."""

    def __init__(self, samples: Groups, sign: int, box: tuple[Reals, Reals], count: int) -> None:
        directions, gains, starts, size = samples
        half = (size - 1) / 2
        axis = sign * (np.arange(size + WIDTH) - half - WIDTH // 2) / half
        self._waves = GridWaves(axis, axis, *box, count)
        super().__init__((directions + 1) * half + WIDTH // 2, self._waves.shape[1], gains, starts)

    def place(self, positions: Reals) -> None:
        """Take a layout, (N, 2), which lies in the box."""
        self._waves.locate(positions.T.copy())

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """What `smooth_levels` gives, for that layout."""
        self._grid = self._waves.field(currents)
        return self._read(self._grid, orders)

    def adjoint(self, factors: Reals) -> Complexes:
        """Σ factor·share·ȳ·wave at each antenna, and its derivatives in x and y, (3, N)."""
        self._write(factors, self._grid)
        return self._waves.gather(self._waves.to_mesh(self._grid))


class LineLevels(_Levels):
    """`GridLevels` for a line along one ``axis``, whose ``middle`` is its centre along that.

    Its grid is one column. A stencil across it has the one weight 1, so the same kernels serve.
    """

    def __init__(self, samples: Groups, sign: int, axis: int, middle: float, count: int) -> None:
        directions, gains, starts, size = samples
        self._axis = axis
        self._middle = middle
        half = size // 2
        reach = half + WIDTH
        self._waves = LineWaves(sign / half, reach, count)
        self._grid = aligned((padded(2 * reach + WIDTH, WIDTH), 1))
        self._column = self._grid[: 2 * reach + 1, 0]
        places = np.array([directions[self._axis] * half + reach, np.zeros(len(gains))])
        super().__init__(places, 1, gains, starts)

    def place(self, positions: Reals) -> None:
        """Take a layout, (N, 2), anywhere along the line."""
        self._waves.locate(positions[:, self._axis] - self._middle)

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """See `GridLevels`."""
        self._waves.field(currents, self._column)
        return self._read(self._grid, orders)

    def adjoint(self, factors: Reals) -> Complexes:
        """See `GridLevels`. The derivative across the line is left at 0."""
        self._write(factors, self._grid)
        sums = self._waves.adjoint(self._column)
        out = np.zeros((3, sums.shape[1]), complex)
        out[0], out[1 + self._axis] = sums
        return out
