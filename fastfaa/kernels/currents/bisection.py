"""The paper's whitened eigen-bisection in three steps, for matrices that fit the cache.

With Cᴴ = L·Q, the vector y = Lᴴ·i has the norm of the voltages. In y the Hessian is L⁻¹·H·L⁻ᴴ,
which reflections make tridiagonal. `factorise` finds L, two passes of `whiten` form that Hessian,
and `solve` does the rest. They share one ``work`` array, of `work_size` entries.

The reductions are not LAPACK's, so that users' compiled code can call them.
"""

import math

from ..dense import QUAD, clear, inner
from ..runtime.jit import Complexes, Reals, helper, inline, kernel, threaded
from ..runtime.simd import Pointer, address_of, at, item, keep_small
from ..trig import phasor
from . import whitening
from .tridiagonal import limited_solve, rotation_room
from .whitening import COLUMNS

# Rows of scratch: `whitening.triangulate` needs the most.
_SPARE_ROWS = COLUMNS + QUAD


@helper
def _stride(n: int) -> int:
    """An odd count of quads, so that the rows fall into all sets of the cache."""
    return ((n + QUAD - 1) // QUAD | 1) * QUAD


@kernel
def work_size(n: int) -> int:
    """The entries of ``work`` for order n.

    Overwrites: nothing.
    """
    return QUAD + (2 * _stride(n) + _SPARE_ROWS) * _stride(n) + rotation_room(n)


@inline
def _parts_of(work: Complexes, stride: int) -> tuple[Pointer, Pointer, Pointer, Pointer]:
    """L, the Hessian, the spare rows, and the room for rotations."""
    lower = at(work, -(address_of(work) // 16) % QUAD)  # from the start of a cache line
    hessian = at(lower, stride * stride)
    spare = at(hessian, stride * stride)
    return lower, hessian, spare, at(spare, _SPARE_ROWS * stride)


@helper
def _least_singular_value(lower: Pointer, stride: int, n: int, x: Pointer) -> float:
    """Of L, by a step of inverse iteration. It is close where L is nearly singular."""
    for k in range(n):
        x[k] = phasor(0.381966 * k * k)  # phases with no pattern that a network could share
    whitening.solve_lower(lower, stride, n, x)
    first = inner(x, x, n).real
    whitening.solve_adjoint(lower, stride, n, x)
    return math.sqrt(first / inner(x, x, n).real)


@kernel
def factorise(
    gram: Complexes, network: Complexes, ridge: float, least_condition: float, work: Complexes
) -> bool:
    """Enter L, and H = G + ridge·I with the Hermitian part of G.

    Shapes:
        gram, network: (N, N).
        work: (`work_size`,).

    Overwrites: work.
    Returns: whether C's reciprocal condition number exceeds ``least_condition``.
    """
    keep_small()
    n = len(gram)
    stride = _stride(n)
    lower, hessian, spare, _ = _parts_of(work, stride)
    clear(lower, (2 * stride + _SPARE_ROWS) * stride)
    square = 0.0
    for m in range(n):
        row = at(lower, m * stride)
        for k in range(n):
            row[k] = item(network, (m, k))
        square += inner(row, row, n).real
    whitening.triangulate(lower, stride, n, hessian, spare)
    for m in range(n):
        for k in range(n):
            hessian[m * stride + k] = 0.5 * (item(gram, (m, k)) + item(gram, (k, m)).conjugate())
        hessian[m * stride + m] += ridge
    clear(spare, stride)
    return _least_singular_value(lower, stride, n, spare) > least_condition * math.sqrt(square / n)


@threaded
@kernel
def whiten(part: int, parts: int, n: int, side: int, work: Complexes) -> None:
    """With ``side`` 0, H ← L⁻¹·H. Then with 1, H ← H·L⁻ᴴ on and above the diagonal.

    Shapes:
        work: from `factorise`.

    Overwrites: work.
    """
    stride = _stride(n)
    lower, hessian, _, rotations = _parts_of(work, stride)
    strip = at(rotations, part * COLUMNS * stride)  # that room holds one for every strip of H
    for column in range(COLUMNS * part, n, COLUMNS * parts):
        if side == 0:
            whitening.solve_columns(lower, hessian, stride, n, column, strip)
        else:  # the result is Hermitian, and so is also L⁻¹·Hᴴ
            whitening.solve_rows(lower, hessian, stride, n, column, strip)


@helper
def _make_real(phases: Pointer, n: int, beside: Pointer) -> None:
    """From T's subdiagonal in ``phases``, find T = D·(a real matrix)·Dᴴ, and leave D there."""
    phase = 1.0 + 0j
    for k in range(n):
        below = phases[k]
        phases[k] = phase
        beside[k] = size = abs(below)
        if size:
            phase *= complex(below.real / size, below.imag / size)


@kernel
def solve(
    correlation: Complexes, limit: float, work: Complexes, diagonals: Reals, currents: Complexes
) -> float:
    """currents ← (H + μCᴴC)⁻¹·correlation, with μ = 0 or ‖C·currents‖ = ``limit``.

    Shapes:
        correlation, currents: (N,).
        work: from `whiten`.
        diagonals: (2, N), scratch for the tridiagonal matrix T.

    Overwrites: work, diagonals and currents.
    Returns: μ, or −1 if H is indefinite.
    """
    keep_small()
    n = len(correlation)
    stride = _stride(n)
    lower, hessian, spare, rotations = _parts_of(work, stride)
    y = at(spare, 2 * stride)
    phases = at(spare, 3 * stride)
    values, beside = at(diagonals, 0), at(diagonals, n)
    clear(spare, 4 * stride)
    whitening.tridiagonalise(hessian, stride, n, values, phases, spare)
    _make_real(phases, n, beside)
    for k in range(n):
        y[k] = correlation[k]
    whitening.solve_lower(lower, stride, n, y)
    for k in range(n - 1):
        whitening.reflect(hessian, stride, n, k, y)
    for k in range(n):
        y[k] *= phases[k].conjugate()

    found = limited_solve(values, beside, n, limit, y, rotations, rotation_room(n))
    if found < 0.0:
        return found

    for k in range(n):
        y[k] *= phases[k]
    for k in range(n - 2, -1, -1):
        whitening.reflect(hessian, stride, n, k, y)
    whitening.solve_adjoint(lower, stride, n, y)
    for k in range(n):
        currents[k] = y[k]
    return found
