"""How a design's figures spread when it is built with errors."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks
from .._checks.errors import warn_the_user
from .._checks.types import Reals, Tick
from .._model.band import Band
from .._model.build_errors import Errors, checked_bits, checked_errors, on_steps
from .._model.design import Design, standing_wave_ratio
from .._model.problem import checked_grid
from .._runtime.machine import require_memory
from .._runtime.progress import Progress
from .builds import REFLECTION, Array, Builder, Builds, is_of_one_beam, require_drawable
from .interface import Context
from .minimax.as_built import suppressed_in
from .shared.design import SharedDesign, delayed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FAILURES = ("dead", "open")


@dataclass(frozen=True, eq=False, repr=False)
class Tolerance:
    """What `tolerance` returns. The figures go by their names, and all but the VSWR are in dB.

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


def _reported(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `Builds` that a user is given."""
    shown = {name: values for name, values in figures.items() if not is_of_one_beam(name)}
    reflection = 10 ** (shown.pop(REFLECTION) / 20)
    return shown | {"worst_vswr": standing_wave_ratio(1.0, reflection)}


def simulate(
    result: Design | SharedDesign,
    errors: Errors,
    tick: Tick,
    *,
    phase_bits: int | None,
    failure: str,
    draws: int,
    seed: int,
    grid: int | None,
) -> Tolerance:
    """See `tolerance`."""
    shared = SharedDesign._of([result], Band()) if isinstance(result, Design) else result
    require_drawable(shared.designs[0].problem, errors)
    phase_bits = checked_bits(phase_bits)
    failure = checks.word("failure", failure, FAILURES)
    draws = checks.integer("draws", draws, 1)
    require_memory(128.0 * draws, f"a set of {draws:,} draws", "use fewer")
    checks.require_few_rounds("draws", draws, "the default is 1,000")
    seed = checks.integer("seed", seed, 0, 2**128)
    if shared.designs[0].built_metrics:  # each state would first be checked on draws of its own
        nominal_designs = (dataclasses.replace(each, built_metrics=None) for each in shared.designs)
        shared = dataclasses.replace(shared, designs=tuple(nominal_designs))
    states = list(shared._states())
    if grid is not None:
        grid = checked_grid("grid", grid, states[-1].design.problem)
    elif len(states) == 1:
        grid = states[0].design.grid

    def show(number: int, task: str, done: int, _: int) -> None:
        tick(task, number * draws + done, len(states) * draws)

    worst: Builds | None = None
    settings = {"phase_bits": phase_bits, "failure": failure, "draws": draws, "seed": seed}
    for number, (beam, ratio, design) in enumerate(states):
        context = Context(design.problem, design.backend, grid, partial(show, number), ratio)
        regions = suppressed_in(design.problem, design.options)
        builder = Builder(context, context.metrics_grid, regions, errors, failure == "open")
        centre = shared.designs[beam]
        sources = on_steps(centre.voltages, phase_bits) * delayed(centre, ratio, shared.delays)
        array = Array(design.positions, design._radiating_currents, design.voltages)
        own = builder.builds(array, sources, draws, seed)
        worst = worst.beside(own) if worst else own
        settings.setdefault("grid", context.metrics_grid.size)
    assert worst
    if worst.notice:
        warn_the_user(worst.notice)
    nominal = {name: float(value) for name, value in _reported(worst.nominal).items()}
    return Tolerance(_reported(worst.drawn), nominal, dataclasses.asdict(errors) | settings)


def tolerance(
    design: Design | SharedDesign,
    errors: Errors | None = None,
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
    of the displaced antennas for the currents.

    Args:
        design: From `design`, `design_shared` or `load`. A shared layout has the same errors in
            every state, and each draw has its worst state's figures.
        errors: An `Errors`. Its four fields can be given in its place.
        phase_bits: Round each phase first, as a phase shifter of this many bits does.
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
    named = Errors(position, amplitude_db, phase_degrees, failure_rate)
    if errors is not None and named != Errors():
        raise ValueError("give either errors or its fields, such as position, but not both")
    errors = named if errors is None else checked_errors(errors)
    settings: Any = {"phase_bits": phase_bits, "failure": failure, "draws": draws, "seed": seed}
    with Progress(progress) as tick:
        return simulate(design, errors, tick, grid=grid, **settings)
