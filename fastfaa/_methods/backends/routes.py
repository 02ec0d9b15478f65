"""Which route to the currents a problem takes: the dense one, or the matrix-free one."""

from ..._coupling.laws import holds_for_one_layout
from ..._model.problem import Problem
from ..._model.sampling import sampling_of
from ..._runtime.machine import memory_limit

# Up to this many antennas the dense route is about as fast for a solve in full, or faster.
ALWAYS_DENSE = 1024
# The steps of a usual solve, with its set-up counted in steps too.
_USUAL_STEPS = 60
# A solve that has no other route to take gives up after this many steps.
_MOST_STEPS = 5000
# A dense evaluation of over this many nanoseconds is slow: from about 3,100 antennas on.
_SLOW = 1e9


def _dense_nanoseconds(problem: Problem) -> float:
    """Of an evaluation, on one thread, fitted to measurements."""
    n = problem.n_antennas
    return 25.0 * n**2 + 0.025 * n**3


def dense_fits(problem: Problem) -> bool:
    """Whether the memory holds the dense route beside the grids, with its factor in double."""
    in_double = 32.0 * problem.n_antennas**2
    costs = sampling_of(problem).costs
    return costs.dense_bytes() + in_double + costs.grid_bytes() <= memory_limit()


def dense_is_slow(problem: Problem) -> bool:
    """Whether falling back to the dense route takes long enough to be worth a warning."""
    return _dense_nanoseconds(problem) > _SLOW


def takes_products(problem: Problem, count: int) -> bool:
    """Whether the compiled backend does without the network's matrix, where it solves no fit."""
    if problem.solver != "auto":
        return problem.solver == "iterative"
    return count > ALWAYS_DENSE and not holds_for_one_layout(problem.coupling)


def is_matrix_free(problem: Problem) -> bool:
    """Whether the compiled backend takes the iterative route to the currents."""
    may_be = takes_products(problem, problem.n_antennas)
    if problem.solver != "auto" or not may_be:
        return may_be
    is_faster = _USUAL_STEPS * sampling_of(problem).costs.step_nanoseconds() < _dense_nanoseconds(
        problem
    )
    return is_faster or not dense_fits(problem)


def most_steps(problem: Problem) -> int:
    """After which a solve gives up. Under "auto", that is once the dense route would have won."""
    if problem.solver == "auto" and dense_fits(problem):
        steps = 2 * _dense_nanoseconds(problem) / sampling_of(problem).costs.step_nanoseconds()
        return min(int(steps), _MOST_STEPS)
    return _MOST_STEPS
