"""The figures of merit of many arrays that differ a little."""

from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._geometry.outline import Outline
from ..._geometry.region import outline_of
from ..._model.beam_grid import BeamGrid
from ..._model.design import Design
from ..._model.line_grid import count_around, widened
from ..._model.metrics import MetricsGrid, decibels
from ..._model.region_samples import Zone
from ..._model.samples import Directions, Samples
from ..._model.zones import sector_outline
from ..backends import get_backend
from ..minimax.directions import checking_grid, search_grid
from ..minimax.limits.ceilings import ceiling_samples, ceilings_of
from ..minimax.limits.nulls import null_samples, nulls_of, sector_of

# An order at which the kernel passes over nearly every sample. Only the exact maximum is used.
_SHARP = 2**20
# The first groups of samples, which together are all visible directions. Their highest counts.
_NEAR, _FAR, _BEAMS = range(3)
_SNR_NAMES = ("snr_db", "weakest_beam_snr_db", "full_budget_snr_db")
# A mask engine reads a grid three times as fast, but it forms the network too, which outweighs
# that for more antennas than this.
_MOST_ANTENNAS = 1024
# It also takes 130 bytes for each sample, so 0.5 GB for a grid of this size.
_LARGEST_GRID = 2048


class _Levels(NamedTuple):
    """Of one pattern's |y|², in dB."""

    means: list[float]  # over the mainlobe, and then over each beam's core
    peak: float
    sidelobes: list[float]  # the highest of all, of the far ones, and in each null and ceiling


class _Suppressed(NamedTuple):
    """A null, or a ceiling's region."""

    name: str
    outline: Outline
    samples: Directions


def _suppressed_in(design: Design) -> list[_Suppressed]:
    p = design.problem
    size = checking_grid(p)
    regions = []
    for k, null in enumerate(nulls_of(design)):
        outline = sector_outline(*sector_of(null))
        regions.append(_Suppressed(f"null_{k}_db", outline, null_samples(p, null, size)))
    for k, ceiling in enumerate(ceilings_of(design)):
        samples = ceiling_samples(p, ceiling, size)
        regions.append(_Suppressed(f"ceiling_{k}_db", outline_of(ceiling.region), samples))
    return regions


class _OnSamples:
    """The levels from a mask engine, which keeps every sample of the grid."""

    def __init__(
        self, design: Design, metrics_grid: BeamGrid, suppressed: list[_Suppressed], overhang: float
    ) -> None:
        p = design.problem
        grid = metrics_grid.grid

        def on_the_grid(cells: Indices, divisor: int = 1) -> Directions:
            cosines = grid.axis[np.array(np.divmod(cells, metrics_grid.size))]
            return Directions(cosines, metrics_grid.factor.take(cells) ** 2 / divisor)

        side = metrics_grid.side
        regions = [side & ~metrics_grid.far, metrics_grid.far, grid.visible & ~side]
        averaged = [np.flatnonzero(metrics_grid.main), *metrics_grid.cores]
        groups = [
            *(on_the_grid(np.flatnonzero(region)) for region in regions),
            *(on_the_grid(cells, len(cells)) for cells in averaged),
            *(region.samples for region in suppressed),
        ]
        self._means = slice(len(regions), len(regions) + len(averaged))
        self._suppressed = slice(self._means.stop, None)
        self._orders = np.full(len(groups), _SHARP)
        self._orders[self._means] = 1

        size = max(metrics_grid.size, search_grid(p))  # a coarser grid cannot interpolate
        samples = Samples.of(size, groups)
        self._engine = get_backend(design.backend).mask_engine(p, samples, overhang)
        self._empty = samples.empty_groups

    def _in_decibels(self, levels: Reals) -> list[float]:
        levels[self._empty] = -np.inf
        return (10 / np.log(10) * levels).tolist()

    def __call__(self, positions: Reals, currents: Complexes) -> _Levels:
        self._engine.place(positions)
        levels = self._engine.levels(currents, self._orders)
        sums = self._in_decibels(levels.smooth)
        highest = self._in_decibels(levels.extreme)
        side = max(highest[_NEAR], highest[_FAR])
        sidelobes = [side, highest[_FAR], *highest[self._suppressed]]
        return _Levels(sums[self._means], max(side, highest[_BEAMS]), sidelobes)


class _ByTiles:
    """The levels as a design's own figures are taken, by the grid of those."""

    def __init__(
        self, design: Design, metrics_grid: MetricsGrid, suppressed: list[_Suppressed]
    ) -> None:
        self._metrics_grid = metrics_grid
        self._suppressed = suppressed
        self._far_field = get_backend(design.backend).far_field
        self._problem = design.problem

    def __call__(self, positions: Reals, currents: Complexes) -> _Levels:
        powers = self._metrics_grid.powers(positions, currents)
        sidelobes = [powers.side, powers.far]
        p = self._problem
        count = count_around(p, positions)
        for region in self._suppressed:
            (u, v), gains = widened(p, Zone.around(region.outline), region.samples, count)
            field = self._far_field(positions, currents, u, v, phase_sign=p.phase_sign)
            sidelobes.append((gains * np.abs(field) ** 2).max())
        means = list(map(decibels, powers.means))
        return _Levels(means, decibels(powers.peak), list(map(decibels, sidelobes)))


class DrawnFigures:
    """`Metrics` and the levels of nulls and ceilings, up to ``overhang`` outside the aperture.

    Attributes:
        names: Of the figures, in the order in which a call gives them.
    """

    def __init__(self, design: Design, metrics_grid: MetricsGrid, overhang: float) -> None:
        self._problem = p = design.problem
        suppressed = _suppressed_in(design)
        self._levels: _OnSamples | _ByTiles
        size = max(metrics_grid.size, search_grid(p))
        is_small = p.n_antennas <= _MOST_ANTENNAS and size <= _LARGEST_GRID
        if is_small and isinstance(metrics_grid, BeamGrid):
            self._levels = _OnSamples(design, metrics_grid, suppressed, overhang)
        else:
            self._levels = _ByTiles(design, metrics_grid, suppressed)
        names = [region.name for region in suppressed]
        self.names = [*_SNR_NAMES, "psll_db", "far_sidelobe_db", *names]

    def __call__(self, positions: Reals, currents: Complexes, voltages: Complexes) -> list[float]:
        """The figures of one array, in dB."""
        if not currents.any():  # every element has failed
            return [-np.inf if name in _SNR_NAMES else 0.0 for name in self.names]
        means, peak, sidelobes = self._levels(positions, currents)
        noise = 10 * np.log10(self._problem.noise_power)
        snr, *beam_snr = (level - noise for level in means)
        unused_budget = 20 * np.log10(self._problem.max_voltage / np.linalg.norm(voltages))
        return [snr, min(beam_snr), snr + unused_budget, *(level - peak for level in sidelobes)]
