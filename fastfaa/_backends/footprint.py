"""The memory that a problem needs, checked before any work starts."""

import dataclasses
import math

from .._common.memory import fits, require_memory
from .._model.coupling import NPort
from .._model.problem import Problem, lattice_shape, selects_in_blocks, sides
from .._model.target import grid_sizes
from .routes import dense_bytes, grid_bytes, is_matrix_free, matrix_free_bytes

# An aperture this many times as long as it is wide wastes most of the square grids.
_NARROW = 4


def _selection(problem: Problem, size: int) -> float:
    """The candidates' tables and the axes' waves, and exact OMP's two triangles."""
    n = problem.n_antennas
    nx, ny = lattice_shape(problem)
    port = 1600.0 if n > 150 else 600.0  # with the FFTs' spectra, or without
    triangles = 16.0 * n**2 if is_matrix_free(problem) and not selects_in_blocks(problem) else 0
    return port * nx * ny + 96.0 * size * (nx + ny) + triangles


def _compiled(problem: Problem, size: int) -> float:
    """The selection and the solver."""
    solver = matrix_free_bytes if is_matrix_free(problem) else dense_bytes
    return _selection(problem, size) + solver(problem)


def _plain(problem: Problem, size: int) -> float:
    """The response and the two matrices of all candidates."""
    ports = math.prod(lattice_shape(problem))
    return 32.0 * size**2 * ports + 96.0 * ports**2


def _plain_from_a_start(problem: Problem, size: int) -> float:
    """The antennas' response and matrices, and the lattice's response inside the beams."""

    def samples_across(half_width: float) -> float:
        return math.radians(min(half_width, 180)) * size + 2

    in_beams = sum(
        samples_across(beam.half_width_theta) * samples_across(beam.half_width_phi)
        for beam in problem.beams
    )
    ports = math.prod(lattice_shape(problem))
    n = problem.n_antennas
    return 48.0 * min(in_beams, size**2) * ports + 48.0 * size**2 * n + 128.0 * n**2


def estimate(problem: Problem, backend: str, *, selects: bool = True) -> float:
    """Bytes at the peak of a design, beside the interpreter's own. ``selects`` if OMP runs."""
    plain = _plain if selects else _plain_from_a_start
    model = _compiled if backend == "numba" else plain
    return model(problem, grid_sizes(problem)[0]) + grid_bytes(problem)


def _shorter_that_fits(problem: Problem, backend: str, selects: bool) -> str | None:
    """For a line or a strip that is too large: how much of it would fit, at the same filling."""
    width, height = sides(problem)
    longer = max(width, height)
    if problem.design_grid or problem.evaluation_grid or isinstance(problem.coupling, NPort):
        return None
    length = math.floor(0.9 * longer)
    while length > _NARROW * max(min(width, height), 1):
        count = max(math.floor(problem.n_antennas * length / longer), 1)
        aperture = (min(width, length), min(height, length))
        shorter = dataclasses.replace(problem, n_antennas=count, aperture=aperture)
        if fits(estimate(shorter, backend, selects=selects)):
            return (
                "the grids are square and follow the aperture's longer side, so a line takes the "
                f"memory of a square; {count:,} antennas in {length:,} wavelengths would fit"
            )
        length = math.floor(0.9 * length)
    return None


def require_fit(problem: Problem, backend: str, *, selects: bool = True) -> None:
    """Raise ValueError, with the estimate, if the problem is too large for memory."""
    design, evaluation = grid_sizes(problem)
    needed = estimate(problem, backend, selects=selects)
    advice = None if fits(needed) else _shorter_that_fits(problem, backend, selects)
    require_memory(
        needed,
        f"a problem with {problem.n_antennas:,} antennas, "
        f"{math.prod(lattice_shape(problem)):,} candidate ports and grids of {design:,} and "
        f"{evaluation:,}",
        advice or "lower n_antennas, the aperture or the grids, or raise candidate_spacing",
    )
