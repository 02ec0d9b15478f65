"""The memory that a problem needs, checked before any work starts."""

import math

from .._memory import require_memory
from .backend import Backend
from .problem import Problem, lattice_shape
from .target import grid_sizes

# Bytes for each sample of a grid at the peak: masks, factor, field and their temporaries.
BYTES_PER_SAMPLE = 80.0


def estimate(problem: Problem, backend: Backend) -> float:
    """Bytes at the peak of a design, beside the interpreter's own."""
    design, evaluation = grid_sizes(problem)
    return backend.footprint(problem, design) + BYTES_PER_SAMPLE * (design**2 + evaluation**2)


def require_fit(problem: Problem, backend: Backend) -> None:
    """Raise ValueError, with the estimate, if the problem is too large for memory."""
    design, evaluation = grid_sizes(problem)
    require_memory(
        estimate(problem, backend),
        f"a problem with {problem.n_antennas:,} antennas, "
        f"{math.prod(lattice_shape(problem)):,} candidate ports and grids of {design:,} and "
        f"{evaluation:,}",
        "lower n_antennas, the aperture or the grids, or raise candidate_spacing",
    )
