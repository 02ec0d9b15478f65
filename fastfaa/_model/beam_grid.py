"""The paper's samples for the figures of merit: the points of an even grid, by their amplitude."""

import functools
from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .grid import BYTES_PER_SAMPLE, Grid, MissedBeam, grid_share
from .metrics import Metrics, MetricsGrid, Powers, figures
from .problem import Problem, sides
from .zones import MAINLOBE, SIDELOBE

# A larger grid's pattern is taken tile by tile. Each tile spreads all the antennas again.
_TILE = 2048
# Bytes for each sample of the whole grid: five masks and their temporaries.
_MASK_BYTES = 8.0
# And for each one in a beam: its index and amplitude, twice while they are joined, and the cores'.
_BEAM_BYTES = 56.0

# A backend's array factor on a grid or a patch, from the positions, currents and phase sign.
GridField = Callable[[Reals, Complexes, Grid, int], Complexes]


def beam_grid_bytes(problem: Problem, size: int) -> float:
    """The most memory that a `BeamGrid` and its figures take."""
    in_beams = sum(map(grid_share, problem.beams))
    whole = (_MASK_BYTES + _BEAM_BYTES * in_beams) * size**2
    return whole + (BYTES_PER_SAMPLE - _MASK_BYTES) * min(size, _TILE) ** 2


def _within(mask: Mask, radius: float) -> Mask:
    """The samples at most ``radius`` grid steps from one in ``mask``.

    Each run of samples in a row reaches a run in each row nearby. Those are joined, as flat ranges.
    """
    size = len(mask)
    ends = np.flatnonzero(np.diff(mask, axis=1, prepend=False, append=False))
    row, column = np.divmod(ends[:, None], size + 1)
    reach = int(min(radius, size))
    shifts = np.arange(-reach, reach + 1)
    widths = np.sqrt(np.floor(radius**2 - shifts**2)).astype(int)
    rows = row[::2] + shifts
    inside = (rows >= 0) & (rows < size)
    starts = np.sort((rows * size + np.maximum(column[::2] - widths, 0))[inside])
    stops = np.sort((rows * size + np.minimum(column[1::2] + widths, size))[inside])
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    lengths = np.diff(np.column_stack([starts, stops]).ravel(), prepend=0, append=mask.size)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(mask.shape)


class BeamGrid(MetricsGrid):
    """The sample sets of `Beam`s on one even grid, as in the paper. Masks are indexed [u, v].

    Attributes:
        grid: The directions.
        main, side: The mainlobe and the sidelobes.
        close: The directions within 1/L of the mainlobe.
        far: The sidelobes beyond those.
        cores: For each beam, the flat indices at half its amplitude or more.
    """

    def __init__(self, problem: Problem, size: int, grid_field: GridField) -> None:
        super().__init__(problem, size)
        self._grid_field = grid_field
        self.grid = grid = Grid(size)
        self.cores = []
        self.main = np.zeros((size, size), bool)
        self.side = grid.visible.copy()
        strongest = max(beam.amplitude for beam in problem.beams)
        for index, beam in enumerate(problem.beams):
            lit, own = grid.beam_samples(beam)
            core = lit[own >= MAINLOBE * beam.amplitude]
            if not grid.covered(core, problem):
                raise MissedBeam.on("evaluation_grid", size, index, problem)
            self.cores.append(core)
            self.main.put(lit[own >= MAINLOBE * strongest], True)
            self.side.put(lit[own > SIDELOBE * strongest], False)
        self._counts = np.array([np.count_nonzero(self.main), *map(len, self.cores)])
        steps = (size - 1) / 2 / max(*sides(problem), 1e-3)  # 1/L; past 2 it spans the disk anyway
        self.close = _within(self.main, steps * (1 + 1e-9))
        self.far = self.side & ~self.close

    @functools.cached_property
    def factor(self) -> Reals:
        """The element factor on the whole grid."""
        return self.grid.factor(self._problem)

    def _power(self, positions: Reals, currents: Complexes, tile: Grid) -> Reals:
        factor = self.factor if tile is self.grid else tile.factor(self._problem)
        field = self._grid_field(positions, currents, tile, self._problem.phase_sign)
        power = field.real**2
        power += field.imag**2
        power *= factor**2
        return power

    def power(self, positions: Reals, currents: Complexes) -> Reals:
        """|y|² on the whole grid at once."""
        return self._power(positions, currents, self.grid)

    def _read(self, power: Reals, tile: Grid) -> Powers:
        """One tile's highest samples, and its terms of the means."""
        sums = [power[self.main[tile.cells]].sum()]
        sums += [power.take(tile.among(core)).sum() for core in self.cores]
        return Powers(
            peak=float(power.max()),
            side=float(power[self.side[tile.cells]].max(initial=0)),
            far=float(power[self.far[tile.cells]].max(initial=0)),
            means=np.array(sums) / self._counts,
        )

    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """See `MetricsGrid`. No more than a tile of its pattern is held at a time."""
        tiles = self.grid.tiles(_TILE)
        parts = [self._read(self._power(positions, currents, tile), tile) for tile in tiles]
        peaks, side, far, means = zip(*parts, strict=True)
        return Powers(max(peaks), max(side), max(far), np.sum(means, axis=0))

    def metrics_of(self, power: Reals, voltages: Complexes) -> Metrics:
        """The figures of |y|² on the whole grid, whoever computed it."""
        return figures(self._problem, self._read(power, self.grid), voltages)
