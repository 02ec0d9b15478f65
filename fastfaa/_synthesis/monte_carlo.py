"""How a design's figures spread when it is built with errors: a seeded Monte Carlo."""

import dataclasses
import importlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as checks
from .. import _errors as errors
from .._memory import require_memory
from .._progress import Progress
from .._threads import blas_threads
from .._types import Complexes, Mask, Reals, Tick
from .backend import get_backend
from .metrics import Judge, judge_for
from .minimax.engine import engine_for
from .minimax.samples import FAR, NEAR, Samples, judging_grid, region_samples, search_grid
from .problem import checked_grid, set_fields
from .result import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAILURES = ("dead", "open")
# A position error is cut off at this many standard deviations, which one draw in 10⁹ passes.
_MOST_DEVIATIONS = 6
# An order at which the kernel passes over nearly every sample. Only the exact maximum is used.
_SHARP = 2**20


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
        """Of each figure. Each is the value of a draw, never one between two."""
        shares = checks.non_negative("q", q, 100)
        return {k: np.percentile(v, shares, method="inverted_cdf") for k, v in self.figures.items()}

    def plot(
        self, figure: str = "psll_db", *, ax: "Axes | None" = None, label: str | None = None
    ) -> "Axes":
        """Draw the share of the draws at or under each level, with a dashed line for no error.

        It draws on ``ax``, or on a new pyplot figure, and returns the axes.
        """
        module = importlib.import_module("fastfaa._edges.tolerance_plots")
        return module.distribution(self, checks.choice("figure", figure, self.figures), ax, label)


def _drawn(design: Design, wrong: Errors, seed: int) -> Iterator[tuple[Reals, Complexes, Mask]]:
    """Positions, source voltages and failures. Each kind of error has a stream of its own."""
    shifts, gains, phases, failures = np.random.default_rng(seed).spawn(4)
    voltages, count = design.voltages, len(design.voltages)
    if wrong.phase_bits:
        step = 2 * np.pi / 2**wrong.phase_bits
        voltages = np.abs(voltages) * np.exp(1j * step * np.rint(np.angle(voltages) / step))
    nepers, radians = wrong.amplitude_db * np.log(10) / 20, 1j * np.radians(wrong.phase_degrees)
    while True:
        shift = shifts.standard_normal((count, 2)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        factor = np.exp(
            nepers * gains.standard_normal(count) + radians * phases.standard_normal(count)
        )
        failed = failures.random(count) < wrong.failure_rate
        yield design.positions + wrong.position * shift, voltages * factor * ~failed, failed


class _Figures:
    """The judge's figures and the nulls' depths, with all that the draws share made once."""

    def __init__(self, design: Design, judge: Judge, stray: float) -> None:
        self._problem = p = design.problem
        grid, nulls = judge.grid, getattr(design.options, "nulls", ())
        masks = [judge.side & ~judge.far, judge.far, grid.visible & ~judge.side, judge.main]
        cells = [*map(np.flatnonzero, masks), *judge.cores]
        self._means, self._nulls = slice(3, len(cells)), slice(len(cells), None)
        size, groups = len(grid.axis), []
        for k, group in enumerate(cells):
            gains = judge.factor.take(group) ** 2 / (len(group) if k >= self._means.start else 1)
            groups.append((grid.axis[np.array(np.divmod(group, size))], gains))
        groups += [region_samples(p, null, 2 * judging_grid(p) - 1) for null in nulls]
        samples = Samples.of(max(size, search_grid(p)), groups)  # a coarser one cannot interpolate
        self._engine = engine_for(p, samples, design.backend, stray)
        self._orders, self._empty = np.full(len(groups), _SHARP), np.diff(samples.starts) == 0
        self._orders[self._means] = 1
        self.names = ["snr_db", "weakest_beam_snr_db", "full_budget_snr_db", "psll_db"]
        self.names += ["far_sidelobe_db", *(f"null_{k}_db" for k in range(len(nulls)))]

    def __call__(self, positions: Reals, currents: Complexes, voltages: Complexes) -> list[float]:
        if not currents.any():  # every element has failed
            return [-np.inf] * 3 + [0.0] * (len(self.names) - 3)
        self._engine.place(positions)
        levels = self._engine.levels(currents, self._orders)[0]
        levels[:, self._empty] = -np.inf
        sums, tops = (10 / np.log(10) * levels).tolist()
        noise, peak = 10 * np.log10(self._problem.noise_power), max(tops[:3])
        snr, *beams = (level - noise for level in sums[self._means])
        unused = 20 * np.log10(self._problem.max_voltage / np.linalg.norm(voltages))
        sidelobes = [max(tops[NEAR], tops[FAR]), tops[FAR], *tops[self._nulls]]
        return [snr, min(beams), snr + unused, *(level - peak for level in sidelobes)]


def simulate(
    design: Design, wrong: Errors, draws: int, seed: int, grid: int | None, tick: Tick
) -> Tolerance:
    """See `tolerance`."""
    p, backend = design.problem, get_backend(design.backend)
    draws, seed = checks.integer("draws", draws, 1), checks.integer("seed", seed, 0, 2**128)
    size = design.grid if grid is None else checked_grid("grid", grid, p)
    judge = judge_for(p, backend, size)
    figures = _Figures(design, judge, _MOST_DEVIATIONS * wrong.position + 0.01)
    require_memory(16.0 * draws * len(figures.names), f"a set of {draws:,} draws", "use fewer")
    values = np.empty((len(figures.names), draws))
    with blas_threads(p.n_antennas):
        for k, (positions, voltages, failed) in zip(
            range(draws), _drawn(design, wrong, seed), strict=False
        ):
            tick("drawing errors", k, draws)
            try:
                network = backend.network_matrix(p, positions)
            except ValueError as error:
                raise ValueError(f"with the position errors of draw {k + 1}, {error}") from None
            currents = np.zeros(len(failed), complex)
            live = ~failed if wrong.failure == "open" else slice(None)
            try:
                currents[live] = np.linalg.solve(network[live][:, live], voltages[live])
            except np.linalg.LinAlgError:
                raise errors.singular_network() from None
            values[:, k] = figures(positions, currents, voltages)
    nominal = map(float, figures(design.positions, design.currents, design.voltages))
    settings = {
        **dataclasses.asdict(wrong),
        "draws": draws,
        "seed": seed,
        "grid": len(judge.grid.axis),
    }
    return Tolerance(
        dict(zip(figures.names, values, strict=True)),
        dict(zip(figures.names, nominal, strict=True)),
        settings,
    )


def tolerance(
    design: Design,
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
        design: From `design` or `load`.
        position: The standard deviation of each antenna's x and of its y, in wavelengths.
        amplitude_db: That of each source voltage's amplitude.
        phase_degrees: That of its phase.
        phase_bits: Round each phase first, as a phase shifter of this many bits does.
        failure_rate: The chance that an element has failed.
        failure: "dead" leaves such an element on its source's impedance, where it still scatters.
            "open" lets no current flow in it.
        draws: How many arrays to build.
        seed: The seed of the errors.
        grid: The evaluation grid; by default that of the design's own figures.
        progress: Whether to show the progress of long work on standard error.
    """
    if not isinstance(design, Design):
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
