"""The routes through LAPACK: the inverse of a network, and the currents by eigen-bisection."""

import numpy as np

from .._common import errors
from .._common.conventions import MAX_RESIDUAL, SINGULAR
from .._common.memory import require_memory
from .._common.threads import blas_threads
from .._common.types import Complexes, CurrentSolution, Indices
from ..kernels import dense, linalg
from ..kernels.eigen import eigen_bisection
from .voltage_limit import on_the_limit


def factor_network(network: Complexes) -> tuple[Complexes, Indices]:
    """The LU factors of C and their pivots, or a ValueError if C is singular."""
    factors = network.copy()
    pivots = np.empty(len(network), np.int64)
    with blas_threads(len(network)):
        condition = linalg.lu_factor(factors, float(np.abs(network).sum(axis=0).max()), pivots)
    if not condition >= SINGULAR:
        raise errors.singular_network()
    return factors, pivots


def invert_network(network: Complexes) -> Complexes:
    """C⁻¹, or a ValueError if C is singular."""
    inverse, pivots = factor_network(network)
    linalg.lu_invert(inverse, pivots)
    return inverse


def solve(
    gram: Complexes, b: Complexes, network: Complexes, limit: float, ridge: float
) -> CurrentSolution:
    """`solve_currents` on checked arguments. Reads gram's upper triangle."""
    require_memory(
        8 * gram.nbytes, f"the eigen solver at order {len(b):,}", "raise the regularization"
    )
    hessian = gram.copy()
    currents = b.copy()
    dense.mirror(0, 1, hessian)
    hessian.reshape(-1)[:: len(b) + 1] += ridge
    with blas_threads(len(b)):
        multiplier = eigen_bisection(hessian.copy(), invert_network(network), limit, currents)
    if multiplier < 0:
        raise errors.indefinite_gram()
    with blas_threads(0):  # NumPy's BLAS has threads of its own, which would spin against SciPy's
        solution = on_the_limit(currents, network @ currents, multiplier, limit)
        reaction = (solution.voltages.conj() @ network).conj()
        residual = hessian @ solution.currents + multiplier * reaction - b
    if not np.linalg.norm(residual) <= MAX_RESIDUAL * np.linalg.norm(b):
        raise errors.singular_network()
    return solution
