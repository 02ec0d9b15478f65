"""The levels of a pattern over groups of directions, and their gradient."""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from .._checks.conventions import RICE_SHARE
from .._checks.types import Complexes, Indices, Reals
from .._fourier.grid import GridWaves
from .._fourier.line import LineWaves
from .._runtime.threads import briskly_in_parallel
from ..kernels.buffers import aligned, padded
from ..kernels.radiation import levels as kernels
from ..kernels.radiation.levels import WIDTH
from .interpolation import lagrange_weights

# A direction within this share of a step from a point of the grid is that point.
_ON_THE_GRID = 1e-9
# Nanoseconds for one point of the grid, each way, with its share of the sums.
_POINT_TIME = 5
# The fields of `Samples`: the directions (2, samples), their gains, each group's start, each beam's
# first group, and the size of the grid.
Groups = tuple[Reals, Reals, Indices, Indices, int]


class Levels(ABC):
    """Samples that are read off a flat grid of each beam's field, whose rows are ``stride`` apart.

    ``places`` is (2, samples), counted in the grid's steps.
    """

    def __init__(self, samples: Groups, places: Reals, stride: int) -> None:
        _, self._gains, self._starts, self._firsts, _ = samples
        self._beams = [
            (self._starts[first : last + 1], slice(first, last))
            for first, last in itertools.pairwise(self._firsts)
        ]
        between = (abs(places - np.rint(places)) > _ON_THE_GRID).any(axis=0)
        corners = np.where(between, np.floor(places) - (WIDTH // 2 - 1), np.rint(places))
        flat = corners[0] * stride + corners[1]
        self._places = np.array([flat, np.where(between, np.cumsum(between) - 1, -1)], np.int64)
        self._stencils = aligned((int(between.sum()), 2 * WIDTH), np.float64)
        nodes, offsets = np.arange(WIDTH, dtype=float), (places - corners)[:, between]
        self._stencils[:] = np.vstack([lagrange_weights(nodes, x) for x in offsets]).T
        self._field = np.empty(len(self._gains), complex)
        self._shares = np.empty(len(self._gains))

    @abstractmethod
    def place(self, positions: Reals) -> None:
        """Take a layout, (N, 2)."""

    @abstractmethod
    def _to_the_grid(self, currents: Complexes) -> Complexes:
        """The field of one beam, in an array that the next call overwrites."""

    @abstractmethod
    def _from_the_grid(self, grid: Complexes, out: Complexes) -> None:
        """out ← the transpose of that, and its derivatives in x and y."""

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """What `smooth_levels` gives, for that layout and a row of currents for each beam."""
        out = np.empty((len(orders), 2))
        for beam, (starts, own) in enumerate(self._beams):
            self._grid = self._to_the_grid(currents[beam])
            kernels.read(self._grid, starts, self._places, self._stencils, self._field)
            samples = (self._field, self._gains, starts)
            kernels.smooth_levels(*samples, orders[own], self._shares, out[own])
        return out

    def raised_levels(self, margins: Reals, orders: Indices) -> Reals:
        """After `levels`: the same, with each sample's amplitude raised by its margin."""
        out = np.empty((len(orders), 2))
        raised = np.empty_like(self._field)
        kernels.raise_samples(self._field, margins, RICE_SHARE, raised)
        kernels.smooth_levels(raised, self._gains, self._starts, orders, self._shares, out)
        self._in_margins = np.empty(len(margins))
        kernels.raised_slopes(raised, margins, RICE_SHARE, self._shares, self._in_margins)
        return out

    def margin_gradient(self, factors: Reals) -> Reals:
        """Of Σ factor·(first level), after `raised_levels`."""
        return np.repeat(factors, np.diff(self._starts)) * self._in_margins

    def adjoint(self, factors: Reals, out: Complexes) -> None:
        """out ← Σ factor·share·ȳ·wave at each antenna, and its slopes in x and y, (beams, 3, N)."""
        for beam, (starts, own) in enumerate(self._beams):
            samples = (self._field, self._shares, starts)
            kernels.write(*samples, factors[own], self._places, self._stencils, self._grid)
            self._from_the_grid(self._grid, out[beam])


class GridLevels(Levels):
    """For ``count`` antennas in a ``box``, which is its centre and its extent."""

    def __init__(self, samples: Groups, sign: int, box: tuple[Reals, Reals], count: int) -> None:
        directions, *_, size = samples
        half = (size - 1) / 2
        axis = sign * (np.arange(size + WIDTH) - half - WIDTH // 2) / half
        self._waves = GridWaves(axis, axis, *box, count)
        super().__init__(samples, (directions + 1) * half + WIDTH // 2, self._waves.shape[1])

    def place(self, positions: Reals) -> None:
        """It lies in the box."""
        self._waves.locate(positions.T.copy())

    def _to_the_grid(self, currents: Complexes) -> Complexes:
        return self._waves.field(currents)

    def _from_the_grid(self, grid: Complexes, out: Complexes) -> None:
        out[:] = self._waves.gather(self._waves.to_mesh(grid))


class ThreadedGridLevels(GridLevels):
    """The same in one call each way, in which the threads share out the beams."""

    def __init__(self, samples: Groups, sign: int, box: tuple[Reals, Reals], count: int) -> None:
        super().__init__(samples, sign, box, count)
        own = self._firsts, self._starts, self._places, self._stencils, self._field, self._shares
        self._outward, self._inward = (
            (*waves, *own) for waves in self._waves.for_beams(len(self._beams))
        )
        self._time = _POINT_TIME * len(self._beams) * math.prod(self._waves.shape)

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """See `Levels`."""
        out = np.empty((len(orders), 2))
        arguments = *self._outward, self._gains, currents, orders, out
        briskly_in_parallel(kernels.levels_of_beams, self._time, *arguments)
        return out

    def adjoint(self, factors: Reals, out: Complexes) -> None:
        """See `Levels`."""
        briskly_in_parallel(kernels.adjoints_of_beams, self._time, *self._inward, factors, out)


class LineLevels(Levels):
    """For ``count`` antennas on a line along one ``axis``, whose centre along that is ``middle``.

    Its grid is one column. A stencil across it has the one weight 1, so the same kernels serve.
    """

    def __init__(self, samples: Groups, sign: int, axis: int, middle: float, count: int) -> None:
        directions, gains, *_, size = samples
        self._axis = axis
        self._middle = middle
        half = size // 2
        reach = half + WIDTH
        self._waves = LineWaves(sign / half, reach, count)
        self._grid = aligned((padded(2 * reach + WIDTH, WIDTH), 1))
        self._column = self._grid[: 2 * reach + 1, 0]
        places = np.array([directions[self._axis] * half + reach, np.zeros(len(gains))])
        super().__init__(samples, places, 1)

    def place(self, positions: Reals) -> None:
        """It lies anywhere along the line."""
        self._waves.locate(positions[:, self._axis] - self._middle)

    def _to_the_grid(self, currents: Complexes) -> Complexes:
        self._waves.field(currents, self._column)
        return self._grid

    def _from_the_grid(self, grid: Complexes, out: Complexes) -> None:
        out[0], out[1 + self._axis] = self._waves.adjoint(self._column)
        out[2 - self._axis] = 0
