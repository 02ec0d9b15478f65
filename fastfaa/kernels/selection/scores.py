"""OMP's scores for any one support, with no updates.

With t_c = C_SS⁻¹·C_Sc, ‖q_c‖² is G_cc + 2·Re{t_cᴴ(U·t_c − G_Sc)}, where G_SS = U + Uᴴ with U
triangular, and q_cᴴr is (Aᴴr)_c − t_cᴴ(Aᴴr)_S. The candidates go through both products eight at a
time, in the panels of `kernels.currents.cholesky`, so nothing of size S × N_p is stored.

Those products are nearly all the work, so each takes three real ones in place of four, by Gauss's
identity. Their factors are held in three *planes*: the real part, the imaginary part and the sum.
"""

import math

import numpy as np
from numba import boolean, int64

from .. import linalg
from ..currents.cholesky import PANEL, tile_product
from ..dense import QUAD, add_quads, clear, quad, quads_of
from ..runtime.jit import (
    Complexes,
    Indices,
    Reals,
    allocating_kernel,
    helper,
    inline,
    kernel,
    stage,
    threaded,
)
from ..runtime.simd import (
    Pointer,
    add,
    at,
    dot,
    fma,
    item,
    join,
    load,
    mul,
    prefetch,
    stack,
    store,
    sub,
    zeros,
)
from ..runtime.vector_ir import Vector

# The two tasks of `prepare`.
INVERSE, FIT = range(2)
PLANES = 3
_TILE = PANEL * PANEL
# Up to this order the inverse below is faster than LAPACK (measured).
_MOST_OWN_INVERSE = 450


@stage
def _one_norm(a: Complexes, n: int) -> float:
    """Of the top left corner of order n. It is NaN if any entry is."""
    sums = np.zeros(n)
    for m in range(n):
        for k in range(n):
            sums[k] += math.sqrt(item(a, (m, k)).real ** 2 + item(a, (m, k)).imag ** 2)
    largest = 0.0
    for column_sum in sums:
        if column_sum > largest or math.isnan(column_sum):
            largest = column_sum
    return largest


@inline
def _set(panels: Reals, row: int, column: int, value: complex) -> None:
    """Enter one number of a matrix whose planes lie in panels of eight rows."""
    place = at(panels, (row // PANEL, 0, column, row % PANEL))
    plane = panels.shape[2] * PANEL
    place[0] = value.real
    place[plane] = value.imag
    place[2 * plane] = value.real + value.imag


@stage
def _invert_support(
    network: Complexes, support: Indices, least_condition: float, panels: Reals
) -> bool:
    """panels ← C_SS⁻¹. False if C_SS is singular."""
    count = len(support)
    size = (count + QUAD - 1) // QUAD * QUAD
    a = np.zeros((size + QUAD, size), np.complex128)
    for j in range(count):
        for k in range(count):
            store(a, (j, k), load(network, (support[j], support[k]), 1))
    one_norm = _one_norm(a, count)
    pivots = np.empty(size, np.int64)
    if count <= _MOST_OWN_INVERSE:
        invert(a, count, pivots)
    else:
        for j in range(count, size):
            a[j, j] = one_norm
        if not linalg.lu_factor(a[:size], one_norm, pivots):
            return False
        linalg.lu_invert(a[:size], pivots)
    for j in range(count):
        for k in range(count):
            _set(panels, j, k, item(a, (j, k)))
    return one_norm * least_condition * _one_norm(a, count) <= 1.0


@stage
def _fit_support(
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    ridge: float,
    panels: Reals,
    fit: Complexes,
) -> bool:
    """Solve (G_SS + ridge·C_SSᴴC_SS)·i = b_S, and panels ← U. False if it is not definite."""
    count = len(support)
    normal = np.empty((count, count), np.complex128)
    coupled = np.empty((count, count), np.complex128)
    currents = fit[0]
    for j in range(count):
        currents[j] = fit[1, j] = correlation[support[j]].conjugate()
        for k in range(count):
            store(normal, (j, k), load(gram, (support[j], support[k]), 1))
            store(coupled, (j, k), load(network, (support[j], support[k]), 1))
        _set(panels, j, j, 0.5 * normal[j, j])
        for k in range(j + 1, count):
            _set(panels, j, k, item(normal, (j, k)))
    linalg.add_gram(coupled, ridge, normal)
    is_definite = linalg.solve_conjugate(normal, currents)
    residual = at(fit, (1, 0))
    for j in range(count):
        for k in range(count):
            residual[k] -= currents[j] * item(gram, (support[j], support[k]))
    return is_definite


@threaded
@allocating_kernel
def prepare(
    part: int,
    parts: int,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    ridge: float,
    least_condition: float,
    panels: Reals,
    fit: Complexes,
    done: Indices,
) -> None:
    """Invert the support's network, and fit its currents: two tasks that `score` builds on.

    Shapes:
        gram, network: (N_p, N_p).
        correlation: (N_p,).
        support: (S,), with S ≥ 1.
        panels: (2, P, PLANES, 8P, 8), all 0 at first, for C_SS⁻¹ and U in P = ⌈S/8⌉ panels.
        fit: (2, S), for the conjugates of i and of (Aᴴr)_S.
        done: (2,), for whether each task has succeeded.

    Overwrites: panels, fit and done.
    """
    if part == INVERSE % parts:
        done[INVERSE] = _invert_support(network, support, least_condition, panels[0])
    if part == FIT % parts:
        done[FIT] = _fit_support(gram, correlation, network, support, ridge, panels[1], fit)


@helper
def _product(panel: Pointer, columns: Pointer, plane: int, depth: int, out: Pointer) -> None:
    """Eight rows of a complex product. The planes of all three lie ``plane`` numbers apart."""
    for k in range(PLANES):
        tile_product(at(panel, k * plane), at(columns, k * plane), depth, 1.0, at(out, k * plane))
    for k in range(0, _TILE, PANEL):
        of_reals, of_imags = load(out, k, PANEL), load(out, plane + k, PANEL)
        real = sub(of_reals, of_imags)
        imag = sub(load(out, 2 * plane + k, PANEL), add(of_reals, of_imags))
        store(out, k, real)
        store(out, plane + k, imag)
        store(out, 2 * plane + k, add(real, imag))


@helper
def _gather(matrix: Complexes, support: Indices, ports: Pointer, plane: int, out: Pointer) -> None:
    """out ← the planes of the support's rows, at eight ports."""
    for j in range(len(support)):
        row = at(matrix, (item(support, j), 0))
        for k in range(PANEL):
            entry = row[ports[k]]
            out[PANEL * j + k] = entry.real
            out[plane + PANEL * j + k] = entry.imag
        real, imag = load(out, PANEL * j, PANEL), load(out, plane + PANEL * j, PANEL)
        store(out, 2 * plane + PANEL * j, add(real, imag))


@helper
def _fetch(matrix: Complexes, support: Indices, first: int, ports: Pointer) -> None:
    """Start to load what eight of the support's rows hold at eight ports, which lie close."""
    for j in range(first, min(first + PANEL, len(support))):
        row = at(matrix, (item(support, j), 0))
        prefetch(row, ports[0])
        prefetch(row, ports[PANEL // 2])
        prefetch(row, ports[PANEL - 1])


@inline
def _row(planes: Pointer, plane: int, j: int) -> Vector:
    """Eight complex numbers."""
    return join(load(planes, PANEL * j, PANEL), load(planes, plane + PANEL * j, PANEL))


@threaded
@kernel
def score(
    part: int,
    parts: int,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    others: Indices,
    panels: Reals,
    fit: Complexes,
    floor: float,
    scratch: Reals,
    out: Reals,
) -> None:
    """out[c] ← |q_cᴴr|/‖q_c‖ for c in ``others``, or 0 where ‖q_c‖² is not above ``floor``·G_cc.

    Shapes:
        gram, network: (N_p, N_p).
        correlation, out: (N_p,).
        support: (S,).
        others: (8K,), ports outside the support. They may repeat within the last eight.
        panels, fit: from `prepare`.
        scratch: (blocks, 2, PLANES, 8P, 8).

    Overwrites: those entries of out, and scratch.
    """
    count = len(support)
    plane = PANEL * scratch.shape[3]
    row = stack(0j, PANEL)
    sums = stack(0.0, PANEL)
    for block in range(part, len(scratch), parts):
        columns = at(scratch, (block, 0, 0, 0, 0))
        transfer = at(scratch, (block, 1, 0, 0, 0))
        for first in range(PANEL * block, len(others), PANEL * len(scratch)):
            ports = at(others, first)
            next_ports = at(others, min(first + PANEL * len(scratch), len(others) - PANEL))
            _gather(network, support, ports, plane, columns)
            for j in range(0, count, PANEL):
                _fetch(gram, support, j, ports)
                inverse = at(panels, (0, j // PANEL, 0, 0, 0))
                _product(inverse, columns, plane, count, at(transfer, PANEL * j))
            for j in range(0, count, PANEL):  # columns ← U·t
                _fetch(network, support, j, next_ports)
                upper = at(panels, (1, j // PANEL, 0, j, 0))
                _product(upper, at(transfer, PANEL * j), plane, count - j, at(columns, PANEL * j))
            energy = zeros(sums, PANEL)
            explained = zeros(row, PANEL)
            for j in range(count):
                source = at(gram, (item(support, j), 0))
                for k in range(PANEL):
                    row[k] = source[ports[k]]
                overlaps = load(row, 0, PANEL)
                t = _row(transfer, plane, j)
                energy = add(energy, dot(t, sub(_row(columns, plane, j), overlaps)))
                explained = fma(item(fit, (1, j)), t, fma(item(fit, j), overlaps, explained))
            store(sums, 0, energy)
            store(row, 0, explained)
            for k in range(PANEL):
                own = item(gram, (ports[k], ports[k])).real
                left = own + 2.0 * sums[k]
                match = item(correlation, ports[k]).conjugate() - row[k]
                square = (match.real * match.real + match.imag * match.imag) / left
                out[ports[k]] = math.sqrt(square) if left > floor * own else 0.0


# The inverse of a matrix that fits the cache, by Gauss–Jordan elimination with row pivoting.
#
# Four columns are eliminated among themselves, and then from all the others in one pass. Up to
# order 200 that takes about half as long as LAPACK's zgetrf and zgetri.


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
