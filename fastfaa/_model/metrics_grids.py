"""Which samples a problem's figures of merit are taken on."""

from typing import Protocol

from .._checks.types import Complexes, Reals
from .._runtime.machine import require_memory
from .beam_grid import BeamGrid, beam_grid_bytes
from .grid import Grid, MissedBeam, grid_sizes
from .line_grid import LineGrid, line_grid_bytes
from .metrics import MetricsGrid
from .problem import Problem, is_sampled_by_regions, line_axis
from .region_grid import RegionGrid, region_grid_bytes

# Near the horizon a beam is a sliver in (u, v), which can take a grid four times finer to hit.
_REFINEMENTS = 2


class Fields(Protocol):
    """What the samples need of a backend."""

    def grid_field(self, positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
        """The array factor, indexed [u, v]; only its visible samples have a meaning."""

    def far_field(
        self, positions: Reals, currents: Complexes, u: Reals, v: Reals, *, phase_sign: int
    ) -> Complexes:
        """The array function of that name."""


def metrics_bytes(problem: Problem, size: int) -> float:
    """The most memory that the samples of a grid of ``size``, and their figures, take."""
    if line_axis(problem) is not None:
        return line_grid_bytes(problem, size)
    estimate = region_grid_bytes if is_sampled_by_regions(problem) else beam_grid_bytes
    return estimate(problem, size)


def _of_size(problem: Problem, backend: Fields, size: int) -> MetricsGrid:
    require_memory(metrics_bytes(problem, size), f"a grid of {size:,}", "use a smaller grid")
    if line_axis(problem) is not None:
        return LineGrid(problem, size, backend.far_field)
    if is_sampled_by_regions(problem):
        return RegionGrid(problem, size, backend.far_field)
    return BeamGrid(problem, size, backend.grid_field)


def metrics_grid_for(problem: Problem, backend: Fields, size: int | None = None) -> MetricsGrid:
    """On that grid, or on the problem's own. A default that misses a beam is made finer."""
    if size:
        return _of_size(problem, backend, size)
    size = grid_sizes(problem)[1]
    for _ in range(0 if problem.evaluation_grid else _REFINEMENTS):
        try:
            return _of_size(problem, backend, size)
        except MissedBeam:
            size = 2 * size - 1
    return _of_size(problem, backend, size)
