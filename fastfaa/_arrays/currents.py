"""Exact currents under the source-voltage limit."""

from functools import partial

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import CurrentSolution
from .._currents.dense import eigen
from .._currents.dense.solver import solve_once
from ..reference import _arguments, _batch_arguments
from . import batches, small
from .in_numba import callable_from_numba, forms
from .system import checked_system


@callable_from_numba(forms.solve_currents)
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
    checks.choice("solver", solver, _arguments.SOLVERS)
    system = (gram, correlation, network)
    if solution := small.solve_currents(*system, max_voltage, regularization, solver):
        return solution
    if batch := _batch_arguments.solve_currents(*system, max_voltage, regularization):
        one_item = partial(solve_currents, solver=solver)
        return CurrentSolution._make(batches.solve_currents(batch, solver, one_item))
    g, b, c, ridge = checked_system(*system, regularization)
    limit = checks.positive("max_voltage", max_voltage, inf=True)
    return (eigen.solve if solver == "eigen" else solve_once)(g, b, c, limit, ridge)
