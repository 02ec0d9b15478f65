"""The paper's whitened eigen-bisection on LAPACK, for matrices that are larger than the cache."""

import numpy as np

from .. import linalg
from ..runtime.jit import Complexes, Reals, allocating_kernel, helper
from ..runtime.simd import at
from .tridiagonal import limited_solve, rotation_room


@allocating_kernel
def eigen_bisection(
    hessian: Complexes, inverse: Complexes, limit: float, vector: Complexes
) -> float:
    """vector ← (H + μCᴴC)⁻¹·vector, with μ = 0 or ‖C·vector‖ = ``limit``.

    In the voltages, the Hessian is C⁻ᴴHC⁻¹. `kernels.currents.tridiagonal` finds μ from its reduced
    form.

    Shapes:
        hessian: (N, N), both triangles of H.
        inverse: (N, N), C⁻¹.
        vector: (N,), the correlation.

    Overwrites: hessian, and vector with the currents.
    Returns: μ, or −1 if H is indefinite.
    """
    n = len(vector)
    room = np.empty(rotation_room(n), np.complex128)
    product = room[: n * n].reshape(n, n)
    linalg.matmul(linalg.PLAIN, hessian, inverse, product)
    linalg.matmul(linalg.ADJOINT, inverse, product, hessian)
    scales = np.empty(n, np.complex128)
    voltages = np.empty(n, np.complex128)
    values = np.zeros(n)
    beside = np.zeros(n)
    linalg.tridiagonalise(hessian, scales, values, beside)
    linalg.adjoint_matvec(inverse, vector, voltages)
    linalg.reflect(linalg.ADJOINT, hessian, scales, voltages)
    multiplier = _solve(values, beside, limit, voltages, room)
    linalg.reflect(linalg.PLAIN, hessian, scales, voltages)
    linalg.matvec(inverse, voltages, vector)
    return multiplier


@helper
def _solve(values: Reals, beside: Reals, limit: float, modes: Complexes, room: Complexes) -> float:
    """An array is freed after its last use, and taking a pointer would count as that."""
    n = len(modes)
    return limited_solve(
        at(values, 0), at(beside, 0), n, limit, at(modes, 0), at(room, 0), len(room)
    )
