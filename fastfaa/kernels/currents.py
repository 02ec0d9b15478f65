"""Currents that minimise iᴴHi − 2·Re(bᴴi) under ‖Ci‖ ≤ V, where H = gram + ridge·I.

At the optimum (H + μCᴴC)·i = b, with μ = 0 or ‖Ci‖ = V. C need not be symmetric.
"""

import math

import numpy as np

from . import linalg
from .jit import Complexes, Reals, helper, kernel

SOLVED, RETRY, INDEFINITE = 0, 1, 2

# Relative error of the voltages at which Lanczos stops. Adam amplifies it about 50 times in 30
# steps, over which the two backends must still agree.
_LANCZOS_TOLERANCE = 1e-10
# A good shift needs under ten steps; by this many, a new factor is the cheaper way on.
_LANCZOS_STEPS = 20
# Steps after which an estimate of μ = 0 is believed. Only a factor at 0 can confirm it.
_SLACK_STEPS = 5
_EPSILON = float(np.finfo(np.float64).eps)


@kernel
def eigen_bisection(
    hessian: Complexes, correlation: Complexes, inverse: Complexes, limit: float, out: Complexes
) -> tuple[int, float]:
    """out ← the currents, given H and C⁻¹. Return a status and μ. Overwrites ``hessian``.

    In the eigenvectors of C⁻ᴴHC⁻¹ the voltages are c/(λ + μ), so each bisection step is O(N).
    """
    n = len(out)
    product, values = np.empty((n, n), np.complex128), np.empty(n)
    linalg.matmul(linalg.PLAIN, hessian, inverse, product)
    linalg.matmul(linalg.ADJOINT, inverse, product, hessian)
    if not linalg.eigh(hessian, values) or values[0] < -1e-10 * values[-1]:
        return INDEFINITE, 0.0
    voltages, modes = np.empty(n, np.complex128), np.empty(n, np.complex128)
    linalg.adjoint_matvec(inverse, n, correlation, voltages)
    linalg.matvec(hessian, n, voltages, modes)
    size, floor = linalg.norm(modes), max(n * _EPSILON * values[-1], 1e-100)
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
    for k in range(n):
        modes[k] *= 1.0 / (values[k] + high)
    linalg.adjoint_matvec(hessian, n, modes, voltages)
    linalg.matvec(inverse, n, voltages, out)
    return SOLVED, high


@helper
def _voltage_norm(values: Reals, modes: Complexes, multiplier: float) -> float:
    total = 0.0
    for k in range(len(values)):
        total += (modes[k].real ** 2 + modes[k].imag ** 2) / (values[k] + multiplier) ** 2
    return math.sqrt(total)


@kernel
def one_cholesky(
    gram: Complexes,
    ridge: float,
    correlation: Complexes,
    network: Complexes,
    limit: float,
    shift: float,
    factor: Complexes,
    out: Complexes,
) -> tuple[int, float]:
    """out ← the currents, from one factor of A = H + shift·CᴴC. Return a status and μ.

    With M = C·A⁻¹·Cᴴ and δ = μ − shift, the voltages are v(μ) = (I + δM)⁻¹·v(shift). A few Lanczos
    steps on M shrink ‖v(μ)‖ = V to an equation in a tiny tridiagonal matrix. On RETRY the shift
    was too far off, and μ is a better one. Reads the upper triangle of ``gram``; ``factor`` is
    scratch of the same shape.
    """
    n = len(out)
    for m in range(n):
        source, target = gram[m, m:], factor[m, m:]
        for k in range(len(source)):
            target[k] = source[k]
        target[0] += ridge
        out[m] = correlation[m]
    if shift > 0.0:
        linalg.add_gram(network, shift, factor)
    if not linalg.cholesky(factor):
        return INDEFINITE, 0.0
    linalg.cholesky_solve(factor, n, out)
    basis = np.empty((_LANCZOS_STEPS + 1, n), np.complex128)
    linalg.matvec(network, n, out, basis[0])
    size = linalg.norm(basis[0])
    if size == 0.0 or (shift == 0.0 and size <= limit):
        return SOLVED, 0.0

    images = np.empty((_LANCZOS_STEPS, n), np.complex128)  # A⁻¹Cᴴ times each basis vector
    alpha, beta, y = np.empty(_LANCZOS_STEPS), np.empty(_LANCZOS_STEPS), np.empty(_LANCZOS_STEPS)
    delta, length = 0.0, size
    for step in range(_LANCZOS_STEPS):
        vector, following = basis[step], basis[step + 1]
        for k in range(n):
            vector[k] *= 1.0 / length
        linalg.adjoint_matvec(network, n, vector, images[step])
        linalg.cholesky_solve(factor, n, images[step])
        linalg.matvec(network, n, images[step], following)
        alpha[step] = _remove(vector, following)
        for earlier in range(step + 1):
            _remove(basis[earlier], following)
        beta[step] = length = linalg.norm(following)
        delta = _secular(alpha, beta, size, limit, -shift, delta, y[: step + 1])
        multiplier = shift + delta
        # No eigenvalue of I + δM is below μ/shift, which turns the residual into an error bound.
        least = multiplier / shift if delta < 0.0 else 1.0
        if abs(delta * length * y[step]) < _LANCZOS_TOLERANCE * limit * least:
            for j in range(step + 1):
                image, weight = images[j], delta * y[j]
                for k in range(n):
                    out[k] -= weight * image[k]
            return SOLVED, multiplier
        if length <= _EPSILON * alpha[0] or (multiplier == 0.0 and step >= _SLACK_STEPS):
            break
    return RETRY, shift + delta


@helper
def _remove(unit: Complexes, vector: Complexes) -> float:
    """Take the part along ``unit`` out of ``vector``, and return the real part of its size."""
    overlap = 0j
    for k in range(len(unit)):
        overlap += unit[k].conjugate() * vector[k]
    for k in range(len(unit)):
        vector[k] -= overlap * unit[k]
    return overlap.real


@helper
def _secular(
    alpha: Reals, beta: Reals, size: float, limit: float, lowest: float, delta: float, y: Reals
) -> float:
    """The δ ≥ lowest at which y = (I + δT)⁻¹·size·e₁ has norm ``limit``, and that y.

    T is tridiagonal. 1/‖y‖ is concave in δ, so Newton's method closes in on it from below.
    """
    order = len(y)
    pivots = np.empty(order)
    for _ in range(60):
        pivots[0], y[0] = 1.0 + delta * alpha[0], size
        for k in range(1, order):
            ratio = delta * beta[k - 1] / pivots[k - 1]
            pivots[k] = 1.0 + delta * (alpha[k] - ratio * beta[k - 1])
            y[k] = -ratio * y[k - 1]
        y[-1] /= pivots[-1]
        for k in range(order - 2, -1, -1):
            y[k] = (y[k] - delta * beta[k] * y[k + 1]) / pivots[k]
        # slope = yᵀ(I + δT)⁻¹Ty, by forward substitution on y and on Ty.
        square = slope = left = right = 0.0
        for k in range(order):
            ratio, image = 0.0, alpha[k] * y[k]
            if k > 0:
                ratio = delta * beta[k - 1] / pivots[k - 1]
                image += beta[k - 1] * y[k - 1]
            if k + 1 < order:
                image += beta[k] * y[k + 1]
            left, right = y[k] - ratio * left, image - ratio * right
            slope += left * right / pivots[k]
            square += y[k] * y[k]
        excess = math.sqrt(square) / limit - 1.0
        following = delta + excess * square / slope
        if not following > lowest:
            following = lowest
        if abs(excess) < 1e-14 or following == delta:
            break
        delta = following
    return delta


@kernel
def finish(
    gram: Complexes,
    ridge: float,
    correlation: Complexes,
    network: Complexes,
    limit: float,
    multiplier: float,
    currents: Complexes,
    voltages: Complexes,
) -> float:
    """Fill ``voltages``, land exactly on an active limit, and return ‖KKT residual‖/‖b‖."""
    n = len(currents)
    linalg.matvec(network, n, currents, voltages)
    size = linalg.norm(voltages)
    if multiplier > 0.0 or size > limit:
        for k in range(n):
            currents[k] *= limit / size
            voltages[k] *= limit / size
    residual, reaction = np.empty(n, np.complex128), np.empty(n, np.complex128)
    linalg.hermitian_matvec(gram, currents, residual)
    linalg.adjoint_matvec(network, n, voltages, reaction)
    for k in range(n):
        residual[k] += ridge * currents[k] + multiplier * reaction[k] - correlation[k]
    return linalg.norm(residual) / max(linalg.norm(correlation), 1e-300)
