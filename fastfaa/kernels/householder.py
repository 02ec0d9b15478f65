"""Two reductions by reflections, and the solves with a triangle, for matrices that fit the cache.

A matrix of order n has rows that lie ``stride`` apart. It is padded with zeros to whole quads each
way, and so is a vector. A reflection is I − w·wᴴ, with ‖w‖² = 2 or 0.
"""

import math

from .dense import QUAD, add_scaled, clear, inner, quad
from .runtime.jit import helper, inline
from .runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_conj,
    fma_parts,
    lanes,
    load,
    mul,
    store,
    sub,
    times_j,
    total,
    zeros,
)
from .runtime.vector_ir import Vector


@helper
def _reflection(w: Pointer, first: int, n: int) -> complex:
    """Replace w by the reflection that gathers all of it from ``first`` on into that entry.

    Return what the entry becomes.
    """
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
def _reflect_rows(w: Pointer, rows: Pointer, stride: int, count: int) -> None:
    """Apply one reflection to each of four rows."""
    r0 = r1 = r2 = r3 = j0 = j1 = j2 = j3 = zeros(w, QUAD)  # of the real and imaginary parts
    for k in range(0, count, QUAD):
        entries = load(w, k, QUAD)
        turned = times_j(entries)
        x0, x1 = load(rows, k, QUAD), load(rows, k + stride, QUAD)
        x2, x3 = load(rows, k + 2 * stride, QUAD), load(rows, k + 3 * stride, QUAD)
        r0, j0 = fma_parts(entries, x0, r0), fma_parts(turned, x0, j0)
        r1, j1 = fma_parts(entries, x1, r1), fma_parts(turned, x1, j1)
        r2, j2 = fma_parts(entries, x2, r2), fma_parts(turned, x2, j2)
        r3, j3 = fma_parts(entries, x3, r3), fma_parts(turned, x3, j3)
    overlaps = (-_joined(r0, j0), -_joined(r1, j1), -_joined(r2, j2), -_joined(r3, j3))
    for k in range(0, count, QUAD):
        entries = load(w, k, QUAD)
        for row in range(QUAD):
            place = k + row * stride
            store(rows, place, fma(overlaps[row], entries, load(rows, place, QUAD)))


@helper
def triangulate(a: Pointer, stride: int, n: int, reflections: Pointer) -> None:
    """A ← L, with A = L·Q for a unitary Q. The diagonal takes the reciprocals of L's.

    Four rows at a time stay in the cache, while the earlier ``reflections`` go by. Those take a
    matrix of their own. What is left above the diagonal has no meaning.
    """
    for first in range(0, n, QUAD):
        for k in range(first):
            start = k - k % QUAD
            w = at(reflections, k * stride + start)
            _reflect_rows(w, at(a, first * stride + start), stride, n - start)
        for k in range(first, min(first + QUAD, n)):
            w = at(reflections, k * stride)
            for j in range(first, n, QUAD):
                store(w, j, load(a, k * stride + j, QUAD))
            pivot = _reflection(w, k, n)
            for m in range(k + 1, first + QUAD):
                row = at(a, m * stride + first)
                add_scaled(-inner(at(w, first), row, n - first), at(w, first), row, n - first)
            square = pivot.real * pivot.real + pivot.imag * pivot.imag
            a[k * stride + k] = complex(pivot.real / square, -pivot.imag / square)


@helper
def solve_columns(lower: Pointer, x: Pointer, stride: int, n: int, upper_only: bool) -> None:
    """X ← L⁻¹·X, or only the quads of that on and above the diagonal. L is `triangulate`'s."""
    width = lanes(x)
    for column in range(0, n, width):
        strip = at(x, column)
        for first in range(0, column + 1 if upper_only else n, QUAD):
            l0 = at(lower, first * stride)
            l1, l2, l3 = at(l0, stride), at(l0, 2 * stride), at(l0, 3 * stride)
            r0 = r1 = r2 = r3 = j0 = j1 = j2 = j3 = zeros(
                x, width
            )  # by L's real and imaginary parts
            for k in range(first):
                solved = load(strip, k * stride, width)
                r0, j0 = fma(l0[k].real, solved, r0), fma(l0[k].imag, solved, j0)
                r1, j1 = fma(l1[k].real, solved, r1), fma(l1[k].imag, solved, j1)
                r2, j2 = fma(l2[k].real, solved, r2), fma(l2[k].imag, solved, j2)
                r3, j3 = fma(l3[k].real, solved, r3), fma(l3[k].imag, solved, j3)
            m = first
            for by_real, by_imag in ((r0, j0), (r1, j1), (r2, j2), (r3, j3)):
                row = at(lower, m * stride)
                known = add(by_real, times_j(by_imag))
                for k in range(first, m):
                    known = fma(row[k], load(strip, k * stride, width), known)
                store(strip, m * stride, mul(row[m], sub(load(strip, m * stride, width), known)))
                m += 1


@helper
def solve_lower(lower: Pointer, stride: int, n: int, x: Pointer) -> None:
    """x ← L⁻¹·x."""
    for m in range(n):
        row = at(lower, m * stride)
        value = x[m]
        for k in range(m):
            value -= row[k] * x[k]
        x[m] = row[m] * value


@helper
def solve_adjoint(lower: Pointer, stride: int, n: int, x: Pointer) -> None:
    """x ← L⁻ᴴ·x."""
    for m in range(n - 1, -1, -1):
        row = at(lower, m * stride)
        x[m] = value = row[m].conjugate() * x[m]
        for k in range(m):
            x[k] -= row[k].conjugate() * value


@helper
def _add_hermitian_rows(a: Pointer, stride: int, w: Pointer, p_bar: Pointer, count: int) -> None:
    """Add to p̄ what four rows give to A·w, from their diagonal block on, and also as columns."""
    w0, w1, w2, w3 = quad(w)
    s0 = s1 = s2 = s3 = zeros(a, QUAD)
    for k in range(0, count, QUAD):
        entries = load(w, k, QUAD)
        a0, a1 = load(a, k, QUAD), load(a, k + stride, QUAD)
        a2, a3 = load(a, k + 2 * stride, QUAD), load(a, k + 3 * stride, QUAD)
        s0, s1 = fma(entries, a0, s0), fma(entries, a1, s1)
        s2, s3 = fma(entries, a2, s2), fma(entries, a3, s3)
        if k:
            sums = fma_conj(w1, a1, fma_conj(w0, a0, load(p_bar, k, QUAD)))
            store(p_bar, k, fma_conj(w3, a3, fma_conj(w2, a2, sums)))
    for row, sums in enumerate((s0, s1, s2, s3)):
        p_bar[row] += total(sums).conjugate()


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
        below[k] = _reflection(w, k + 1, n)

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

        for m in range(start, n, QUAD):  # A ← A − w·pᴴ − p·wᴴ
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
    start = (k + 1) - (k + 1) % QUAD
    w = at(a, k * stride + start)
    add_scaled(-inner(w, at(x, start), n - start), w, at(x, start), n - start)
