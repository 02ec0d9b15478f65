"""The five figures of merit."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common.memory import require_memory
from .._common.types import Complexes, Mask, Reals
from .problem import Problem, sides
from .target import BYTES_PER_SAMPLE, MAINLOBE, SIDELOBE, Grid, MissedBeam, grid_share, grid_sizes

# Near the horizon a beam is a sliver in (u, v), which can take a grid four times finer to hit.
_REFINEMENTS = 2
# A larger grid's pattern is taken tile by tile. Each tile spreads all the antennas again.
_TILE = 2048
# Bytes for each sample of the whole grid: five masks and their temporaries.
_MASK_BYTES = 8.0
# And for each one in a beam: its index and amplitude, twice while they are joined, and the cores'.
_BEAM_BYTES = 56.0

# A backend's array factor on a grid or a patch, from the positions, currents and phase sign.
GridField = Callable[[Reals, Complexes, Grid, int], Complexes]


@dataclass(frozen=True)
class Metrics:
    """Figures of merit, in dB. A sidelobe level is −inf where there is no such sample.

    Attributes:
        snr_db: The mean power over the mainlobe samples, over the noise power.
        psll_db: The strongest sidelobe sample, over the pattern's peak.
        beam_snr_db: The SNR of each beam, over its samples at half its amplitude or more.
        far_sidelobe_db: As PSLL, for the sidelobes more than 1/L in (u, v) from the mainlobe.
        full_budget_snr_db: The SNR with the currents scaled to use all of ``max_voltage``.
    """

    snr_db: float
    psll_db: float
    beam_snr_db: tuple[float, ...]
    far_sidelobe_db: float
    full_budget_snr_db: float


def decibels(ratio: float) -> float:
    """A ratio of powers."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


class Powers(NamedTuple):
    """What the figures of merit read of a pattern's |y|². A highest of no sample is 0."""

    peak: float
    side: float  # the highest sidelobe
    far: float  # the highest far sidelobe
    means: Reals  # over the mainlobe, and then over each beam's core


def metrics_bytes(problem: Problem, size: int) -> float:
    """The most memory that a `MetricsGrid` and its figures take."""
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


class MetricsGrid:
    """The sample sets of one problem on one evaluation grid. Masks are indexed [u, v].

    Attributes:
        grid: The directions.
        main, side: The mainlobe and the sidelobes.
        close: The directions within 1/L of the mainlobe.
        far: The sidelobes beyond those.
        cores: For each beam, the flat indices at half its amplitude or more.
    """

    def __init__(self, problem: Problem, size: int, grid_field: GridField) -> None:
        require_memory(metrics_bytes(problem, size), f"a grid of {size:,}", "use a smaller grid")
        self._problem = problem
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

    @property
    def size(self) -> int:
        """Samples on each axis."""
        return len(self.grid.axis)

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
        """Of one array. No more than a tile of its pattern is held at a time."""
        tiles = self.grid.tiles(_TILE)
        parts = [self._read(self._power(positions, currents, tile), tile) for tile in tiles]
        peaks, side, far, means = zip(*parts, strict=True)
        return Powers(max(peaks), max(side), max(far), np.sum(means, axis=0))

    def metrics(self, positions: Reals, currents: Complexes, voltages: Complexes) -> Metrics:
        """The figures of one array."""
        return self.figures(self.powers(positions, currents), voltages)

    def metrics_of(self, power: Reals, voltages: Complexes) -> Metrics:
        """The figures of |y|² on the whole grid, whoever computed it."""
        return self.figures(self._read(power, self.grid), voltages)

    def figures(self, powers: Powers, voltages: Complexes) -> Metrics:
        """The powers in decibels, over the noise or over the peak."""
        p = self._problem
        used = float(np.linalg.norm(voltages))
        if not (powers.peak > 0 and used > 0):
            raise ValueError(
                "currents are zero, or radiate nothing, so there is no pattern to evaluate"
            )
        snr, *beam_snr = (decibels(mean / p.noise_power) for mean in powers.means)
        return Metrics(
            snr_db=snr,
            psll_db=decibels(powers.side / powers.peak),
            beam_snr_db=tuple(beam_snr),
            far_sidelobe_db=decibels(powers.far / powers.peak),
            full_budget_snr_db=snr + 2 * decibels(p.max_voltage / used),
        )


def metrics_grid_for(
    problem: Problem, grid_field: GridField, size: int | None = None
) -> MetricsGrid:
    """On that grid, or on the problem's own. A default that misses a beam is made finer."""
    if size:
        return MetricsGrid(problem, size, grid_field)
    size = grid_sizes(problem)[1]
    for _ in range(0 if problem.evaluation_grid else _REFINEMENTS):
        try:
            return MetricsGrid(problem, size, grid_field)
        except MissedBeam:
            size = 2 * size - 1
    return MetricsGrid(problem, size, grid_field)
