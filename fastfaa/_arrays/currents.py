"""Exact currents under the source-voltage limit."""

from numpy.typing import ArrayLike

from .._common import arguments, checks
from .._common.types import CurrentSolution
from .._engines.solver import solve_once
from .._engines.system import checked_system


def solve_currents(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    max_voltage: float,
    *,
    regularization: float = 1e-4,
    solver: str = "auto",
) -> CurrentSolution:
    """The currents that minimise ‖A·i − g̃‖² + regularization·‖i‖² under ‖C·i‖ ≤ max_voltage.

    ``gram`` is AᴴA without the ridge, ``correlation`` is Aᴴg̃, and ``network`` is C, which need not
    be symmetric. The result has ``currents``, ``voltages`` and the limit's ``multiplier`` μ.

    ``solver="eigen"`` is the paper's whitened eigen-bisection. "auto" refines a Cholesky
    solution until the optimality conditions hold, and falls back to "eigen" if they do not.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    limit = checks.positive("max_voltage", max_voltage, inf=True)
    if checks.choice("solver", solver, arguments.SOLVERS) == "eigen":
        from .._engines import eigen  # loads SciPy's LAPACK

        return eigen.solve(g, b, c, limit, ridge)
    return solve_once(g, b, c, limit, ridge)
