"""Exact currents under the source-voltage limit."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.checks import converted
from .._checks.conventions import MAX_RESIDUAL, MOST_EIGEN_ORDER, SINGULAR, SKEW_ALLOWED
from .._checks.types import COMPLEX, CurrentSolution
from .._currents.dense import eigen
from .._currents.dense.solver import solve_once
from ..kernels.arrays import currents as kernels
from ..kernels.runtime.extension import holds_gil
from ..reference._arguments import SOLVERS
from ..reference._batches import batch_in
from .batches import run_rows
from .in_numba import Body, Refusal, by_types, complexes, form_of, is_left_out
from .quick_checks import REAL_NUMBERS, checked_system, is_number

# The kernel is the eigen-bisection, for either solver: up to this order it is the faster way.
_MOST_SMALL = 50
# In a batch it is so up to these.
_MOST_IN_A_BATCH = {"auto": 128, "eigen": MOST_EIGEN_ORDER}
# With a larger residual than this, the Cholesky route may give more digits than the whitening left.
_FULL_ACCURACY = 1e-12
# The kernel's first arguments.
_EIGEN_TOLERANCES = (SKEW_ALLOWED, SINGULAR, MAX_RESIDUAL)
_TOLERANCES = {"auto": (SKEW_ALLOWED, SINGULAR, _FULL_ACCURACY), "eigen": _EIGEN_TOLERANCES}


def solve_currents(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    max_voltage: ArrayLike,
    *,
    regularization: ArrayLike = 1e-4,
    solver: str = "auto",
) -> CurrentSolution:
    """The currents that minimise ‖A·i − g̃‖² + regularization·‖i‖² under ‖C·i‖ ≤ max_voltage.

    ``gram`` is AᴴA without the ridge, ``correlation`` is Aᴴg̃, and ``network`` is C, which need not
    be symmetric. The result has ``currents``, ``voltages`` and the limit's ``multiplier`` μ.

    ``solver="eigen"`` is the paper's whitened eigen-bisection. Except for a few antennas, "auto"
    refines a Cholesky solution until the optimality conditions hold, and falls back to "eigen" if
    they do not. Leading axes of the three arrays are a batch.
    """
    tolerances = _TOLERANCES[checks.choice("solver", solver, SOLVERS)]
    g = converted("gram", gram, COMPLEX)
    b = converted("correlation", correlation, COMPLEX)
    c = converted("network", network, COMPLEX)
    is_small = (g.ndim, b.ndim, c.ndim) == (2, 1, 2) and len(b) <= _MOST_SMALL
    if (
        is_small
        and is_number(max_voltage, REAL_NUMBERS)
        and is_number(regularization, REAL_NUMBERS)
    ):
        i, v, multiplier = np.empty(len(b), COMPLEX), np.empty(len(b), COMPLEX), np.empty(1)
        limit, ridge = float(max_voltage), float(regularization)
        if kernels.solve_currents(*tolerances, g, b, c, limit, ridge, i, v, multiplier):
            return CurrentSolution(i, v, multiplier.item())
    if batch := batch_in("solve_currents", g, b, c, max_voltage, regularization):
        if (n := batch.antennas) <= _MOST_IN_A_BATCH[solver]:
            time = 500 * n + 40 * n**2 + n**3 / 4
            *vectors, multipliers = batch.results
            arrays = [*batch.rows.values(), *vectors, multipliers.reshape(batch.count, 1)]
            batch.left = run_rows(kernels.solve_currents, time, tolerances, arrays)
        return CurrentSolution._make(batch.map(partial(solve_currents, solver=solver)))
    g, b, c, ridge = checked_system(g, b, c, regularization)
    limit = checks.positive("max_voltage", max_voltage, inf=True)
    return (eigen.solve if solver == "eigen" else solve_once)(g, b, c, limit, ridge)


@by_types
def _is_solver(solver: Any) -> Body:
    """Whether it is one of the names, or was left out. Comparing text takes long to compile."""
    return (lambda solver: True) if is_left_out(solver) else lambda solver: solver in SOLVERS


@form_of(solve_currents)
def _solve_currents_in_numba(
    gram: Any,
    correlation: Any,
    network: Any,
    max_voltage: Any,
    regularization: Any = 1e-4,
    solver: Any = None,
) -> Any:
    g, b, c = complexes(gram), complexes(correlation), complexes(network)
    limit, ridge = float(max_voltage), float(regularization)
    i = np.empty(len(b), np.complex128)
    v = np.empty(len(b), np.complex128)
    multiplier = np.empty(1)
    is_solved = kernels.solve_currents(*_EIGEN_TOLERANCES, g, b, c, limit, ridge, i, v, multiplier)
    if not (is_solved and _is_solver(solver)):
        raise Refusal("solve_currents", holds_gil(), g, b, c, limit, ridge, solver)
    return CurrentSolution(i, v, multiplier[0])
