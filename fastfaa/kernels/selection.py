"""Coupling-aware OMP by rank-one updates.

With support S, candidate c has the innovation q_c = a_c − A_S·C_SS⁻¹·C_Sc and the score
|q_cᴴr|/‖q_c‖. Picking port s turns q_c into q_c − l_c·q_s, where l is the Schur row of s over its
pivot, so ‖q_c‖² takes an O(1) update. The fit's normal equations give
q_cᴴr = b_c − G_cS·i − ρ·C_Scᴴ·v. A step is therefore five sums over the support's rows of G and C.

Those rows are windows on a *table* of shape (2, size), real parts then imaginary: the entry for
the j-th pick and candidate c lies at ``origins[j] + offsets[c]``. On a lattice, G and C are block
Toeplitz and all windows overlap in one small table.
"""

import math

import numpy as np
from numba import int64, prange

from . import linalg
from .jit import Complexes, Indices, Reals, helper, inline, kernel, parallel_kernel
from .simd import Vector, fma, load8, store, zeros8

LANES = 8


@inline
def _entry(table: Reals, at: int) -> complex:
    return complex(table[0, at], table[1, at])


@inline
def _sum_at(sums: Reals, which: int, slot: int) -> complex:
    return complex(sums[2 * which, slot], sums[2 * which + 1, slot])


@inline
def _add(weight: complex, re: Vector, im: Vector, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    return (
        fma(-weight.imag, im, fma(weight.real, re, x)),
        fma(weight.imag, re, fma(weight.real, im, y)),
    )


@kernel
def row_sums(
    part: int,
    parts: int,
    table: Reals,
    origins: Indices,
    blocks: Indices,
    weights: Complexes,
    out: Reals,
) -> None:
    """Three weighted sums of the support's rows, at every candidate.

    ``weights`` is (3, ≥ len(origins)). Block b is the eight candidates from offset ``blocks[b]``
    on, and lands in slots 8b to 8b + 7 of ``out``, whose six rows alternate real and imaginary.
    """
    plane, width = table.shape[1], out.shape[1]
    for block in range(len(blocks) * part // parts, len(blocks) * (part + 1) // parts):
        x0 = y0 = x1 = y1 = x2 = y2 = zeros8()
        offset = blocks[block]
        for j in range(len(origins)):
            re, im = load8(table, origins[j] + offset), load8(table, plane + origins[j] + offset)
            x0, y0 = _add(weights[0, j], re, im, x0, y0)
            x1, y1 = _add(weights[1, j], re, im, x1, y1)
            x2, y2 = _add(weights[2, j], re, im, x2, y2)
        for row, total in enumerate((x0, y0, x1, y1, x2, y2)):
            store(out, row * width + LANES * block, total)


@parallel_kernel
def row_sums_parallel(
    parts: int, table: Reals, origins: Indices, blocks: Indices, weights: Complexes, out: Reals
) -> None:
    """`row_sums` on ``parts`` threads."""
    for part in prange(parts):
        row_sums(int64(part), parts, table, origins, blocks, weights, out)


@kernel
def grow_network(
    table: Reals,
    origins: Indices,
    offsets: Indices,
    support: Indices,
    smallest: float,
    network: Complexes,
    inverse: Complexes,
    weights: Complexes,
) -> bool:
    """Border C_SS and its inverse with the last port of ``support``.

    weights[0] ← the conjugate coefficients of that port's innovation. Returns False if the pivot,
    relative to the terms it is made of, is under ``smallest``.
    """
    k = len(support) - 1
    column, t, w = weights[1], weights[0], weights[2]
    for j in range(k + 1):
        network[j, k] = column[j] = _entry(table, origins[j] + offsets[support[k]])
        network[k, j] = _entry(table, origins[k] + offsets[support[j]])
    linalg.matvec(inverse, k, column, t)
    linalg.vecmat(inverse, k, network[k], w)
    pivot = network[k, k]
    for j in range(k):
        pivot -= network[k, j] * t[j]
    if not abs(pivot) > smallest * (linalg.norm(network[k, : k + 1]) + abs(network[0, 0])):
        return False
    t[k] = w[k] = -1.0
    linalg.add_outer(inverse, k + 1, pivot.conjugate() * abs(pivot) ** -2.0, t, w)
    for j in range(k + 1):
        t[j] = -t[j].conjugate()
    return True


@helper
def _add_row(factor: Complexes, row: Complexes) -> None:
    """Update U by Givens rotations so that UᴴU gains rowᴴ·row. Overwrites ``row``."""
    n = len(row)
    for m in range(n):
        upper, rest = factor[m, m:n], row[m:]
        length = math.sqrt(upper[0].real ** 2 + rest[0].real ** 2 + rest[0].imag ** 2)
        c, s = upper[0].real / length, rest[0] * (1.0 / length)
        for k in range(len(rest)):
            a, b = upper[k], rest[k]
            upper[k] = complex(c * a.real, c * a.imag) + s.conjugate() * b
            rest[k] = complex(c * b.real, c * b.imag) - s * a
        upper[0] = length


@kernel
def grow_fit(
    table: Reals,
    origins: Indices,
    offsets: Indices,
    support: Indices,
    correlation: Complexes,
    ridge: float,
    network: Complexes,
    factor: Complexes,
    weights: Complexes,
    voltages: Complexes,
) -> bool:
    """Extend the factor of G_SS + ρ·C_SSᴴC_SS to the last port of ``support``, and fit again.

    weights[1] ← ī and ``voltages`` ← v. Returns False if the matrix is not positive definite.
    """
    k = len(support) - 1
    border, scratch = weights[1], weights[2]
    for j in range(k + 1):
        scratch[j] = math.sqrt(ridge) * network[k, j]
        voltages[j] = network[j, k]
    _add_row(factor, scratch[:k])
    linalg.adjoint_matvec(network, k + 1, voltages, border)
    for j in range(k + 1):
        border[j] = ridge * border[j] + _entry(table, origins[j] + offsets[support[k]])
    linalg.forward_solve(factor, k, border)
    pivot = border[k].real - linalg.norm(border[:k]) ** 2
    if not pivot > 1e-15 * border[k].real:
        return False
    border[k] = math.sqrt(pivot)
    for j in range(k + 1):
        factor[j, k], border[j] = border[j], correlation[support[j]]
    linalg.cholesky_solve(factor, k + 1, border)
    linalg.matvec(network, k + 1, border, voltages)
    linalg.conjugate(border, k + 1)
    return True


@kernel
def network_weights(
    gram_sums: Reals,
    slots: Indices,
    support: Indices,
    inverse: Complexes,
    voltages: Complexes,
    weights: Complexes,
) -> float:
    """Replace the weights for the rows of G with those for the rows of C. Return ‖q_s‖²."""
    n = len(support)
    overlap, energy = weights[1], 0.0
    for j in range(n):
        overlap[j] = _sum_at(gram_sums, 0, slots[support[j]])
        energy += (overlap[j] * weights[0, j].conjugate()).real
    linalg.vecmat(inverse, n, overlap, weights[0])
    for j in range(n):
        weights[1, j], weights[2, j] = voltages[j].conjugate(), inverse[n - 1, j]
    return energy


@kernel
def update_candidates(
    gram_sums: Reals,
    network_sums: Reals,
    slots: Indices,
    correlation: Complexes,
    ridge: float,
    energy: float,
    energies: Reals,
    matches: Complexes,
) -> None:
    """energies ← ‖q_c‖² and matches ← q_cᴴr, after a pick whose innovation had ``energy``."""
    for c, slot in enumerate(slots):
        overlap = _sum_at(gram_sums, 0, slot) - _sum_at(network_sums, 0, slot)  # q_sᴴq_c, new q_c
        schur = _sum_at(network_sums, 2, slot)
        energies[c] -= (schur.conjugate() * (2.0 * overlap + energy * schur)).real
        fitted = _sum_at(gram_sums, 1, slot) + ridge * _sum_at(network_sums, 1, slot)
        matches[c] = correlation[c] - fitted.conjugate()


@kernel
def score(matches: Complexes, energies: Reals, floors: Reals, out: Reals) -> None:
    """out ← |q_cᴴr|/‖q_c‖, and 0 where ‖q_c‖² is not above its floor."""
    for c in range(len(out)):
        ratio = (matches[c].real ** 2 + matches[c].imag ** 2) / energies[c]
        out[c] = math.sqrt(ratio) if energies[c] > floors[c] else 0.0


@kernel
def pick(scores: Reals, tie: float, x: Reals, y: Reals, spacing: float, free: Indices) -> int:
    """The first free candidate within ``tie`` of the best, or −1 if none is free.

    Clears ``free`` for it and for every candidate closer to it than ``spacing``.
    """
    best = 0.0
    for c in range(len(scores)):
        if free[c] and scores[c] > best:
            best = scores[c]
    for port in range(len(scores)):
        if free[port] and scores[port] >= best * (1.0 - tie):
            for c in range(len(scores)):
                if math.sqrt((x[c] - x[port]) ** 2 + (y[c] - y[port]) ** 2) < spacing:
                    free[c] = 0
            free[port] = 0
            return port
    return -1


@kernel
def innovations(
    gram_rows: Complexes,
    gram_block: Complexes,
    network_rows: Complexes,
    inverse: Complexes,
    residual: Complexes,
    support: Indices,
    energies: Reals,
    matches: Complexes,
) -> None:
    """‖q_c‖² and q_cᴴr for any one support, with T = C_SS⁻¹·C_S: and no updates.

    ``energies`` comes in as diag G, and ``residual`` is Aᴴr. Then ‖q_c‖² gains
    Re{t_cᴴ(G_SS·t_c − 2·G_Sc)}, and q_cᴴr is (Aᴴr)_c − t_cᴴ(Aᴴr)_S.
    """
    transfer = np.empty(network_rows.shape, np.complex128)
    image = np.empty(network_rows.shape, np.complex128)
    linalg.matmul(linalg.PLAIN, inverse, network_rows, transfer)
    linalg.matmul(linalg.PLAIN, gram_block, transfer, image)
    for c in range(len(matches)):
        matches[c] = residual[c]
    for j in range(len(support)):
        t, gt, g, own = transfer[j], image[j], gram_rows[j], residual[support[j]]
        for c in range(len(matches)):
            energies[c] += (t[c].conjugate() * (gt[c] - g[c] - g[c])).real
            matches[c] -= t[c].conjugate() * own
