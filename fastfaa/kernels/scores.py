"""OMP's scores for any one support, with no updates.

With t_c = C_SS⁻¹·C_Sc, ‖q_c‖² is G_cc + 2·Re{t_cᴴ(U·t_c − G_Sc)}, where G_SS = U + Uᴴ with U
triangular, and q_cᴴr is (Aᴴr)_c − t_cᴴ(Aᴴr)_S. The candidates go through both products eight at a
time, in the panels of `kernels.cholesky`, so nothing of size S × N_p is stored.
"""

import math

import numpy as np
from numba import int64, prange

from . import linalg
from .cholesky import PANEL, tile_product
from .dense import QUAD
from .inverse import invert
from .runtime.jit import (
    Complexes,
    Indices,
    Reals,
    allocating_kernel,
    kernel,
    parallel_kernel,
    stage,
)
from .runtime.simd import add, at, dot, fma, item, load, stack, store, sub, zeros

# What `fit_support` returns.
FITTED, SINGULAR, INDEFINITE = range(3)
# Up to this order `kernels.inverse` is faster than LAPACK (measured).
_MOST_OWN_INVERSE = 450


@stage
def _one_norm(a: Complexes) -> float:
    """NaN if any entry is."""
    sums = np.zeros(len(a))
    for m in range(len(a)):
        for k in range(len(a)):
            sums[k] += math.sqrt(item(a, (m, k)).real ** 2 + item(a, (m, k)).imag ** 2)
    largest = 0.0
    for column_sum in sums:
        if column_sum > largest or math.isnan(column_sum):
            largest = column_sum
    return largest


@stage
def _invert(a: Complexes, one_norm: float) -> None:
    """A singular matrix leaves ∞ or NaN."""
    n = len(a)
    pivots = np.empty(n, np.int64)
    if n <= _MOST_OWN_INVERSE:
        size = (n + QUAD - 1) // QUAD * QUAD
        padded = np.zeros((size + QUAD, size), np.complex128)
        for m in range(n):
            for k in range(n):
                store(padded, (m, k), load(a, (m, k), 1))
        invert(padded, n, pivots)
        for m in range(n):
            for k in range(n):
                store(a, (m, k), load(padded, (m, k), 1))
    elif linalg.lu_factor(a, one_norm, pivots):
        linalg.lu_invert(a, pivots)
    else:
        a[0, 0] = math.nan


@allocating_kernel
def fit_support(
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    ridge: float,
    least_condition: float,
    panels: Complexes,
    fit: Complexes,
) -> int:
    """Solve (G_SS + ridge·C_SSᴴC_SS)·i = b_S, and lay out what `score` needs.

    Shapes:
        gram, network: (N_p, N_p).
        correlation: (N_p,).
        support: (S,), with S ≥ 1.
        panels: (2, P, 8P, 8), all 0 at first, for C_SS⁻ᴴ and Uᴴ in P = ⌈S/8⌉ panels.
        fit: (2, S), for the conjugates of i and of (Aᴴr)_S.

    Overwrites: panels and fit.
    """
    count = len(support)
    normal, coupled = np.empty((2, count, count), np.complex128)
    currents = fit[0]
    for j in range(count):
        currents[j] = fit[1, j] = correlation[support[j]].conjugate()
        for k in range(count):
            normal[j, k] = item(gram, (support[j], support[k]))
            coupled[j, k] = item(network, (support[j], support[k]))
        for k in range(j, count):
            panels[1, j // PANEL, k, j % PANEL] = normal[j, k].conjugate()
        panels[1, j // PANEL, j, j % PANEL] *= 0.5
    linalg.add_gram(coupled, ridge, normal)
    one_norm = _one_norm(coupled)
    _invert(coupled, one_norm)
    if not one_norm * least_condition * _one_norm(coupled) <= 1.0:
        return SINGULAR
    if not linalg.solve_conjugate(normal, currents):
        return INDEFINITE
    for j in range(count):
        for k in range(count):
            panels[0, j // PANEL, k, j % PANEL] = coupled[j, k].conjugate()
            fit[1, k] -= currents[j] * item(gram, (support[j], support[k]))
    return FITTED


@kernel
def score(
    part: int,
    parts: int,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    others: Indices,
    panels: Complexes,
    fit: Complexes,
    floor: float,
    scratch: Complexes,
    out: Reals,
) -> None:
    """out[c] ← |q_cᴴr|/‖q_c‖ for c in ``others``, or 0 where ‖q_c‖² is not above ``floor``·G_cc.

    Shapes:
        gram, network: (N_p, N_p).
        correlation, out: (N_p,).
        support: (S,).
        others: (8K,), ports outside the support. They may repeat within the last eight.
        panels, fit: from `fit_support`.
        scratch: (blocks, 2, 8P, 8).

    Overwrites: those entries of out, and scratch.
    """
    count = len(support)
    row = stack(0j, PANEL)
    sums = stack(0.0, PANEL)
    for block in range(part, len(scratch), parts):
        columns = at(scratch, (block, 0, 0, 0))
        transfer = at(scratch, (block, 1, 0, 0))
        for first in range(PANEL * block, len(others), PANEL * len(scratch)):
            ports = at(others, first)
            for j in range(count):
                source = at(network, (item(support, j), 0))
                for k in range(PANEL):
                    columns[PANEL * j + k] = source[ports[k]]
            for j in range(0, count, PANEL):
                inverse = at(panels, (0, j // PANEL, 0, 0))
                tile_product(inverse, columns, count, 1.0, at(transfer, PANEL * j))
            for j in range(0, count, PANEL):  # columns ← U·t
                upper = at(panels, (1, j // PANEL, j, 0))
                tile_product(upper, at(transfer, PANEL * j), count - j, 1.0, at(columns, PANEL * j))
            energy = zeros(sums, PANEL)
            explained = zeros(row, PANEL)
            for j in range(count):
                source = at(gram, (item(support, j), 0))
                for k in range(PANEL):
                    row[k] = source[ports[k]]
                overlaps = load(row, 0, PANEL)
                t = load(transfer, PANEL * j, PANEL)
                energy = add(energy, dot(t, sub(load(columns, PANEL * j, PANEL), overlaps)))
                explained = fma(item(fit, (1, j)), t, fma(item(fit, j), overlaps, explained))
            store(sums, 0, energy)
            store(row, 0, explained)
            for k in range(PANEL):
                own = item(gram, (ports[k], ports[k])).real
                left = own + 2.0 * sums[k]
                match = item(correlation, ports[k]).conjugate() - row[k]
                square = (match.real * match.real + match.imag * match.imag) / left
                out[ports[k]] = math.sqrt(square) if left > floor * own else 0.0


@parallel_kernel
def score_parallel(
    parts: int,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    others: Indices,
    panels: Complexes,
    fit: Complexes,
    floor: float,
    scratch: Complexes,
    out: Reals,
) -> None:
    """`score` on ``parts`` threads."""
    for part in prange(parts):
        score(
            int64(part),
            parts,
            gram,
            correlation,
            network,
            support,
            others,
            panels,
            fit,
            floor,
            scratch,
            out,
        )
