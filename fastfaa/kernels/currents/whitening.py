"""Whitening by C's triangular factor, and tridiagonal form, for matrices that fit the cache.

A matrix of order n has rows that lie ``stride`` apart. It is padded with zeros to whole quads each
way, and so is a vector. A reflection is I − w·wᴴ, with ‖w‖² = 2 or 0.
"""

import math

from numba import int64

from ..dense import QUAD, add_scaled, clear, inner, quad
from ..runtime.jit import helper, inline
from ..runtime.simd import (
    REGISTER_BYTES,
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_parts,
    keep_small,
    lanes,
    load,
    mul,
    store,
    sub,
    times_j,
    total,
    zeros,
)
from ..runtime.vector_ir import Vector


@helper
def reflection(w: Pointer, first: int, n: int) -> complex:
    """Replace w by the reflection that gathers all of it from ``first`` on into that entry.

    Return what the entry becomes.
    """
    keep_small()
    start = first - first % QUAD
    for k in range(start, first):
        w[k] = 0.0
    square = inner(at(w, start), at(w, start), n - start).real
    if not square > 1e-290:
        clear(at(w, start), n - start)
        return 0j
    norm = math.sqrt(square)
    size = abs(w[first])
    head = complex(w[first].real / size, w[first].imag / size) * norm if size else complex(norm)
    w[first] += head
    scale = 1.0 / math.sqrt(square + norm * size)
    for k in range(start, n, QUAD):
        store(w, k, mul(scale, load(w, k, QUAD)))
    return -head


@inline
def _joined(real: Vector, imag: Vector) -> complex:
    """A complex number, each of whose parts is the sum of all the parts of a vector."""
    of_real, of_imag = total(real), total(imag)
    return complex(of_real.real + of_real.imag, of_imag.real + of_imag.imag)


@helper
def _add_hermitian_rows(a: Pointer, stride: int, w: Pointer, p_bar: Pointer, count: int) -> None:
    """Add to p̄ what four rows give to A·w, from their diagonal block on, and also as columns."""
    width = lanes(a)
    r0 = r1 = r2 = r3 = j0 = j1 = j2 = j3 = zeros(a, width)  # of the real and imaginary parts
    for k in range(0, count, width):
        entries = conj(load(w, k, width))
        turned = times_j(entries)
        a0, a1 = load(a, k, width), load(a, k + stride, width)
        a2, a3 = load(a, k + 2 * stride, width), load(a, k + 3 * stride, width)
        r0, j0 = fma_parts(entries, a0, r0), fma_parts(turned, a0, j0)
        r1, j1 = fma_parts(entries, a1, r1), fma_parts(turned, a1, j1)
        r2, j2 = fma_parts(entries, a2, r2), fma_parts(turned, a2, j2)
        r3, j3 = fma_parts(entries, a3, r3), fma_parts(turned, a3, j3)
        if k >= QUAD:
            by_real = fma(w[1].real, a1, fma(w[0].real, a0, load(p_bar, k, width)))
            by_real = fma(w[3].real, a3, fma(w[2].real, a2, by_real))
            by_imag = fma(w[1].imag, a1, mul(w[0].imag, a0))
            by_imag = fma(w[3].imag, a3, fma(w[2].imag, a2, by_imag))
            store(p_bar, k, sub(by_real, times_j(by_imag)))
    p_bar[0] += _joined(r0, j0).conjugate()
    p_bar[1] += _joined(r1, j1).conjugate()
    p_bar[2] += _joined(r2, j2).conjugate()
    p_bar[3] += _joined(r3, j3).conjugate()


@helper
def tridiagonalise(
    a: Pointer, stride: int, n: int, values: Pointer, below: Pointer, spare: Pointer
) -> None:
    """Find Hermitian A = Q·T·Qᴴ. ``values`` takes T's diagonal, and ``below`` the one under it.

    Each quad of rows is read from its diagonal block on. Row k ends as Q's reflection k, for
    `reflect`. ``spare`` has room for two rows.
    """
    p_bar = spare
    w_bar = at(spare, stride)
    for k in range(n - 1):
        w = at(a, k * stride)
        start = (k + 1) - (k + 1) % QUAD
        values[k] = w[k].real
        for j in range(start, n, QUAD):
            store(w, j, conj(load(w, j, QUAD)))
        below[k] = reflection(w, k + 1, n)

        clear(at(p_bar, start), n - start)
        for m in range(start, n, QUAD):  # p = A·w
            corner = at(a, m * stride + m)
            _add_hermitian_rows(corner, stride, at(w, m), at(p_bar, m), n - m)
        for j in range(start, k + 1):
            p_bar[j] = 0.0
        for j in range(start, n, QUAD):
            store(w_bar, j, conj(load(w, j, QUAD)))
        half = 0.5 * inner(at(w_bar, start), at(p_bar, start), n - start).real
        add_scaled(complex(-half), at(w_bar, start), at(p_bar, start), n - start)

        # A ← A − w·pᴴ − p·wᴴ, from the last rows, which are still in the cache
        for m in range((n - 1) // QUAD * QUAD, start - 1, -QUAD):
            rows = at(a, m * stride)
            ws = quad(at(w, m))
            ps = quad(at(p_bar, m))
            for j in range(m, n, QUAD):
                with_w = load(p_bar, j, QUAD)
                with_p = load(w_bar, j, QUAD)
                for row in range(QUAD):
                    entries = fma(-ws[row], with_w, load(rows, row * stride + j, QUAD))
                    store(rows, row * stride + j, fma(-ps[row].conjugate(), with_p, entries))
    values[n - 1] = a[(n - 1) * stride + n - 1].real
    below[n - 1] = 0.0


@helper
def reflect(a: Pointer, stride: int, n: int, k: int, x: Pointer) -> None:
    """Apply reflection k of `tridiagonalise` to x."""
    keep_small()
    start = (k + 1) - (k + 1) % QUAD
    w = at(a, k * stride + start)
    add_scaled(-inner(w, at(x, start), n - start), w, at(x, start), n - start)


# The triangle L with Cᴴ = L·Q for a unitary Q, and the solves with it.
#
# Matrices are padded to whole quads, and L's diagonal holds its reciprocals. The work is
# done on a *strip*: a copy of a few columns, whose rows follow one another. It stays in the cache
# while the rows of the other matrix go by, four at a time.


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
    for part in range(0, min(COLUMNS, n - column), QUAD):
        for k in range(n):
            store(strip, COLUMNS * k + part, load(a, k * stride + column + part, QUAD))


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
    for part in range(0, min(COLUMNS, n - column), QUAD):
        for k in range(rows):
            store(a, k * stride + column + part, load(strip, COLUMNS * k + part, QUAD))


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
