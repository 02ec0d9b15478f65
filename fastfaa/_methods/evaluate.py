"""An array that was designed elsewhere: its figures of merit, or a whole `Design` of it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.errors import warn_the_user
from .._checks.types import no_tick
from .._coupling.laws import coupling_of
from .._geometry.apertures import closest_pair, require_inside
from .._model.design import DRIVEN, Design
from .._model.metrics import Metrics
from .._model.notices import layout_notice, warn_of_beams
from .._model.problem import (
    Problem,
    aperture_of,
    checked_grid,
    checked_problem,
    require_wires_apart,
)
from .._model.sampling import metrics_grid_for
from .backends import get_backend
from .baselines import driven_design
from .interface import Context

# Sources are over the budget from this ratio on, which allows for digits lost in a file.
_OVER_BUDGET = 1 + 1e-4


def evaluate(
    problem: Problem,
    positions: ArrayLike,
    currents: ArrayLike,
    *,
    grid: int | None = None,
    backend: str = "numba",
) -> Metrics:
    """The figures of merit of any array against the problem's beams.

    ``grid`` replaces the problem's ``evaluation_grid``. The array need not keep the limits.
    """
    problem = checked_problem(problem)
    engine = get_backend(backend, problem)
    ports = coupling_of(problem.coupling).ports
    points = checks.points("positions", positions, ports)
    i = checks.complexes("currents", currents, (len(points),))
    require_wires_apart(problem, points)
    layout = engine.layout_network(problem, points)
    i = engine.network(problem).radiating_in(layout, i)
    voltages = layout.voltages(i)
    size = None if grid is None else checked_grid("grid", grid, problem)
    return metrics_grid_for(problem, engine, size).metrics(points, i, voltages)


def _broken_limits(design: Design) -> Iterator[str]:
    p = design.problem
    volts = float(np.linalg.norm(design.voltages))
    if volts > _OVER_BUDGET * p.max_voltage:
        yield (
            f"the voltages have a norm of {volts:.5g} V, over max_voltage={p.max_voltage:g}; they "
            "are kept as given, so compare this design with others by full_budget_snr_db"
        )
    distance, m, n = closest_pair(design.positions)
    if distance < p.min_spacing - LAYOUT_TOLERANCE:
        yield (
            f"positions[{m}] and positions[{n}] are {distance:.9g} apart, under "
            f"min_spacing={p.min_spacing:g}; they are kept as given"
        )


def drive(
    problem: Problem, positions: ArrayLike, voltages: ArrayLike, *, backend: str = "numba"
) -> Design:
    """The design that your own sources give on your own layout, under the problem's coupling.

    Nothing is moved or scaled. Voltages over ``max_voltage``, or antennas closer than
    ``min_spacing``, are kept with a warning.

    Args:
        problem: The beams, the antennas and their sources' impedance.
        positions: (N, 2), in wavelengths. They must lie in the aperture, which sizes the grids.
        voltages: (N,), complex: the open-circuit source voltages v_s, in volts RMS.
        backend: "numba", or "numpy" for the plain reference.

    Raises:
        ValueError: For bad input, a layout outside the aperture, or a singular network.
    """
    context = Context(checked_problem(problem), backend, None, no_tick)
    points = checks.points("positions", positions, problem.n_antennas)
    sources = checks.complexes("voltages", voltages, (problem.n_antennas,))
    if not sources.any():
        raise ValueError("voltages are all zero, so there is no pattern")
    try:
        require_inside("positions", points, aperture_of(problem))
    except ValueError as error:
        raise ValueError(f"{error}; shift the layout, or give an aperture that holds it") from None
    warn_of_beams(problem)
    design = driven_design(context, DRIVEN, points, sources)
    notices = [
        *_broken_limits(design),
        context.passivity_notice(points),
        layout_notice(problem, points),
    ]
    for notice in filter(None, notices):
        warn_the_user(notice)
    return design
