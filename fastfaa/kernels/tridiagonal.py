"""The paper's bisection for μ, once the whitened Hessian is a real tridiagonal matrix T.

The QL method turns T into its eigenvalues by about N² plane rotations. They are applied to one
vector and kept for the way back, so no eigenvector is formed.
"""

import math

import numpy as np

from .runtime.jit import helper
from .runtime.simd import Pointer

_EPSILON = float(np.finfo(np.float64).eps)


@helper
def rotation_room(order: int) -> int:
    """Entries to set aside for the rotations: twice as many as random matrices take."""
    return 2 * order * order + 32 * order


@helper
def _diagonalise(
    values: Pointer, beside: Pointer, n: int, modes: Pointer, rotations: Pointer, room: int
) -> int:
    """values ← the eigenvalues, and modes ← the vector in the eigenvectors' basis.

    Each sweep leaves its rotations as cosine + j·sine, and then its rows as first + j·last. Return
    how many entries that makes, or −1 if there is no ``room`` for them.
    """
    largest = 0.0
    for k in range(n):
        largest = max(largest, abs(values[k]), abs(beside[k]))
    negligible = max(_EPSILON * _EPSILON * largest, 1e-140)  # whose square is still a number
    used = top = 0
    while top < n - 1:
        end = top
        while end < n - 1:
            rounding = 0.5 * _EPSILON * (abs(values[end]) + abs(values[end + 1]))
            if abs(beside[end]) <= max(rounding, negligible):
                break
            end += 1
        if end == top:
            top += 1
            continue
        if used + end - top >= room:
            return -1
        # Wilkinson's shift: the eigenvalue of the top 2 × 2 block that is nearer to its corner.
        gap = (values[top + 1] - values[top]) / (2.0 * beside[top])
        shift = values[top] - beside[top] / (gap + math.copysign(math.sqrt(gap * gap + 1.0), gap))
        along = values[end] - shift
        cosine = sine = 1.0
        moved = 0.0
        for k in range(end - 1, top - 1, -1):
            bulge = sine * beside[k]
            kept = cosine * beside[k]
            length = math.sqrt(bulge * bulge + along * along)
            beside[k + 1] = length
            cosine, sine = (along / length, bulge / length) if length else (1.0, 0.0)
            lower = values[k + 1] - moved
            mixed = (values[k] - lower) * sine + 2.0 * cosine * kept
            moved = sine * mixed
            values[k + 1] = lower + moved
            along = cosine * mixed - kept
            _rotate(modes, k, cosine, sine)
            rotations[used] = complex(cosine, sine)
            used += 1
        values[top] -= moved
        beside[top] = along
        beside[end] = 0.0
        rotations[used] = complex(top, end)
        used += 1
    return used


@helper
def _rotate(vector: Pointer, k: int, cosine: float, sine: float) -> None:
    a, b = vector[k], vector[k + 1]
    vector[k] = complex(cosine * a.real - sine * b.real, cosine * a.imag - sine * b.imag)
    vector[k + 1] = complex(sine * a.real + cosine * b.real, sine * a.imag + cosine * b.imag)


@helper
def _rotate_back(modes: Pointer, rotations: Pointer, used: int) -> None:
    while used:
        used -= 1
        for k in range(int(rotations[used].real), int(rotations[used].imag)):
            used -= 1
            _rotate(modes, k, rotations[used].real, -rotations[used].imag)


@helper
def _voltage_norm(values: Pointer, modes: Pointer, n: int, multiplier: float) -> float:
    total = 0.0
    for k in range(n):
        total += (modes[k].real ** 2 + modes[k].imag ** 2) / (values[k] + multiplier) ** 2
    return math.sqrt(total)


@helper
def limited_solve(
    values: Pointer,
    beside: Pointer,
    n: int,
    limit: float,
    modes: Pointer,
    rotations: Pointer,
    room: int,
) -> float:
    """modes ← (T + μI)⁻¹·modes, with μ = 0 or a result of the norm ``limit``.

    ``values`` is T's diagonal, and ``beside`` the one above it with a 0 at its end. Both are
    overwritten. In the eigenvectors the voltages are c/(λ + μ), so a step of bisection is O(N).

    Return μ, or −1 if T is indefinite.
    """
    used = _diagonalise(values, beside, n, modes, rotations, room)
    lowest = highest = values[0]
    size = 0.0
    for k in range(n):
        lowest = min(lowest, values[k])
        highest = max(highest, values[k])
        size += modes[k].real ** 2 + modes[k].imag ** 2
    if used < 0 or lowest < -1e-10 * highest:
        return -1.0
    size = math.sqrt(size)
    floor = max(n * _EPSILON * highest, 1e-100)
    for k in range(n):
        if values[k] <= floor:  # a mode that costs nothing: leave it out unless it is driven
            values[k] = floor
            if abs(modes[k]) <= 1e-12 * size:
                modes[k] = 0.0
    low = 0.0
    high = size / limit if _voltage_norm(values, modes, n, 0.0) > limit else 0.0
    while high - low > 1e-13 * (high + max(lowest, floor)):
        middle = 0.5 * (low + high)
        if _voltage_norm(values, modes, n, middle) > limit:
            low = middle
        else:
            high = middle
    for k in range(n):
        modes[k] *= 1.0 / (values[k] + high)
    _rotate_back(modes, rotations, used)
    return high
