"""The Monte Carlo: for each draw, the coupled network is solved again."""

import dataclasses
import itertools

import numpy as np

from ..._checks import checks
from ..._checks.types import Tick
from ..._model.design import Design
from ..._model.metrics_grids import metrics_grid_for
from ..._model.problem import checked_grid
from ..._runtime.memory import require_memory
from ..._runtime.progress import Progress
from ..._runtime.threads import blas_threads
from ..backends import get_backend
from .build_errors import MOST_DEVIATIONS, Errors, draws_of
from .figures import DrawnFigures
from .result import Tolerance


def simulate(
    design: Design, wrong: Errors, draws: int, seed: int, grid: int | None, tick: Tick
) -> Tolerance:
    """See `tolerance`."""
    p = design.problem
    backend = get_backend(design.backend)
    draws = checks.integer("draws", draws, 1)
    seed = checks.integer("seed", seed, 0, 2**128)
    size = design.grid if grid is None else checked_grid("grid", grid, p)
    metrics_grid = metrics_grid_for(p, backend, size)
    figures = DrawnFigures(design, metrics_grid, MOST_DEVIATIONS * wrong.position + 0.01)
    require_memory(16.0 * draws * len(figures.names), f"a set of {draws:,} draws", "use fewer")
    checks.require_few_rounds("draws", draws, "the default is 1,000")
    values = np.empty((len(figures.names), draws))
    with blas_threads(p.n_antennas):
        for k, draw in enumerate(itertools.islice(draws_of(design, wrong, seed), draws)):
            tick("drawing errors", k, draws)
            try:
                network = backend.network_of(p, draw.positions)
            except ValueError as error:
                raise ValueError(f"with the position errors of draw {k + 1}, {error}") from None
            is_open = draw.failed & (wrong.failure == "open")
            currents = network.currents(draw.voltages, ~is_open, design.currents)
            values[:, k] = figures(draw.positions, currents, draw.voltages)
    nominal = map(float, figures(design.positions, design.currents, design.voltages))
    return Tolerance(
        figures=dict(zip(figures.names, values, strict=True)),
        nominal=dict(zip(figures.names, nominal, strict=True)),
        settings=dataclasses.asdict(wrong)
        | {"draws": draws, "seed": seed, "grid": metrics_grid.size},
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
