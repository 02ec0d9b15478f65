"""The figures of merit of an array that was designed elsewhere."""

from numpy.typing import ArrayLike

from .._backends import get_backend
from .._common import checks
from .._model.coupling import NPort
from .._model.metrics import Metrics
from .._model.metrics_grids import metrics_grid_for
from .._model.problem import Problem, checked_grid, checked_problem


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
    engine = get_backend(backend)
    ports = problem.n_antennas if isinstance(problem.coupling, NPort) else None
    points = checks.points("positions", positions, ports)
    i = checks.complexes("currents", currents, (len(points),))
    voltages = engine.network_of(problem, points).voltages(i)
    size = None if grid is None else checked_grid("grid", grid, problem)
    return metrics_grid_for(problem, engine, size).metrics(points, i, voltages)
