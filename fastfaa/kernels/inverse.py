"""The inverse of a matrix that fits the cache, by Gauss–Jordan elimination with row pivoting.

Four columns are eliminated among themselves, and then from all the others in one pass. Up to order
200 that takes about half as long as LAPACK's zgetrf and zgetri.
"""

from numba import boolean, int64

from .dense import QUAD, add_quads, clear, quad, quads_of
from .runtime.jit import Complexes, Indices, helper
from .runtime.simd import Pointer, at, fma, item, load, mul, prefetch, stack, store


@helper
def _swap_rows(a: Pointer, b: Pointer, count: int) -> None:
    for k in range(0, count, QUAD):
        kept = load(a, k, QUAD)
        store(a, k, load(b, k, QUAD))
        store(b, k, kept)


@helper
def _eliminate(a: Complexes, n: int, k: int) -> int:
    """Column k, within its quad of columns. Return the row that was swapped with row k."""
    first = k - k % QUAD
    best = k
    largest = 0.0
    for m in range(k, n):
        size = abs(item(a, (m, k)).real) + abs(item(a, (m, k)).imag)
        if size > largest:
            best = m
            largest = size
    _swap_rows(at(a, (k, 0)), at(a, (best, 0)), a.shape[1])
    pivot = complex(a[k, k].real / largest, a[k, k].imag / largest)
    scale = 1.0 / (largest * (pivot.real * pivot.real + pivot.imag * pivot.imag))
    a[k, k] = 1.0
    row = mul(pivot.conjugate() * scale, load(a, (k, first), QUAD))
    others = stack(0.0, QUAD)
    for j in range(QUAD):
        others[j] = first + j != k
    for m in range(n):
        kept = mul(load(others, 0, QUAD), load(a, (m, first), QUAD))
        store(a, (m, first), fma(-item(a, (m, k)), row, kept))
    store(a, (k, first), row)
    return best


@helper
def invert(a: Complexes, n: int, swaps: Indices) -> None:
    """A ← A⁻¹, for A of order n. A singular one leaves ∞ or NaN.

    ``a`` is padded with zeros to whole quads of columns and of rows, and has four rows to spare.
    """
    size = a.shape[1]
    pivot_rows = at(a, (len(a) - QUAD, 0))
    for first in range(0, n, QUAD):
        for k in range(first, min(first + QUAD, n)):
            swaps[k] = _eliminate(a, n, k)
        for k in range(QUAD):  # the pivot rows are replaced, where the others are added to
            own = at(a, (first + k, 0))
            spare = at(pivot_rows, k * size)
            clear(spare, size)
            _swap_rows(own, spare, size)
            _swap_rows(at(own, first), at(spare, first), int64(QUAD))
        for m in range(n):
            weights = quad(at(a, (m, first)))
            for k in range(0, size, QUAD):
                prefetch(a, (m + 1, k))
                add_quads(weights, quads_of(at(pivot_rows, k), size), at(a, (m, k)), boolean(False))
    for m in range(n):
        row = at(a, (m, 0))
        for k in range(n - 1, -1, -1):
            row[k], row[swaps[k]] = row[swaps[k]], row[k]
