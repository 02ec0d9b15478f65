"""The memory that a problem needs, checked before any work starts."""

import math

from .._common.memory import require_memory
from .._model.problem import Problem, lattice_shape, sides
from .._model.target import BYTES_PER_SAMPLE, grid_sizes


def _compiled(problem: Problem, size: int) -> float:
    """The solver's matrices, the Gram table, the candidates and the axes' waves."""
    n = problem.n_antennas
    nx, ny = lattice_shape(problem)
    width, height = sides(problem)
    rows = 20 * width + 32  # as `gram.table_shape`, but without loading Numba
    columns = 40 * height + 52
    waves = 48.0 * size * (rows + columns + 2 * (nx + ny))
    port = 1600.0 if n > 150 else 600.0  # with the FFTs' spectra, or without
    return 48.0 * n**2 + 4000.0 * n + 16.0 * rows * columns + port * nx * ny + waves


def _plain(problem: Problem, size: int) -> float:
    """The response and the two matrices of all candidates."""
    ports = math.prod(lattice_shape(problem))
    return 32.0 * size**2 * ports + 96.0 * ports**2


def estimate(problem: Problem, backend: str) -> float:
    """Bytes at the peak of a design, beside the interpreter's own."""
    design, evaluation = grid_sizes(problem)
    model = _compiled if backend == "numba" else _plain
    return model(problem, design) + BYTES_PER_SAMPLE * (design**2 + evaluation**2)


def require_fit(problem: Problem, backend: str) -> None:
    """Raise ValueError, with the estimate, if the problem is too large for memory."""
    design, evaluation = grid_sizes(problem)
    require_memory(
        estimate(problem, backend),
        f"a problem with {problem.n_antennas:,} antennas, "
        f"{math.prod(lattice_shape(problem)):,} candidate ports and grids of {design:,} and "
        f"{evaluation:,}",
        "lower n_antennas, the aperture or the grids, or raise candidate_spacing",
    )
