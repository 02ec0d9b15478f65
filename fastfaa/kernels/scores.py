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
from .runtime.simd import add, at, conj, dot, fma, item, load, stack, store, sub, zeros

# The two tasks of `prepare`.
INVERSE, FIT = range(2)
# Up to this order `kernels.inverse` is faster than LAPACK (measured).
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


@stage
def _invert_support(
    network: Complexes, support: Indices, least_condition: float, panels: Complexes
) -> bool:
    """panels ← C_SS⁻ᴴ. False if C_SS is singular."""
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
            store(panels, (j // PANEL, k, j % PANEL), conj(load(a, (j, k), 1)))
    return one_norm * least_condition * _one_norm(a, count) <= 1.0


@stage
def _fit_support(
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    ridge: float,
    panels: Complexes,
    fit: Complexes,
) -> bool:
    """Solve (G_SS + ridge·C_SSᴴC_SS)·i = b_S, and panels ← Uᴴ. False if it is not definite."""
    count = len(support)
    normal, coupled = np.empty((2, count, count), np.complex128)
    currents = fit[0]
    for j in range(count):
        currents[j] = fit[1, j] = correlation[support[j]].conjugate()
        for k in range(count):
            store(normal, (j, k), load(gram, (support[j], support[k]), 1))
            store(coupled, (j, k), load(network, (support[j], support[k]), 1))
        for k in range(j, count):
            store(panels, (j // PANEL, k, j % PANEL), conj(load(normal, (j, k), 1)))
        panels[j // PANEL, j, j % PANEL] *= 0.5
    linalg.add_gram(coupled, ridge, normal)
    is_definite = linalg.solve_conjugate(normal, currents)
    residual = at(fit, (1, 0))
    for j in range(count):
        for k in range(count):
            residual[k] -= currents[j] * item(gram, (support[j], support[k]))
    return is_definite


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
    panels: Complexes,
    fit: Complexes,
    done: Indices,
) -> None:
    """Invert the support's network, and fit its currents: two tasks that `score` builds on.

    Shapes:
        gram, network: (N_p, N_p).
        correlation: (N_p,).
        support: (S,), with S ≥ 1.
        panels: (2, P, 8P, 8), all 0 at first, for C_SS⁻ᴴ and Uᴴ in P = ⌈S/8⌉ panels.
        fit: (2, S), for the conjugates of i and of (Aᴴr)_S.
        done: (2,), for whether each task has succeeded.

    Overwrites: panels, fit and done.
    """
    if part == INVERSE % parts:
        done[INVERSE] = _invert_support(network, support, least_condition, panels[0])
    if part == FIT % parts:
        done[FIT] = _fit_support(gram, correlation, network, support, ridge, panels[1], fit)


@parallel_kernel
def prepare_parallel(
    parts: int,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    ridge: float,
    least_condition: float,
    panels: Complexes,
    fit: Complexes,
    done: Indices,
) -> None:
    """`prepare` on ``parts`` threads."""
    for part in prange(parts):
        prepare(
            int64(part),
            parts,
            gram,
            correlation,
            network,
            support,
            ridge,
            least_condition,
            panels,
            fit,
            done,
        )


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
        panels, fit: from `prepare`.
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
