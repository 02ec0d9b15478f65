"""The figures of one array that is built many times over: a Monte Carlo.

Each draw is one array as it is built, whose coupled network is solved again.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .._checks.errors import WiresTouch
from .._checks.types import Complexes, Indices, Reals
from .._geometry.outline import Outline
from .._model.build_errors import MOST_DEVIATIONS, Draw, Errors, draws_of
from .._model.design import power_waves
from .._model.metrics import CORES, BeamGrid, Metrics, MetricsGrid, RegionGrid, decibels
from .._model.problem import Problem, patterns_of
from .._model.samples import Directions, Samples
from .._model.sampling import sampling_of
from .._model.zones import Zone
from .._runtime.threads import blas_threads
from .backends import uses_numba
from .interface import Context

# Nulls and ceilings, each by the name of its figure.
Regions = Mapping[str, tuple[Outline, Directions]]
# The names of two figures: one beam's SNR, by its index, and the highest |Γ| of a working port.
BEAM_SNR = "beam_{}_snr_db"
REFLECTION = "reflection_db"
# An order at which the kernel passes over nearly every sample. Only the exact maximum is used.
_SHARP = 2**20
# The first groups of samples, which together are all visible directions. Their highest counts.
_NEAR, _FAR, _BEAMS = range(3)
# A mask engine reads a grid three times as fast, but takes 130 bytes a sample: 0.5 GB at this size.
_LARGEST_GRID = 2048


class Array(NamedTuple):
    """As it was designed."""

    positions: Reals
    currents: Complexes  # those that radiate
    voltages: Complexes


class _Levels(NamedTuple):
    """Of one pattern's |y|², in dB."""

    means: list[float]  # over the mainlobe, and then over each beam's core
    peak: float
    sidelobes: list[float]  # the highest of all, of the far ones, and in each null and ceiling


def _groups_of(metrics_grid: BeamGrid) -> list[Directions]:
    """As `RegionGrid.with_mainlobe`."""
    grid = metrics_grid.grid

    def on_the_grid(cells: Indices, divisor: int = 1) -> Directions:
        cosines = grid.axis[np.array(np.divmod(cells, metrics_grid.size))]
        return Directions(cosines, metrics_grid.factor.take(cells) ** 2 / divisor)

    side = metrics_grid.side
    zones = [side & ~metrics_grid.far, metrics_grid.far, grid.visible & ~side]
    averaged = [np.flatnonzero(metrics_grid.main), *metrics_grid.cores]
    return [
        *(on_the_grid(np.flatnonzero(zone)) for zone in zones),
        *(on_the_grid(cells, len(cells)) for cells in averaged),
    ]


class _OnSamples:
    """The levels from a mask engine, which keeps every sample of a grid of ``size``."""

    def __init__(
        self,
        context: Context,
        groups: list[Directions],
        size: int,
        suppressed: Regions,
        overhang: float,
    ) -> None:
        self._means = slice(CORES, len(groups))
        self._suppressed = slice(len(groups), None)
        self._orders = np.full(len(groups) + len(suppressed), _SHARP)
        self._orders[self._means] = 1
        samples = Samples.of(size, [*groups, *(own for _, own in suppressed.values())])
        self._engine = context.backend.MaskEngine(context.problem, samples, overhang)
        self._empty = samples.empty_groups

    def __call__(self, positions: Reals, currents: Complexes) -> _Levels:
        self._engine.place(positions)
        levels = self._engine.levels(currents[None], self._orders)
        levels[self._empty] = -np.inf
        sums, highest = (10 / np.log(10) * levels).T.tolist()
        side = max(highest[_NEAR], highest[_FAR])
        sidelobes = [side, highest[_FAR], *highest[self._suppressed]]
        return _Levels(sums[self._means], max(side, highest[_BEAMS]), sidelobes)


class _ByTiles:
    """The levels as a design's own figures are taken, by the grid of those."""

    def __init__(self, context: Context, metrics_grid: MetricsGrid, suppressed: Regions) -> None:
        self._metrics_grid = metrics_grid
        self._suppressed = suppressed
        self._far_field = context.backend.far_field
        self._problem = context.problem

    def __call__(self, positions: Reals, currents: Complexes) -> _Levels:
        powers = self._metrics_grid.powers(positions, currents)
        sidelobes = [powers.side, powers.far]
        p = self._problem
        for outline, samples in self._suppressed.values():
            (u, v), gains = sampling_of(p).for_layout(Zone.around(outline), samples, positions)
            field = self._far_field(positions, currents, u, v, phase_sign=p.phase_sign)
            sidelobes.append((gains * np.abs(field) ** 2).max())
        means = list(map(decibels, powers.means))
        return _Levels(means, decibels(powers.peak), list(map(decibels, sidelobes)))


def _levels_on(
    context: Context, metrics_grid: MetricsGrid, suppressed: Regions, overhang: float
) -> _OnSamples | _ByTiles:
    """The quicker of the two, for antennas up to ``overhang`` outside the aperture."""
    sampling = sampling_of(context.problem)
    size = max(metrics_grid.size, sampling.search_grid)  # a coarser grid cannot interpolate
    is_compiled = uses_numba(context.backend_name) and not patterns_of(context.problem)
    if size <= _LARGEST_GRID and isinstance(metrics_grid, BeamGrid):
        return _OnSamples(context, _groups_of(metrics_grid), size, suppressed, overhang)
    if size <= _LARGEST_GRID and is_compiled and sampling.fills_the_disk:
        assert isinstance(metrics_grid, RegionGrid)
        return _OnSamples(context, metrics_grid.with_mainlobe(), size, suppressed, overhang)
    return _ByTiles(context, metrics_grid, suppressed)


def _is_snr(name: str) -> bool:
    """Of the other figures, lower is better."""
    return name.endswith("snr_db")


def is_of_one_beam(name: str) -> bool:
    """Whether a figure is a `BEAM_SNR`."""
    return name.startswith("beam_")


class Builds(NamedTuple):
    """Figures in dB, by their names."""

    drawn: dict[str, Reals]  # in each draw
    nominal: dict[str, float]  # with no error
    touching: int  # the draws in which wires touch, which count as failed

    def beside(self, other: "Builds") -> "Builds":
        """The worse of two states in each draw. Of one beam's SNR, only if both have that beam."""
        names = [name for name in self.drawn if name in other.drawn]
        worse = {name: np.minimum if _is_snr(name) else np.maximum for name in names}
        return Builds(
            {k: worse[k](self.drawn[k], other.drawn[k]) for k in names},
            {k: float(worse[k](self.nominal[k], other.nominal[k])) for k in names},
            max(self.touching, other.touching),
        )

    def met_by(self, share: float, name: str) -> float:
        """The level of a figure that this share of the draws meets."""
        sign = -1 if _is_snr(name) else 1
        return sign * float(np.quantile(sign * self.drawn[name], share, method="inverted_cdf"))

    def metrics(self, share: float) -> Metrics:
        """Those that this share of the draws meets, each for itself."""
        beams = filter(is_of_one_beam, self.drawn)
        names = ("snr_db", "psll_db", "far_sidelobe_db", "full_budget_snr_db")
        return Metrics(
            beam_snr_db=tuple(self.met_by(share, name) for name in beams),
            **{name: self.met_by(share, name) for name in names},
        )

    @property
    def notice(self) -> str | None:
        """What the user should know of them."""
        if not self.touching:
            return None
        return (
            f"wires touch in {self.touching:,} of {len(self.drawn['psll_db']):,} draws, which "
            "count as failed builds; keep the antennas farther apart"
        )


def require_drawable(problem: Problem, errors: Errors) -> None:
    """Raise ValueError if the problem's antennas say nothing of these errors."""
    if errors.position and patterns_of(problem):
        raise ValueError(
            "embedded patterns hold for one layout, and say nothing of a displaced antenna; leave "
            "position out, or design with a Dipole, a Monopole or a CouplingMap"
        )


class Builder:
    """Builds arrays of one state with these errors. With ``fails_open``, a failed feed is open."""

    def __init__(
        self,
        context: Context,
        metrics_grid: MetricsGrid,
        suppressed: Regions,
        errors: Errors,
        fails_open: bool = False,
    ) -> None:
        self._context = context
        self._errors = errors
        self._fails_open = fails_open
        overhang = context.ratio * MOST_DEVIATIONS * errors.position + 0.01
        self._levels = _levels_on(context, metrics_grid, suppressed, overhang)
        self._names = [
            *("snr_db", "weakest_beam_snr_db", "full_budget_snr_db"),
            *map(BEAM_SNR.format, range(len(context.problem.beams))),
            *("psll_db", "far_sidelobe_db", *suppressed, REFLECTION),
        ]
        self._of_a_failure = [-np.inf if _is_snr(name) else 0.0 for name in self._names]

    def _figures(self, draw: Draw, currents: Complexes) -> list[float]:
        """In the order of their names."""
        if not currents.any():
            return self._of_a_failure
        problem = self._context.problem
        means, peak, sidelobes = self._levels(draw.positions, currents)
        snr, *beam_snr = (level - decibels(problem.noise_power) for level in means)
        unused_budget = 20 * np.log10(problem.max_voltage / np.linalg.norm(draw.voltages))
        feed = self._context.feed_currents(currents, draw.voltages)
        forward, back = np.abs(power_waves(problem, feed, draw.voltages))[:, ~draw.failed]
        reflections = np.divide(back, forward, np.full(len(back), np.inf), where=forward > 0)
        snrs = [snr, min(beam_snr), snr + unused_budget, *beam_snr]
        return [*snrs, *(level - peak for level in sidelobes), 2 * decibels(reflections.max())]

    def _each(self, draws: Iterable[Draw], near: Complexes) -> Iterable[list[float] | None]:
        """None where wires touch. ``near`` is a guess at the currents."""
        context = self._context
        for number, draw in enumerate(draws, 1):
            try:
                network = context.backend.layout_network(context.problem, draw.positions)
            except WiresTouch:
                yield None
            except ValueError as error:
                raise ValueError(f"with the position errors of draw {number}, {error}") from None
            else:
                is_live = ~(draw.failed & self._fails_open)
                yield self._figures(draw, network.currents(draw.voltages, is_live, near))

    def builds(self, array: Array, sources: Complexes, count: int, seed: int) -> Builds:
        """Of an array, whose errors fall on these ``sources``: its own, or those rounded."""
        draws = draws_of(array.positions, sources, self._errors, seed, self._context.ratio)
        values = np.empty((len(self._names), count))
        touching = 0
        with blas_threads(len(sources)):
            for k, figures in enumerate(self._each(itertools.islice(draws, count), array.currents)):
                self._context.tick("drawing errors", k, count)
                touching += figures is None
                values[:, k] = figures or self._of_a_failure
        perfect = Draw(array.positions, array.voltages, np.zeros(len(sources), bool))
        nominal = map(float, self._figures(perfect, array.currents))
        return Builds(
            dict(zip(self._names, values, strict=True)),
            dict(zip(self._names, nominal, strict=True)),
            touching,
        )
