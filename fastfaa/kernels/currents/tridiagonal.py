"""The paper's bisection for μ, once the whitened Hessian is a real tridiagonal matrix T.

No eigenvector is formed. Where T is clearly definite, each step of the bisection is one elimination
in T + μI. Otherwise the QL method turns T into its eigenvalues by about N² plane rotations, which
are applied to one vector and kept for the way back.
"""

import math

import numpy as np

from ..runtime.jit import helper
from ..runtime.simd import Pointer, at, keep_small

_EPSILON = float(np.finfo(np.float64).eps)
# Under this order the rotations take less time than the eliminations (measured).
_LEAST_FOR_ELIMINATION = 32
# The bisection ends once μ is known to this share of T + μI's least eigenvalue.
_TOLERANCE = 1e-13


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
def _by_rotations(
    values: Pointer,
    beside: Pointer,
    n: int,
    limit: float,
    modes: Pointer,
    rotations: Pointer,
    room: int,
) -> float:
    """`limited_solve` in the eigenvectors, where the voltages are c/(λ + μ)."""
    keep_small()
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
    while high - low > _TOLERANCE * (high + max(lowest, floor)):
        middle = 0.5 * (low + high)
        if _voltage_norm(values, modes, n, middle) > limit:
            low = middle
        else:
            high = middle
    for k in range(n):
        modes[k] *= 1.0 / (values[k] + high)
    _rotate_back(modes, rotations, used)
    return high


@helper
def _eliminate(
    values: Pointer, beside: Pointer, n: int, shift: float, modes: Pointer, out: Pointer
) -> float:
    """out ← (T + shift·I)⁻¹·modes. The n entries after those of ``out`` are scratch.

    Return ‖out‖, or NaN if that matrix is not positive definite.
    """
    ratios = at(out, n)
    pivot = values[0] + shift
    real, imag = modes[0].real, modes[0].imag
    for k in range(n):
        if not pivot > 0.0:
            return math.nan
        ratio = beside[k] / pivot
        ratios[k] = ratio
        out[k] = complex(real / pivot, imag / pivot)
        below = min(k + 1, n - 1)
        pivot = values[below] + shift - ratio * beside[k]
        real, imag = modes[below].real - ratio * real, modes[below].imag - ratio * imag
    square = real = imag = 0.0
    for k in range(n - 1, -1, -1):
        real, imag = out[k].real - ratios[k].real * real, out[k].imag - ratios[k].real * imag
        out[k] = complex(real, imag)
        square += real * real + imag * imag
    return math.sqrt(square)


@helper
def limited_solve(
    values: Pointer,
    beside: Pointer,
    n: int,
    limit: float,
    modes: Pointer,
    scratch: Pointer,
    room: int,
) -> float:
    """modes ← (T + μI)⁻¹·modes, with μ = 0 or a result of the norm ``limit``.

    ``values`` is T's diagonal, and ``beside`` the one above it with a 0 at its end. Both may be
    overwritten. ``scratch`` has ``room`` entries, from `rotation_room`.

    Return μ, or −1 if T is indefinite.
    """
    keep_small()
    largest = size = 0.0
    for k in range(n):
        largest = max(largest, abs(values[k]), abs(beside[k]))
        size += modes[k].real ** 2 + modes[k].imag ** 2
    floor = max(3.0 * n * _EPSILON * largest, 1e-100)  # no eigenvalue is over 3·largest
    is_definite = _eliminate(values, beside, n, -floor, modes, scratch) < math.inf
    if n < _LEAST_FOR_ELIMINATION or not is_definite:
        return _by_rotations(values, beside, n, limit, modes, scratch, room)
    is_active = _eliminate(values, beside, n, 0.0, modes, scratch) > limit
    low = 0.0
    high = math.sqrt(size) / limit if is_active else 0.0
    while high - low > _TOLERANCE * (high + floor):
        middle = 0.5 * (low + high)
        if _eliminate(values, beside, n, middle, modes, scratch) > limit:
            low = middle
        else:
            high = middle
    _eliminate(values, beside, n, high, modes, scratch)
    for k in range(n):
        modes[k] = scratch[k]
    return high
