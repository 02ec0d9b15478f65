"""How a design's figures spread when it is built with errors: a Monte Carlo.

Each draw is one array as it is built, whose coupled network is solved again.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Indices, Mask, Reals, Tick, set_fields
from .._geometry.outline import Outline
from .._model.band import Band
from .._model.design import Design
from .._model.metrics import BeamGrid, MetricsGrid, decibels
from .._model.problem import checked_grid, patterns_of
from .._model.samples import Directions, Samples
from .._model.sampling import metrics_grid_for, sampling_of
from .._model.zones import Zone
from .._runtime.machine import require_memory
from .._runtime.progress import Progress
from .._runtime.threads import blas_threads
from .backends import get_backend
from .minimax.directions import checking_grid, search_grid
from .minimax.limits.ceilings import ceiling_region, ceilings_of
from .minimax.limits.nulls import null_region, nulls_of
from .shared.design import SharedDesign, delayed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FAILURES = ("dead", "open")
# A position error is cut off at this many standard deviations, which one draw in 10⁹ passes.
MOST_DEVIATIONS = 6
# An order at which the kernel passes over nearly every sample. Only the exact maximum is used.
_SHARP = 2**20
# The first groups of samples, which together are all visible directions. Their highest counts.
_NEAR, _FAR, _BEAMS = range(3)
_SNR_NAMES = ("snr_db", "weakest_beam_snr_db", "full_budget_snr_db")
# A mask engine reads a grid three times as fast, but takes 130 bytes a sample: 0.5 GB at this size.
_LARGEST_GRID = 2048


@dataclass(frozen=True, eq=False, repr=False)
class Tolerance:
    """What `tolerance` returns. The figures are in dB, by their names.

    Attributes:
        figures: Each figure's value in each draw.
        nominal: Each figure with no error.
        settings: The errors, and the draws, seed and grid.
    """

    figures: Mapping[str, Reals]
    nominal: Mapping[str, float]
    settings: Mapping[str, Any]

    def __repr__(self) -> str:
        middle = {name: values[0] for name, values in self.percentiles([50]).items()}
        return (
            f"<Tolerance: {self.settings['draws']} draws, median SNR {middle['snr_db']:.2f} dB, "
            f"median PSLL {middle['psll_db']:.2f} dB>"
        )

    def percentiles(self, q: Sequence[float] = (5, 25, 50, 75, 95)) -> dict[str, Reals]:
        """The percentiles of each figure. Each is the value of a draw, never one between two."""
        shares = checks.non_negative("q", q, 100)
        return {k: np.percentile(v, shares, method="inverted_cdf") for k, v in self.figures.items()}

    def plot(
        self, figure: str = "psll_db", *, ax: "Axes | None" = None, label: str | None = None
    ) -> "Axes":
        """Draw the share of the draws at or under each level, with a dashed line for no error.

        It draws on ``ax``, or on a new pyplot figure, and returns the axes.
        """
        name = checks.choice("figure", figure, self.figures)
        from .._plots import tolerance as plots

        return plots.distribution(self, name, ax, label)


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The arguments of `tolerance` that say what goes wrong."""

    position: float = 0.0
    amplitude_db: float = 0.0
    phase_degrees: float = 0.0
    phase_bits: int | None = None
    failure_rate: float = 0.0
    failure: str = "dead"

    def __post_init__(self) -> None:
        highest = {"position": 1, "amplitude_db": 40, "phase_degrees": 360, "failure_rate": 1}
        set_fields(
            self,
            **{
                name: checks.real(name, getattr(self, name), 0, top)
                for name, top in highest.items()
            },
            failure=checks.word("failure", self.failure, FAILURES),
        )
        if self.phase_bits is not None:
            set_fields(self, phase_bits=checks.integer("phase_bits", self.phase_bits, 1, 32))


class Draw(NamedTuple):
    """One array as it is built."""

    positions: Reals
    voltages: Complexes
    failed: Mask


def draws_of(design: Design, wrong: Errors, seed: int) -> Iterator[Draw]:
    """Without end. Each kind of error has a stream of its own."""
    shifts, gains, phases, failures = np.random.default_rng(seed).spawn(4)
    voltages = design.voltages
    count = len(voltages)
    if wrong.phase_bits:
        step = 2 * np.pi / 2**wrong.phase_bits
        voltages = np.abs(voltages) * np.exp(1j * step * np.rint(np.angle(voltages) / step))
    nepers = wrong.amplitude_db * np.log(10) / 20
    radians = 1j * np.radians(wrong.phase_degrees)
    while True:
        shift = shifts.standard_normal((count, 2)).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        factor = np.exp(
            nepers * gains.standard_normal(count) + radians * phases.standard_normal(count)
        )
        failed = failures.random(count) < wrong.failure_rate
        yield Draw(design.positions + wrong.position * shift, voltages * factor * ~failed, failed)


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
        regions.append(_Suppressed(f"null_{k}_db", *null_region(p, null, size)))
    for k, ceiling in enumerate(ceilings_of(design)):
        regions.append(_Suppressed(f"ceiling_{k}_db", *ceiling_region(p, ceiling, size)))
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
        self._engine = get_backend(design.backend, design.problem).MaskEngine(p, samples, overhang)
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

    def __init__(
        self, design: Design, metrics_grid: MetricsGrid, suppressed: list[_Suppressed]
    ) -> None:
        self._metrics_grid = metrics_grid
        self._suppressed = suppressed
        self._far_field = get_backend(design.backend, design.problem).far_field
        self._problem = design.problem

    def __call__(self, positions: Reals, currents: Complexes) -> _Levels:
        powers = self._metrics_grid.powers(positions, currents)
        sidelobes = [powers.side, powers.far]
        p = self._problem
        for region in self._suppressed:
            zone = Zone.around(region.outline)
            (u, v), gains = sampling_of(p).for_layout(zone, region.samples, positions)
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
        if size <= _LARGEST_GRID and isinstance(metrics_grid, BeamGrid):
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


def _of_one_state(
    design: Design, built: Iterable[Draw], ratio: float, wrong: Errors, draws: int, grid: int | None
) -> Tolerance:
    """The figures of so many draws at one frequency. Its settings have only the grid."""
    p = design.problem
    backend = get_backend(design.backend, p)
    metrics_grid = metrics_grid_for(p, backend, grid)
    figures = DrawnFigures(design, metrics_grid, ratio * MOST_DEVIATIONS * wrong.position + 0.01)
    require_memory(16.0 * draws * len(figures.names), f"a set of {draws:,} draws", "use fewer")
    checks.require_few_rounds("draws", draws, "the default is 1,000")
    values = np.empty((len(figures.names), draws))
    with blas_threads(p.n_antennas):
        for k, draw in enumerate(itertools.islice(built, draws)):
            try:
                network = backend.layout_network(p, draw.positions)
            except ValueError as error:
                raise ValueError(f"with the position errors of draw {k + 1}, {error}") from None
            is_open = draw.failed & (wrong.failure == "open")
            currents = network.currents(draw.voltages, ~is_open, design._radiating_currents)
            values[:, k] = figures(draw.positions, currents, draw.voltages)
    nominal = map(float, figures(design.positions, design._radiating_currents, design.voltages))
    return Tolerance(
        figures=dict(zip(figures.names, values, strict=True)),
        nominal=dict(zip(figures.names, nominal, strict=True)),
        settings={"grid": metrics_grid.size},
    )


def _worse(a: Mapping[str, Any], b: Mapping[str, Any]) -> dict[str, Any]:
    return {k: (np.minimum if k in _SNR_NAMES else np.maximum)(a[k], b[k]) for k in a}


def simulate(
    result: Design | SharedDesign,
    wrong: Errors,
    draws: int,
    seed: int,
    grid: int | None,
    tick: Tick,
) -> Tolerance:
    """See `tolerance`."""
    shared = SharedDesign._of([result], Band()) if isinstance(result, Design) else result
    if wrong.position and patterns_of(shared.designs[0].problem):
        raise ValueError(
            "embedded patterns hold for one layout, and say nothing of a displaced antenna; leave "
            "position out, or design with a Dipole, a Monopole or a CouplingMap"
        )
    draws = checks.integer("draws", draws, 1)
    seed = checks.integer("seed", seed, 0, 2**128)
    states = list(shared._states())
    if grid is not None:
        grid = checked_grid("grid", grid, states[-1].design.problem)
    elif len(states) == 1:
        grid = states[0].design.grid

    def built(number: int, centre: Design, ratio: float) -> Iterator[Draw]:
        """Every state has the same errors."""
        factors = delayed(centre, ratio, shared.delays)
        for done, (positions, voltages, failed) in enumerate(draws_of(centre, wrong, seed)):
            tick("drawing errors", number * draws + done, len(states) * draws)
            yield Draw(ratio * positions, factors * voltages, failed)

    worst = None
    for number, (beam, ratio, design) in enumerate(states):
        own = _of_one_state(
            design, built(number, shared.designs[beam], ratio), ratio, wrong, draws, grid
        )
        worst = worst or own
        figures, nominal = _worse(worst.figures, own.figures), _worse(worst.nominal, own.nominal)
        worst = Tolerance(figures, {k: float(v) for k, v in nominal.items()}, worst.settings)
    assert worst
    settings = {**dataclasses.asdict(wrong), "draws": draws, "seed": seed, **worst.settings}
    return dataclasses.replace(worst, settings=settings)


def tolerance(
    design: Design | SharedDesign,
    *,
    position: float = 0.0,
    amplitude_db: float = 0.0,
    phase_degrees: float = 0.0,
    phase_bits: int | None = None,
    failure_rate: float = 0.0,
    failure: str = "dead",
    draws: int = 1000,
    seed: int = 0,
    grid: int | None = None,
    progress: bool = False,
) -> Tolerance:
    """The figures of merit of a design that is built with random errors, many times over.

    Each draw keeps the design's source voltages, with their errors, and solves the coupled network
    of the displaced antennas for the currents. The errors are normal, and independent.

    Args:
        design: From `design`, `design_shared` or `load`. A shared layout has the same errors in
            every state, and each draw has its worst state's figures.
        position: The standard deviation of each antenna's x and of its y, in wavelengths.
        amplitude_db: That of each source voltage's amplitude.
        phase_degrees: That of its phase.
        phase_bits: Round each phase first, as a phase shifter of this many bits does.
        failure_rate: The chance that an element has failed.
        failure: "dead" leaves such an element on its source's impedance, where it still scatters.
            "open" lets no current flow through its feed.
        draws: How many arrays to build.
        seed: The seed of the errors.
        grid: The evaluation grid; by default that of the design's own figures, or for a
            shared layout the problem's.
        progress: Whether to show the progress of long work on standard error.
    """
    if not isinstance(design, Design | SharedDesign):
        raise ValueError(
            f"design must be a fastfaa.Design, as from load, got {checks.show(design)}"
        )
    wrong = Errors(
        position=position,
        amplitude_db=amplitude_db,
        phase_degrees=phase_degrees,
        phase_bits=phase_bits,
        failure_rate=failure_rate,
        failure=failure,
    )
    with Progress(progress) as tick:
        return simulate(design, wrong, draws, seed, grid, tick)
