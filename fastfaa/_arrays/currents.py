"""Exact currents under the source-voltage limit."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .. import _errors as errors
from .._conventions import MAX_RESIDUAL, SINGULAR
from .._memory import require_memory
from .._threads import blas_threads
from .._types import Complexes, CurrentSolution, Indices
from ..kernels import currents as kernels
from ..kernels import linalg

# Factors to try before the eigen route, which costs about this many. A cold start takes two.
_ATTEMPTS = 8
# The KKT residual, relative to the correlation, up to which a Cholesky solution stands.
_RESIDUAL = 1e-9
# With a ridge under this share of the largest entry of gram, rounding decides whether the matrix
# has a Cholesky factor. Only the eigen route then tells the modes that cost nothing.
_LEAST_RIDGE = 1e-11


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

    ``solver="eigen"`` is the paper's whitened eigen-bisection. "auto" works from a Cholesky factor,
    checks the optimality conditions, and falls back to "eigen" if they do not hold.
    """
    g, b, c, ridge = arguments.system(gram, correlation, network, regularization)
    limit = checks.positive("max_voltage", max_voltage, inf=True)
    with blas_threads(len(b)):
        if checks.choice("solver", solver, arguments.SOLVERS) == "eigen":
            return _by_eigenvectors(g, b, c, limit, ridge)
        factor_network(c)
        return solve(g, b, c, limit, ridge, 0.0)


def factor_network(network: Complexes) -> tuple[Complexes, Indices]:
    """The LU factors of C and their pivots, or a ValueError if C is singular."""
    factors, pivots = network.copy(), np.empty(len(network), np.int64)
    if not linalg.lu_factor(factors, float(np.linalg.norm(network, 1)), pivots) >= SINGULAR:
        raise errors.singular_network()
    return factors, pivots


def invert_network(network: Complexes) -> Complexes:
    """C⁻¹, or a ValueError if C is singular."""
    inverse, pivots = factor_network(network)
    linalg.lu_invert(inverse, pivots)
    return inverse


def solve(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float, guess: float
) -> CurrentSolution:
    """`solve_currents` on checked arguments, from a guess at μ. Reads gram's upper triangle."""
    solution = None
    if ridge > _LEAST_RIDGE * gram.diagonal().real.max():
        solution = _by_cholesky(gram, b, network, limit, ridge, guess)
    return solution or _by_eigenvectors(gram, b, network, limit, ridge)


def _by_cholesky(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float, shift: float
) -> CurrentSolution | None:
    factor, currents, voltages = np.empty_like(gram), np.empty_like(b), np.empty_like(b)
    system = (gram, ridge, b, network, limit)
    for _ in range(_ATTEMPTS):
        status, multiplier = kernels.one_cholesky(*system, shift, factor, currents)
        if status == kernels.SOLVED and (
            kernels.finish(*system, multiplier, currents, voltages) <= _RESIDUAL
        ):
            return CurrentSolution(currents, voltages, multiplier)
        if status == kernels.INDEFINITE or multiplier == shift:  # the same factor would fail again
            break
        shift = multiplier
    return None


def _by_eigenvectors(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution:
    require_memory(
        7 * gram.nbytes, f"the eigen solver at order {len(b):,}", "raise the regularization"
    )
    hessian, currents, voltages = gram.copy(), np.empty_like(b), np.empty_like(b)
    linalg.mirror(hessian, -1.0)
    hessian.reshape(-1)[:: len(b) + 1] += ridge
    inverse = invert_network(network)
    status, multiplier = kernels.eigen_bisection(hessian, b, inverse, limit, currents)
    if status == kernels.INDEFINITE:
        raise errors.indefinite_gram()
    residual = kernels.finish(gram, ridge, b, network, limit, multiplier, currents, voltages)
    if not residual <= MAX_RESIDUAL:
        raise errors.singular_network()
    return CurrentSolution(currents, voltages, multiplier)
