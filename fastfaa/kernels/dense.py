"""Passes over dense complex matrices, and the row operations that other kernels build on.

The helpers work in quads of four numbers, on arrays that are padded with zeros to whole quads.
"""

from numba import boolean

from .runtime.jit import Complexes, Reals, helper, inline, kernel, threaded
from .runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_conj,
    item,
    load,
    prefetch,
    store,
    sub,
    times_j,
    total,
    zeros,
)
from .runtime.vector_ir import Vector

# Complex numbers in a cache line, and in the widest register.
QUAD = 4
Quad = tuple[complex, complex, complex, complex]
FourQuads = tuple[Vector, Vector, Vector, Vector]

# Side of the tiles in which a matrix meets its transpose: four cache lines of complex numbers.
STRIP = 16
# Complex numbers in the smallest page of memory.
_PAGE = 256


@inline
def quad(x: Pointer) -> Quad:
    """The first four numbers."""
    return x[0], x[1], x[2], x[3]


@inline
def fetch_strip(x: Pointer) -> None:
    """Start to load STRIP numbers: the processor does not foresee a walk down a matrix."""
    for k in range(0, STRIP + 1, QUAD):
        prefetch(x, k)


@helper
def inner(x: Pointer, y: Pointer, count: int) -> complex:
    """xᴴy."""
    value = zeros(x, QUAD)
    for k in range(0, count, QUAD):
        value = fma_conj(load(x, k, QUAD), load(y, k, QUAD), value)
    return total(value)


@helper
def add_scaled(weight: complex, x: Pointer, y: Pointer, count: int) -> None:
    """y ← y + weight·x."""
    for k in range(0, count, QUAD):
        store(y, k, fma(weight, load(x, k, QUAD), load(y, k, QUAD)))


@helper
def clear(x: Pointer, count: int) -> None:
    """x ← 0."""
    for k in range(0, count, QUAD):
        store(x, k, zeros(x, QUAD))


@helper
def row_products(a: Pointer, stride: int, x: Pointer, count: int) -> Quad:
    """A·x, for four rows that lie ``stride`` apart."""
    s0 = s1 = s2 = s3 = zeros(a, QUAD)
    for k in range(0, count, QUAD):
        values = load(x, k, QUAD)
        s0 = fma(values, load(a, k, QUAD), s0)
        s1 = fma(values, load(a, k + stride, QUAD), s1)
        s2 = fma(values, load(a, k + 2 * stride, QUAD), s2)
        s3 = fma(values, load(a, k + 3 * stride, QUAD), s3)
    return total(s0), total(s1), total(s2), total(s3)


@inline
def quads_of(a: Pointer, stride: int) -> FourQuads:
    """The first quad of four rows that lie ``stride`` apart."""
    a0, a1 = load(a, 0, QUAD), load(a, stride, QUAD)
    return a0, a1, load(a, 2 * stride, QUAD), load(a, 3 * stride, QUAD)


@inline
def add_quads(w: Quad, rows: FourQuads, y: Pointer, conjugate: bool) -> None:
    """y ← y + Σ w·rows, or Σ w̄·rows. With w's parts apart, one shuffle serves all four."""
    by_real = load(y, 0, QUAD)
    by_imag = zeros(y, QUAD)
    for k in range(QUAD):
        by_real = fma(w[k].real, rows[k], by_real)
        by_imag = fma(w[k].imag, rows[k], by_imag)
    turned = times_j(by_imag)
    store(y, 0, sub(by_real, turned) if conjugate else add(by_real, turned))


@helper
def add_rows(w: Quad, a: Pointer, stride: int, y: Pointer, count: int) -> None:
    """yᵀ ← yᵀ + wᴴ·A, for four rows that lie ``stride`` apart.

    The rows are in the cache from `row_products`, so this is the time to fetch the next four.
    """
    for k in range(0, count, QUAD):
        for row in range(QUAD, 2 * QUAD):
            prefetch(a, k + row * stride)
        add_quads(w, quads_of(at(a, k), stride), at(y, k), boolean(True))


@threaded
@kernel
def mirror(part: int, parts: int, a: Complexes) -> None:
    """A[n, m] ← the conjugate of A[m, n], for n > m.

    Shapes:
        a: (N, N).

    Overwrites: the lower triangle of a.
    """
    for first in range(STRIP * part, len(a), STRIP * parts):
        for column in range(first + 1, len(a)):
            fetch_strip(at(a, (column + STRIP, first)))
            for row in range(first, min(first + STRIP, column)):
                store(a, (column, row), conj(load(a, (row, column), 1)))


@threaded
@kernel
def touch(part: int, parts: int, a: Complexes) -> None:
    """Write a 0 to each page of a new array, in one run of pages a thread.

    Shapes:
        a: any shape.

    Overwrites: one entry of a in every 256.
    """
    for k in range(a.size * part // parts, a.size * (part + 1) // parts, _PAGE):
        store(a, k, zeros(a, 1))


@kernel
def square_sum(values: Reals) -> float:
    """Σ values², which is finite only if they all are.

    Shapes:
        values: (K,).

    Overwrites: nothing.
    """
    sums = zeros(values, 32)
    whole = len(values) // 32 * 32
    for k in range(0, whole, 32):
        run = load(values, k, 32)
        sums = fma(run, run, sums)
    result = total(sums)
    for k in range(whole, len(values)):
        result += values[k] * values[k]
    return result


@kernel
def skew(a: Complexes) -> tuple[float, float]:
    """How far A is from Hermitian, and how large it is.

    Shapes:
        a: (N, N).

    Overwrites: nothing.
    Returns: a bound on the entries of A − Aᴴ, at most √2 too high; and Σ|entry|², with the
        diagonal twice.
    """
    largest = square = 0.0
    for first in range(0, len(a), STRIP):
        for column in range(first, len(a)):
            fetch_strip(at(a, (column + STRIP, first)))
            for row in range(first, min(first + STRIP, column + 1)):
                upper = item(a, (row, column))
                lower = item(a, (column, row))
                square += (upper * upper.conjugate() + lower * lower.conjugate()).real
                gap = abs(upper.real - lower.real) + abs(upper.imag + lower.imag)
                if gap > largest:
                    largest = gap
    return largest, square
