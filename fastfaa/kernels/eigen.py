"""The paper's whitened eigen-bisection: the robust route to the voltage-limited currents."""

import math

import numpy as np

from . import linalg
from .runtime.jit import Complexes, Reals, allocating_kernel, helper

_EPSILON = float(np.finfo(np.float64).eps)


@allocating_kernel
def eigen_bisection(
    hessian: Complexes, inverse: Complexes, limit: float, vector: Complexes
) -> float:
    """vector ← (H + μCᴴC)⁻¹·vector, with μ = 0 or ‖C·vector‖ = ``limit``.

    In the eigenvectors of C⁻ᴴHC⁻¹ the voltages are c/(λ + μ), so each bisection step is O(N).

    Shapes:
        hessian: (N, N), both triangles of H.
        inverse: (N, N), C⁻¹.
        vector: (N,), the correlation.

    Overwrites: hessian, and vector with the currents.
    Returns: μ, or −1 if H is indefinite.
    """
    n = len(vector)
    product = np.empty((n, n), np.complex128)
    values = np.empty(n)
    linalg.matmul(linalg.PLAIN, hessian, inverse, product)
    linalg.matmul(linalg.ADJOINT, inverse, product, hessian)
    scales = np.empty(n, np.complex128)
    basis = np.empty((n, n))
    if not linalg.decompose(hessian, scales, values, basis) or values[0] < -1e-10 * values[-1]:
        return -1.0
    voltages = np.empty(n, np.complex128)
    modes = np.empty(n, np.complex128)
    linalg.adjoint_matvec(inverse, vector, voltages)
    linalg.reflect(linalg.ADJOINT, hessian, scales, voltages)
    size = 0.0
    floor = max(n * _EPSILON * values[-1], 1e-100)
    for k in range(n):
        real = imag = 0.0
        for m in range(n):
            real = real + basis[k, m] * voltages[m].real
            imag = imag + basis[k, m] * voltages[m].imag
        modes[k] = complex(real, imag)
        size = size + real * real + imag * imag
    size = math.sqrt(size)
    for k in range(n):
        if values[k] <= floor:  # a mode that costs nothing: leave it out unless it is driven
            values[k] = floor
            if abs(modes[k]) <= 1e-12 * size:
                modes[k] = 0.0
    low, high = 0.0, size / limit if _voltage_norm(values, modes, 0.0) > limit else 0.0
    while high - low > 1e-13 * (high + values[0]):
        middle = 0.5 * (low + high)
        if _voltage_norm(values, modes, middle) > limit:
            low = middle
        else:
            high = middle
    for m in range(n):
        voltages[m] = 0.0
    for k in range(n):
        mode = modes[k] * (1.0 / (values[k] + high))
        for m in range(n):
            voltages[m] += complex(basis[k, m] * mode.real, basis[k, m] * mode.imag)
    linalg.reflect(linalg.PLAIN, hessian, scales, voltages)
    linalg.matvec(inverse, voltages, vector)
    return high


@helper
def _voltage_norm(values: Reals, modes: Complexes, multiplier: float) -> float:
    total = 0.0
    for k in range(len(values)):
        total += (modes[k].real ** 2 + modes[k].imag ** 2) / (values[k] + multiplier) ** 2
    return math.sqrt(total)
