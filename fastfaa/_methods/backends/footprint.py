"""The memory that a problem needs, checked before any work starts."""

import dataclasses
import math

from ..._coupling.laws import holds_for_one_layout
from ..._model.costs import Costs
from ..._model.problem import (
    Problem,
    lattice_shape,
    selects_in_blocks,
    sides,
)
from ..._model.sampling import sampling_of
from ..._runtime.machine import fits, require_memory
from . import routes_of, uses_numba

# An aperture this many times as long as it is wide wastes most of the square grids.
_NARROW = 4


def _compiled(problem: Problem, costs: Costs) -> float:
    """The selection, with exact OMP's two triangles, and the solver."""
    if not routes_of(problem).is_matrix_free():
        return costs.selection_bytes() + costs.dense_bytes()
    triangles = 0 if selects_in_blocks(problem) else 16.0 * problem.n_antennas**2
    return costs.selection_bytes() + triangles + costs.matrix_free_bytes()


def _plain(problem: Problem, costs: Costs) -> float:
    """The response and the two matrices of all candidates."""
    ports = math.prod(lattice_shape(problem))
    return 32.0 * costs.design_samples() * ports + 96.0 * ports**2


def _plain_from_a_start(problem: Problem, costs: Costs) -> float:
    """The antennas' response and matrices, and the lattice's response inside the beams."""
    samples = costs.design_samples()
    in_beams = sum(map(costs.samples_in, problem.beams))
    ports = math.prod(lattice_shape(problem))
    n = problem.n_antennas
    return 48.0 * min(in_beams, samples) * ports + 48.0 * samples * n + 128.0 * n**2


def estimate(problem: Problem, backend: str, *, selects: bool = True) -> float:
    """Bytes at the peak of a design, beside the interpreter's own. ``selects`` if OMP runs."""
    plain = _plain if selects else _plain_from_a_start
    model = _compiled if uses_numba(backend) else plain
    costs = sampling_of(problem).costs
    return model(problem, costs) + costs.grid_bytes()


def _shorter_that_fits(problem: Problem, backend: str, selects: bool) -> str | None:
    """For a strip on square grids that is too large: how much would fit, at the same filling."""
    width, height = sides(problem)
    longer = max(width, height)
    if problem.design_grid or problem.evaluation_grid or holds_for_one_layout(problem.coupling):
        return None
    if not sampling_of(problem).fills_the_disk:
        return None
    length = math.floor(0.9 * longer)
    while length > _NARROW * max(min(width, height), 1):
        count = max(math.floor(problem.n_antennas * length / longer), 1)
        aperture = (min(width, length), min(height, length))
        shorter = dataclasses.replace(problem, n_antennas=count, aperture=aperture)
        if fits(estimate(shorter, backend, selects=selects)):
            return (
                "the grids are square and follow the aperture's longer side, unless it is a line; "
                f"{count:,} antennas in {length:,} wavelengths would fit"
            )
        length = math.floor(0.9 * length)
    return None


def require_fit(problem: Problem, backend: str, *, selects: bool = True) -> None:
    """Raise ValueError, with the estimate, if the problem is too large for memory."""
    design, evaluation = sampling_of(problem).grid_sizes
    needed = estimate(problem, backend, selects=selects)
    advice = None if fits(needed) else _shorter_that_fits(problem, backend, selects)
    require_memory(
        needed,
        f"a problem with {problem.n_antennas:,} antennas, "
        f"{math.prod(lattice_shape(problem)):,} candidate ports and grids of {design:,} and "
        f"{evaluation:,}",
        advice or "lower n_antennas, the aperture or the grids, or raise candidate_spacing",
    )
