"""The memory that a problem needs, checked before any work starts."""

import dataclasses
import math

import numpy as np

from ..._coupling.laws import NPort
from ..._model.grid import grid_sizes, margin_on
from ..._model.problem import (
    AnyBeam,
    Beam,
    Problem,
    lattice_shape,
    line_axis,
    selects_in_blocks,
    sides,
)
from ..._model.region_samples import Zone
from ..._runtime.machine import fits, require_memory
from .routes import dense_bytes, grid_bytes, is_matrix_free, matrix_free_bytes

# An aperture this many times as long as it is wide wastes most of the square grids.
_NARROW = 4


def _selection(problem: Problem, size: int) -> float:
    """The candidates' tables and the axes' waves, and exact OMP's two triangles."""
    n = problem.n_antennas
    nx, ny = lattice_shape(problem)
    port = 1600.0 if n > 150 else 600.0  # with the FFTs' spectra, or without
    if line_axis(problem) is not None:  # its stencils; OMP's FFTs are padded across it
        port = 1000.0 if selects_in_blocks(problem) else 4000.0
        if n > 400 and not selects_in_blocks(problem):  # those FFTs' scratch is square
            port += 80.0 * nx * ny
    triangles = 16.0 * n**2 if is_matrix_free(problem) and not selects_in_blocks(problem) else 0
    waves = 96.0 * size * (nx + ny) if line_axis(problem) is None else 0
    return port * nx * ny + waves + triangles


def _compiled(problem: Problem, size: int) -> float:
    """The selection and the solver."""
    solver = matrix_free_bytes if is_matrix_free(problem) else dense_bytes
    return _selection(problem, size) + solver(problem)


def _sample_count(problem: Problem, size: int) -> int:
    return size**2 if line_axis(problem) is None else size


def _plain(problem: Problem, size: int) -> float:
    """The response and the two matrices of all candidates."""
    ports = math.prod(lattice_shape(problem))
    return 32.0 * _sample_count(problem, size) * ports + 96.0 * ports**2


def _samples_in(problem: Problem, beam: AnyBeam, size: int) -> float:
    """Of the design grid, at most."""
    axis = line_axis(problem)
    if isinstance(beam, Beam) and axis is None:
        half_widths = (beam.half_width_theta, beam.half_width_phi)
        return math.prod(math.radians(min(width, 180)) * size + 2 for width in half_widths)
    spans = np.diff(Zone.around(*margin_on(size, beam)).bounds)[::2]
    counts = spans * size / 2 + 2
    return float(counts.prod() if axis is None else counts[axis])


def _plain_from_a_start(problem: Problem, size: int) -> float:
    """The antennas' response and matrices, and the lattice's response inside the beams."""
    samples = _sample_count(problem, size)
    in_beams = sum(_samples_in(problem, beam, size) for beam in problem.beams)
    ports = math.prod(lattice_shape(problem))
    n = problem.n_antennas
    return 48.0 * min(in_beams, samples) * ports + 48.0 * samples * n + 128.0 * n**2


def estimate(problem: Problem, backend: str, *, selects: bool = True) -> float:
    """Bytes at the peak of a design, beside the interpreter's own. ``selects`` if OMP runs."""
    plain = _plain if selects else _plain_from_a_start
    model = _compiled if backend == "numba" else plain
    return model(problem, grid_sizes(problem)[0]) + grid_bytes(problem)


def _shorter_that_fits(problem: Problem, backend: str, selects: bool) -> str | None:
    """For a strip on square grids that is too large: how much would fit, at the same filling."""
    width, height = sides(problem)
    longer = max(width, height)
    if problem.design_grid or problem.evaluation_grid or isinstance(problem.coupling, NPort):
        return None
    if line_axis(problem) is not None:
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
