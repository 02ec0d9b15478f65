"""Reflections, and the reduction of a Hermitian matrix that fits the cache to tridiagonal form.

A matrix of order n has rows that lie ``stride`` apart. It is padded with zeros to whole quads each
way, and so is a vector. A reflection is I − w·wᴴ, with ‖w‖² = 2 or 0.
"""

import math

from .dense import QUAD, add_scaled, clear, inner, quad
from .runtime.jit import helper, inline
from .runtime.simd import (
    Pointer,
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
from .runtime.vector_ir import Vector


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
