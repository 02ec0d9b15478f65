"""Which route to the currents a problem takes: the dense one, or the matrix-free one."""

import math

from ..._coupling.laws import NPort
from ..._model.grid import BYTES_PER_SAMPLE, grid_sizes
from ..._model.metrics_grids import metrics_bytes
from ..._model.problem import Problem, line_axis, sides
from ..._runtime.machine import memory_limit

# Up to this many antennas the dense route is about as fast for a solve in full, or faster.
ALWAYS_DENSE = 1024
# The steps of a usual solve, with its set-up counted in steps too.
_USUAL_STEPS = 60
# A solve that has no other route to take gives up after this many steps.
_MOST_STEPS = 5000
# A dense evaluation of over this many nanoseconds is slow: from about 3,100 antennas on.
_SLOW = 1e9
# Bytes for each wavelength of a line's Gram table, with the FFT that makes it.
_LINE_TABLE_BYTES = 9000.0
# For each of its antennas on the iterative route, which are mostly two preconditioners'.
_LINE_ANTENNA_BYTES = 9000.0
# And for each wavelength, while the coupling law is split.
_LINE_MESH_BYTES = 6000.0
# The split's fit takes so many more, up to the length from which it samples its frequencies.
_LINE_FIT_BYTES = 45_000.0
_LONGEST_FITTED = 2750.0
# Bytes for each cone of a line's design grid: the target, the fit and their FFTs.
_CONE_BYTES = 300.0


def _dense_nanoseconds(problem: Problem) -> float:
    """Of an evaluation, on one thread. This and `_step_nanoseconds` are fitted to measurements."""
    n = problem.n_antennas
    return 25.0 * n**2 + 0.025 * n**3


def _mesh_nodes(problem: Problem) -> float:
    """Roughly, for the dipoles."""
    return math.prod(3.25 * side + 22 for side in sides(problem))


def _step_nanoseconds(problem: Problem) -> float:
    if line_axis(problem) is not None:
        return 2e5 + 2000.0 * problem.n_antennas + 1500.0 * max(sides(problem))
    return 2e5 + 500.0 * problem.n_antennas + 80.0 * _mesh_nodes(problem)


def dense_bytes(problem: Problem) -> float:
    """The dense solver's matrices, the Gram table and its waves."""
    n = problem.n_antennas
    width, height = sides(problem)
    if line_axis(problem) is not None:
        return 48.0 * n**2 + 4000.0 * n + _LINE_TABLE_BYTES * (width + height)
    rows = 20 * width + 32  # as `gram.table_shape`, but without loading Numba
    columns = 40 * height + 52
    waves = 48.0 * grid_sizes(problem)[0] * (rows + columns)
    return 48.0 * n**2 + 4000.0 * n + 16.0 * rows * columns + waves


def matrix_free_bytes(problem: Problem) -> float:
    """The antennas' stencils, preconditioner and directions, their near pairs, and the mesh."""
    n = problem.n_antennas
    width, height = sides(problem)
    if line_axis(problem) is not None:
        fit = _LINE_FIT_BYTES * min(width + height, _LONGEST_FITTED)
        return _LINE_ANTENNA_BYTES * n + _LINE_MESH_BYTES * (width + height) + fit
    neighbours = n * min(1, 4.5 / max(width, 1e-3)) * min(1, 4.5 / max(height, 1e-3))
    return 6000.0 * n + 60.0 * neighbours * n + 500.0 * _mesh_nodes(problem)


def grid_bytes(problem: Problem) -> float:
    """The design grid and the evaluation grid, on either route."""
    design, evaluation = grid_sizes(problem)
    own = BYTES_PER_SAMPLE * design**2 if line_axis(problem) is None else _CONE_BYTES * design
    return own + metrics_bytes(problem, evaluation)


def dense_fits(problem: Problem) -> bool:
    """Whether the memory holds the dense route beside the grids, with its factor in double."""
    in_double = 32.0 * problem.n_antennas**2
    return dense_bytes(problem) + in_double + grid_bytes(problem) <= memory_limit()


def dense_is_slow(problem: Problem) -> bool:
    """Whether falling back to the dense route takes long enough to be worth a warning."""
    return _dense_nanoseconds(problem) > _SLOW


def takes_products(problem: Problem, count: int) -> bool:
    """Whether the compiled backend does without the network's matrix, where it solves no fit."""
    if problem.solver != "auto":
        return problem.solver == "iterative"
    return count > ALWAYS_DENSE and not isinstance(problem.coupling, NPort)


def is_matrix_free(problem: Problem) -> bool:
    """Whether the compiled backend takes the iterative route to the currents."""
    may_be = takes_products(problem, problem.n_antennas)
    if problem.solver != "auto" or not may_be:
        return may_be
    is_faster = _USUAL_STEPS * _step_nanoseconds(problem) < _dense_nanoseconds(problem)
    return is_faster or not dense_fits(problem)


def most_steps(problem: Problem) -> int:
    """After which a solve gives up. Under "auto", that is once the dense route would have won."""
    if problem.solver == "auto" and dense_fits(problem):
        steps = 2 * _dense_nanoseconds(problem) / _step_nanoseconds(problem)
        return min(int(steps), _MOST_STEPS)
    return _MOST_STEPS
