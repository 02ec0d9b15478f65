"""Exact currents under the source-voltage limit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._memory import require_memory
from .._types import CurrentSolution
from .solver import Solver
from .system import checked_system, square_sum

# Keeps the solver's scales finite for a network that is all but 0.
_LEAST_LEVEL = 1e-100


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
    limit, n = checks.positive("max_voltage", max_voltage, inf=True), len(b)
    if checks.choice("solver", solver, arguments.SOLVERS) == "eigen":
        from . import eigen

        return eigen.solve(g, b, c, limit, ridge)
    require_memory(5 * g.nbytes, f"solving the currents of {n:,} antennas", "use fewer")
    space = Solver(n)
    np.copyto(space.gram[:n, :n], g, where=np.tri(n, dtype=bool).T)
    space.network[:n, :n], space.correlation[:] = c, b
    space.reset(float(g.diagonal().real.max()), max(math.sqrt(square_sum(c) / n), _LEAST_LEVEL))
    if not space.surely_regular():
        from . import eigen

        eigen.factor_network(c)
    return space.solve(limit, ridge, space.first_shift(ridge) if limit < math.inf else 0.0)
