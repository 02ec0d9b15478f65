"""The triangle L with Cᴴ = L·Q for a unitary Q, and the solves with it.

Matrices are padded as in `kernels.householder`, and L's diagonal holds its reciprocals. The work is
done on a *strip*: a copy of a few columns, whose rows follow one another. It stays in the cache
while the rows of the other matrix go by, four at a time.
"""

from numba import int64

from .dense import QUAD, clear, inner
from .householder import reflection
from .runtime.jit import helper, inline
from .runtime.simd import (
    REGISTER_BYTES,
    Pointer,
    add,
    at,
    conj,
    fma,
    keep_small,
    load,
    mul,
    store,
    sub,
    times_j,
    zeros,
)
from .runtime.vector_ir import Vector

# Columns in a strip: two registers, so that four rows of sums keep the multipliers busy.
COLUMNS = 2 * REGISTER_BYTES // 16

_FourRows = tuple[Vector, Vector, Vector, Vector]


@inline
def _row(strip: Pointer, k: int) -> Vector:
    return load(strip, COLUMNS * k, COLUMNS)


@inline
def _products(rows: Pointer, stride: int, strip: Pointer, first: int, stop: int) -> _FourRows:
    """Σ_k rows[m, k]·strip[k], for four rows m, and k from ``first`` to ``stop``."""
    s0 = s1 = s2 = s3 = zeros(strip, COLUMNS)
    for k in range(first, stop):
        x = _row(strip, k)
        s0 = fma(rows[k], x, s0)
        s1 = fma(rows[k + stride], x, s1)
        s2 = fma(rows[k + 2 * stride], x, s2)
        s3 = fma(rows[k + 3 * stride], x, s3)
    return s0, s1, s2, s3


@helper
def _copy_strip(a: Pointer, stride: int, n: int, column: int, strip: Pointer) -> None:
    """strip ← the columns of A from ``column`` on, with zeros beyond A."""
    keep_small()
    clear(strip, COLUMNS * stride)
    for quad in range(0, min(COLUMNS, n - column), QUAD):
        for k in range(n):
            store(strip, COLUMNS * k + quad, load(a, k * stride + column + quad, QUAD))


@helper
def _reflect_strip(
    w_bar: Pointer, stride: int, overlaps: Pointer, first: int, n: int, strip: Pointer
) -> None:
    """Apply four reflections in turn. ``w_bar`` has their conjugates, which are 0 before ``first``.

    ``overlaps``, (4, 4), holds −w_mᴴw_k for k < m: what each one changes for those after it.
    """
    s0, s1, s2, s3 = _products(w_bar, stride, strip, first, n)
    s1 = fma(overlaps[4], s0, s1)
    s2 = fma(overlaps[9], s1, fma(overlaps[8], s0, s2))
    s3 = fma(overlaps[14], s2, fma(overlaps[13], s1, fma(overlaps[12], s0, s3)))
    for k in range(first, n):
        a, b, c, d = w_bar[k], w_bar[k + stride], w_bar[k + 2 * stride], w_bar[k + 3 * stride]
        by_real = fma(d.real, s3, fma(c.real, s2, fma(b.real, s1, mul(a.real, s0))))
        by_imag = fma(d.imag, s3, fma(c.imag, s2, fma(b.imag, s1, mul(a.imag, s0))))
        store(strip, COLUMNS * k, add(sub(_row(strip, k), by_real), times_j(by_imag)))


@helper
def _reflect_once(w_bar: Pointer, first: int, n: int, strip: Pointer) -> None:
    """The same for one reflection."""
    keep_small()
    overlap = zeros(strip, COLUMNS)
    for k in range(first, n):
        overlap = add(overlap, mul(w_bar[k], _row(strip, k)))
    for k in range(first, n):
        store(strip, COLUMNS * k, fma(-w_bar[k].conjugate(), overlap, _row(strip, k)))


@helper
def triangulate(a: Pointer, stride: int, n: int, reflections: Pointer, spare: Pointer) -> None:
    """C ← L. What is left above the diagonal has no meaning.

    ``reflections`` is a matrix of zeros to work in, and ``spare`` has room for COLUMNS + 4 rows.
    """
    keep_small()
    strip = spare
    overlaps = at(spare, COLUMNS * stride)
    for column in range(0, n, COLUMNS):
        _copy_strip(a, stride, n, column, strip)
        for k in range(0, column, QUAD):
            _reflect_strip(at(reflections, k * stride), stride, at(overlaps, QUAD * k), k, n, strip)
        for m in range(column, min(column + COLUMNS, n)):
            first = m - m % QUAD
            w_bar = at(reflections, m * stride)
            for k in range(m, n):
                w_bar[k] = strip[COLUMNS * k + m - column].conjugate()
            pivot = reflection(w_bar, m, n)
            _reflect_once(w_bar, m, n, strip)
            for k in range(first, m):
                earlier = at(reflections, k * stride + first)
                overlaps[QUAD * m + k - first] = -inner(earlier, at(w_bar, first), n - first)
            for k in range(m):
                a[m * stride + k] = strip[COLUMNS * k + m - column].conjugate()
            square = pivot.real * pivot.real + pivot.imag * pivot.imag
            a[m * stride + m] = complex(pivot.real / square, -pivot.imag / square)


@helper
def _solve_strip(lower: Pointer, stride: int, n: int, strip: Pointer) -> None:
    """strip ← L⁻¹·strip, in its first n rows."""
    keep_small()
    for first in range(0, n, QUAD):
        m = first
        for known in _products(at(lower, first * stride), stride, strip, int64(0), first):
            row = at(lower, m * stride)
            for k in range(first, m):
                known = fma(row[k], _row(strip, k), known)
            store(strip, COLUMNS * m, mul(row[m], sub(_row(strip, m), known)))
            m += 1


@helper
def _put_back(strip: Pointer, rows: int, column: int, a: Pointer, stride: int, n: int) -> None:
    """Undo `_copy_strip`, for the first ``rows``."""
    keep_small()
    for quad in range(0, min(COLUMNS, n - column), QUAD):
        for k in range(rows):
            store(a, k * stride + column + quad, load(strip, COLUMNS * k + quad, QUAD))


@helper
def solve_columns(
    lower: Pointer, a: Pointer, stride: int, n: int, column: int, strip: Pointer
) -> None:
    """A ← L⁻¹·A, in the strip from ``column`` on."""
    _copy_strip(a, stride, n, column, strip)
    _solve_strip(lower, stride, n, strip)
    _put_back(strip, n, column, a, stride, n)


@helper
def solve_rows(
    lower: Pointer, a: Pointer, stride: int, n: int, column: int, strip: Pointer
) -> None:
    """A ← L⁻¹·Aᴴ, in that strip down to the diagonal. No strip writes what another reads."""
    keep_small()
    rows = min(column + COLUMNS, n)
    clear(strip, COLUMNS * stride)
    for m in range(column, rows):
        for k in range(rows):
            store(strip, COLUMNS * k + m - column, conj(load(a, m * stride + k, 1)))
    _solve_strip(lower, stride, rows, strip)
    _put_back(strip, rows, column, a, stride, n)


@helper
def solve_lower(lower: Pointer, stride: int, n: int, x: Pointer) -> None:
    """x ← L⁻¹·x."""
    keep_small()
    for m in range(n):
        row = at(lower, m * stride)
        value = x[m]
        for k in range(m):
            value -= row[k] * x[k]
        x[m] = row[m] * value


@helper
def solve_adjoint(lower: Pointer, stride: int, n: int, x: Pointer) -> None:
    """x ← L⁻ᴴ·x."""
    keep_small()
    for m in range(n - 1, -1, -1):
        row = at(lower, m * stride)
        x[m] = value = row[m].conjugate() * x[m]
        for k in range(m):
            x[k] -= row[k].conjugate() * value
