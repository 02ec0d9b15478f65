"""The currents by the paper's eigen-bisection, and LAPACK's test of a network."""

import numpy as np

from ..._checks import conventions, errors
from ..._checks.conventions import MAX_RESIDUAL, SINGULAR
from ..._checks.types import Complexes, CurrentSolution, Indices
from ..._runtime.machine import require_memory
from ..._runtime.threads import blas_threads, in_parallel
from ...kernels import dense
from ...kernels.arrays.currents import finish
from ...kernels.currents import bisection
from ..evaluation import on_the_limit

# Nanoseconds for a pass of the whitening, over the cube of the order.
_WHITENING_TIME = 0.07


def factor_network(network: Complexes) -> tuple[Complexes, Indices]:
    """The LU factors of C and their pivots, or a ValueError if C is singular."""
    from ...kernels import linalg  # loads SciPy's LAPACK

    factors = network.copy()
    pivots = np.empty(len(network), np.int64)
    with blas_threads(len(network)):
        condition = linalg.lu_factor(factors, float(np.abs(network).sum(axis=0).max()), pivots)
    if not condition >= SINGULAR:
        raise errors.singular_network()
    return factors, pivots


def solve(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution:
    """`solve_currents` on checked arguments. Reads gram's upper triangle."""
    require_memory(
        8 * gram.nbytes, f"the eigen solver at order {len(b):,}", "raise the regularization"
    )
    hermitian = gram.copy()
    dense.mirror(0, 1, hermitian)
    if len(b) <= conventions.MOST_EIGEN_ORDER:
        solution = _on_our_kernels(hermitian, b, np.ascontiguousarray(network), limit, ridge)
        if solution:
            return solution
    return _on_lapack(hermitian, b, network, limit, ridge)


def _on_our_kernels(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution | None:
    """As `kernels.arrays.currents`, but with threads. None if the system is refused."""
    n = len(b)
    work = np.empty(bisection.work_size(n), complex)
    if not bisection.factorise(gram, network, ridge, SINGULAR, work):
        return None
    for side in range(2):
        in_parallel(bisection.whiten, _WHITENING_TIME * n**3, n, side, work)
    currents, voltages = np.empty((2, n), complex)
    multiplier = bisection.solve(b, limit, work, np.empty((2, n)), currents)
    system = (gram, b, network, limit, ridge)
    if not finish(MAX_RESIDUAL, *system, multiplier, currents, voltages, work):
        return None
    return CurrentSolution(currents, voltages, multiplier)


def _on_lapack(
    hessian: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution:
    """For a large system; and it has the last word on one that is nearly singular."""
    from ...kernels import linalg  # loads SciPy's LAPACK
    from ...kernels.currents.eigen import eigen_bisection

    currents = b.copy()
    hessian.reshape(-1)[:: len(b) + 1] += ridge
    inverse, pivots = factor_network(network)
    with blas_threads(len(b)):
        linalg.lu_invert(inverse, pivots)
        multiplier = eigen_bisection(hessian.copy(), inverse, limit, currents)
    if multiplier < 0:
        raise errors.indefinite_gram()
    with blas_threads(0):  # NumPy's BLAS has threads of its own, which would spin against SciPy's
        solution = on_the_limit(currents, network @ currents, multiplier, limit)
        power_slope = (solution.voltages.conj() @ network).conj()
        residual = hessian @ solution.currents + multiplier * power_slope - b
    if not np.linalg.norm(residual) <= MAX_RESIDUAL * np.linalg.norm(b):
        raise errors.singular_network()
    return solution
