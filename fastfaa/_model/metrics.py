"""The five figures of merit, and the samples on which they are taken.

The paper's are the points of an even grid. Shaped beams and lines have exact zones, with edges.
"""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .grid import Grid, MissedBeam
from .problem import Problem, sides
from .samples import (
    Directions,
    Samples,
    around_cones,
    count_around,
    line_samples,
    mean_around_cones,
    mean_samples,
)
from .zones import MAINLOBE, SIDELOBE, Zone, Zones, core_of

# A larger grid's pattern is taken tile by tile. Each tile spreads all the antennas again.
TILE = 2048
# A backend's `far_field`.
FarField = Callable[..., Complexes]
# A backend's array factor on a grid or a patch, from the positions, currents and phase sign.
GridField = Callable[[Reals, Complexes, Grid, int], Complexes]
# The first group of samples that is a beam's core. The `Zones` come before it.
CORES = 3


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

    @classmethod
    def of_zones(
        cls, near: float, far: float, beams: float, mainlobe: float, means: Reals
    ) -> "Powers":
        """From the highest in each of the `Zones`, and the means of the mainlobe and the cores."""
        return cls(max(near, far, beams), max(near, far), far, np.append(mainlobe, means))


def figures(problem: Problem, powers: Powers, voltages: Complexes) -> Metrics:
    """The powers in decibels, over the noise or over the peak."""
    used = float(np.linalg.norm(voltages))
    if not (powers.peak > 0 and used > 0):
        raise ValueError(
            "currents are zero, or radiate nothing, so there is no pattern to evaluate"
        )
    snr, *beam_snr = (decibels(mean / problem.noise_power) for mean in powers.means)
    return Metrics(
        snr_db=snr,
        psll_db=decibels(powers.side / powers.peak),
        beam_snr_db=tuple(beam_snr),
        far_sidelobe_db=decibels(powers.far / powers.peak),
        full_budget_snr_db=snr + 2 * decibels(problem.max_voltage / used),
    )


class MetricsGrid(ABC):
    """The samples on which one problem's figures are taken. `metrics_grid_for` makes one.

    Attributes:
        size: Samples on an axis of (u, v).
    """

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem = problem
        self.size = size

    @abstractmethod
    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """Of one array."""

    def metrics(self, positions: Reals, currents: Complexes, voltages: Complexes) -> Metrics:
        """The figures of one array."""
        return figures(self._problem, self.powers(positions, currents), voltages)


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

    def power(self, positions: Reals, currents: Complexes, tile: Grid) -> Reals:
        """|y|² on the whole grid, or on one of its tiles."""
        factor = self.factor if tile is self.grid else tile.factor(self._problem)
        field = self._grid_field(positions, currents, tile, self._problem.phase_sign)
        power = field.real**2
        power += field.imag**2
        power *= factor**2
        return power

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
        tiles = self.grid.tiles(TILE)
        parts = [self._read(self.power(positions, currents, tile), tile) for tile in tiles]
        peaks, side, far, means = zip(*parts, strict=True)
        return Powers(max(peaks), max(side), max(far), np.sum(means, axis=0))

    def metrics_of(self, power: Reals, voltages: Complexes) -> Metrics:
        """The figures of |y|² on the whole grid, whoever computed it."""
        return figures(self._problem, self._read(power, self.grid), voltages)


def mainlobe_shares(problem: Problem, areas: Reals) -> Reals:
    """Of each beam: the strong ones count by their areas, of which none is under that of a lobe."""
    amplitudes = np.array([beam.amplitude for beam in problem.beams])
    lobe_area = np.prod(1 / np.maximum(sides(problem), 0.5))
    shares = np.maximum(areas, lobe_area) * (amplitudes >= MAINLOBE * amplitudes.max())
    return shares / shares.sum()


class RegionGrid(MetricsGrid):
    """The `Zones` of a problem on a grid, with their edges, as ``sample`` gives them.

    Attributes:
        samples: A group for each of the `Zones`; and from CORES on, each beam's `mean_samples`.
    """

    def __init__(
        self,
        problem: Problem,
        size: int,
        far_field: FarField,
        sample: Callable[[Zone, int], Directions],
    ) -> None:
        super().__init__(problem, size)
        self._far_field = far_field
        groups = [sample(zone, size) for zone in Zones(problem)]
        means = (mean_samples(problem, Zone.around(core_of(beam))) for beam in problem.beams)
        cores, areas = zip(*means, strict=True)
        self.samples = Samples.of(size, [*groups, *cores])
        self._groups = [slice(*ends) for ends in itertools.pairwise(self.samples.starts)]
        self._mainlobe_shares = mainlobe_shares(problem, np.array(areas))

    @property
    def _directions(self) -> list[Directions]:
        return [Directions(self.samples.cosines[:, k], self.samples.gains[k]) for k in self._groups]

    def with_mainlobe(self) -> list[Directions]:
        """The `samples`, with a group before the cores whose powers sum to the mainlobe's mean."""
        zones, cores = self._directions[:CORES], self._directions[CORES:]
        gains = [
            share * core.gains for share, core in zip(self._mainlobe_shares, cores, strict=True)
        ]
        mainlobe = Directions(np.hstack([core.cosines for core in cores]), np.hstack(gains))
        return [*zones, mainlobe, *cores]

    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """See `MetricsGrid`."""
        u, v = self.samples.cosines
        field = self._far_field(positions, currents, u, v, phase_sign=self._problem.phase_sign)
        return self.powers_of(field.real**2 + field.imag**2)

    def powers_of(self, array_power: Reals) -> Powers:
        """From the square of the array factor at each of the `samples`, whoever computed it."""
        power = self.samples.gains * array_power
        return self._read([power[own] for own in self._groups])

    def _read(self, powers: list[Reals]) -> Powers:
        """From |y|² in each group."""
        near, far, beams = (float(power.max(initial=0)) for power in powers[:CORES])
        means = np.array([power.sum() for power in powers[CORES:]])
        return Powers.of_zones(near, far, beams, self._mainlobe_shares @ means, means)


class LineGrid(RegionGrid):
    """That of a line along an ``axis``. It also samples around the cones if a layout needs that."""

    def __init__(self, problem: Problem, size: int, far_field: FarField, axis: int) -> None:
        super().__init__(
            problem, size, far_field, functools.partial(line_samples, problem, axis=axis)
        )
        self._axis = axis
        self._groups_around: dict[int, list[Directions]] = {}

    def _groups_for(self, count: int) -> list[Directions]:
        """As the groups of the `samples`. Like layouts share them."""
        if groups := self._groups_around.get(count):
            return groups
        p = self._problem
        own = self._directions
        groups = [
            around_cones(p, self._axis, zone, own[k], count) for k, zone in enumerate(Zones(p))
        ]
        for k, beam in enumerate(p.beams, CORES):
            core = Zone.around(core_of(beam))
            groups.append(mean_around_cones(p, self._axis, core, own[k], count))
        self._groups_around = {count: groups}
        return groups

    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """See `MetricsGrid`."""
        count = count_around(positions, self._axis)
        if count == 1:
            return super().powers(positions, currents)
        sign = self._problem.phase_sign
        powers = [
            gains * np.abs(self._far_field(positions, currents, u, v, phase_sign=sign)) ** 2
            for (u, v), gains in self._groups_for(count)
        ]
        return self._read(powers)
