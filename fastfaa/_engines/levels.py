"""The levels of a pattern over groups of directions, and their gradient, by `kernels.levels`."""

import numpy as np

from .._common.types import Complexes, Indices, Reals
from ..kernels import levels as kernels
from ..kernels.levels import WIDTH
from .buffers import aligned
from .grid import GridWaves

# A direction within this share of a step from a point of the grid is that point.
_ON_THE_GRID = 1e-9


def _lagrange(offsets: Reals) -> Reals:
    """The weights of WIDTH points in a row, at these offsets from the first."""
    weights = np.ones((len(offsets), WIDTH))
    nodes = np.arange(WIDTH)
    for node in nodes:
        for other in nodes[nodes != node]:
            weights[:, node] *= (offsets - other) / (node - other)
    return weights


class GridLevels:
    """For ``count`` antennas in a ``box`` (its centre and extent), and a grid of ``size`` a side.

    ``directions`` is (2, samples), with each group of samples from one of ``starts`` to the next.
    """

    def __init__(
        self,
        directions: Reals,
        gains: Reals,
        starts: Indices,
        size: int,
        sign: int,
        box: tuple[Reals, Reals],
        count: int,
    ) -> None:
        half = (size - 1) / 2
        axis = sign * (np.arange(size + WIDTH) - half - WIDTH // 2) / half
        self.waves = GridWaves(axis, axis, *box, count)
        places = (directions + 1) * half + WIDTH // 2
        between = (abs(places - np.rint(places)) > _ON_THE_GRID).any(axis=0)
        corners = np.where(between, np.floor(places) - (WIDTH // 2 - 1), np.rint(places))
        flat = corners[0] * self.waves.shape[1] + corners[1]
        self._places = np.array([flat, np.where(between, np.cumsum(between) - 1, -1)], np.int64)
        self._stencils = aligned((int(between.sum()), 2 * WIDTH), np.float64)
        self._stencils[:] = np.hstack([_lagrange(x) for x in (places - corners)[:, between]])
        self._gains = gains
        self._starts = starts
        self._field = np.empty(len(gains), complex)
        self._shares = np.empty(len(gains))

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """What `kernels.smooth_levels` gives, for the layout that ``waves`` has located."""
        self._grid = self.waves.field(currents)
        out = np.empty((2, len(orders)))
        kernels.read(self._grid, self._places, self._stencils, self._field)
        kernels.smooth_levels(self._field, self._gains, self._starts, orders, self._shares, out)
        return out

    def adjoint(self, factors: Reals) -> Complexes:
        """Σ factor·share·ȳ·wave at each antenna, and its derivatives in x and y, (3, N)."""
        samples = (self._field, self._shares, self._starts)
        kernels.write(*samples, factors, self._places, self._stencils, self._grid)
        return self.waves.gather(self.waves.to_mesh(self._grid))
