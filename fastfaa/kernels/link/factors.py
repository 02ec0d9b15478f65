"""Factorisations of H that work on its rows, and so never square its condition number."""

import math

from numba import int64

from ..dense import QUAD
from ..runtime.jit import helper
from ..runtime.simd import Pointer, at, fma, keep_small, load, mul, store
from .matrices import (
    ADJOINT,
    Matrix,
    add_row,
    copied,
    energy,
    inner,
    new_matrix,
    new_reals,
    norm_squared,
    product,
    row,
    scaled,
    set_row,
    squared,
    whole_quads,
    zero_matrix,
)

# Two rows are orthogonal once the square of their cosine is under this.
_ORTHOGONAL = 1e-20
# A row with under this share of H's energy is rounding.
NEGLIGIBLE = 1e-29
# Jacobi's method takes five to ten sweeps.
_MOST_SWEEPS = 60


@helper
def _beside_identity(factors: Pointer, h: Matrix, work: Pointer) -> tuple[Matrix, Matrix]:
    """The halves of [diag(factors)·H | I], of which row operations X make X·D·H and X.

    A row of the first runs on into that of the second.
    """
    keep_small()
    width = whole_quads(h.columns)
    both = zero_matrix(work, h.rows, width + h.rows)
    for m in range(h.rows):
        set_row(row(both, m), factors[m], row(h, m), width)
        row(both, m)[width + m] = 1.0
    left = Matrix(both.data, h.rows, h.columns, both.stride)
    return left, Matrix(at(both.data, width), h.rows, h.rows, both.stride)


@helper
def equal_factors(value: float, count: int, work: Pointer) -> Pointer:
    """The diagonal of value·I."""
    keep_small()
    factors = new_reals(work, count)
    for k in range(count):
        factors[k] = value
    return factors


@helper
def whitened(factors: Pointer, h: Matrix, work: Pointer) -> tuple[Matrix, Matrix]:
    """L⁻¹·D·H and L⁻¹, for L·Lᴴ = I + D·H·Hᴴ·D and D = diag(factors). By Gram–Schmidt."""
    keep_small()
    left, right = _beside_identity(factors, h, work)
    width = whole_quads(h.columns)
    for k in range(h.rows):
        own = row(left, k)
        length = width + k + 1
        inverse = 1.0 / energy(own, length)
        for m in range(k + 1, h.rows):
            add_row(row(left, m), -inverse * inner(own, row(left, m), length), own, length)
        set_row(own, math.sqrt(inverse), own, length)
    return left, right


@helper
def mmse(factors: Pointer, h: Matrix, work: Pointer) -> tuple[Matrix, Matrix]:
    """A = (I + D·H·Hᴴ·D)⁻¹ and U = A·D·H.

    If the users sent with the amplitudes D, the rows of U would be the best linear receivers, and
    A the covariance of their errors.
    """
    keep_small()
    left, right = whitened(factors, h, work)
    return product(right, ADJOINT, right, work), product(right, ADJOINT, left, work)


@helper
def compressed(h: Matrix, work: Pointer) -> tuple[Matrix, Matrix]:
    """C and Q with H = Cᵀ·Q, where Q has one orthonormal row for each mode of H.

    Gram–Schmidt takes the strongest row that is left, so C also needs few of Jacobi's sweeps.
    """
    keep_small()
    rest = copied(h, work)
    shares, basis = zero_matrix(work, h.rows, h.rows), new_matrix(work, h.rows, h.columns)
    floor = NEGLIGIBLE * norm_squared(h)
    rank = int64(0)
    while rank < h.rows:
        strongest, most = int64(0), 0.0
        for m in range(h.rows):
            own = energy(row(rest, m), h.columns)
            if own > most:
                strongest, most = m, own
        if not most > floor:
            break
        unit = row(basis, rank)
        set_row(unit, 1.0 / math.sqrt(most), row(rest, strongest), h.columns)
        for m in range(h.rows):
            share = row(shares, rank)[m] = inner(unit, row(rest, m), h.columns)
            add_row(row(rest, m), -share, unit, h.columns)
        rank += 1
    return (
        Matrix(shares.data, rank, h.rows, shares.stride),
        Matrix(basis.data, rank, h.columns, basis.stride),
    )


@helper
def orthogonalised(h: Matrix, work: Pointer) -> tuple[Matrix, Matrix, Pointer]:
    """X·H with orthogonal rows, the unitary X, and those rows' energies σ². By Jacobi's method."""
    keep_small()
    energies = equal_factors(1.0, h.rows, work)
    left, right = _beside_identity(energies, h, work)
    floor = NEGLIGIBLE * norm_squared(h)
    turns = int64(1)
    for _ in range(_MOST_SWEEPS):
        for m in range(h.rows):
            energies[m] = energy(row(left, m), h.columns)
        if turns == 0:
            break
        turns = 0
        for gap in range(1, h.rows):  # neighbours in this order seldom wait on each other
            for m in range(h.rows - gap):
                n = m + gap
                first, second = row(left, m), row(left, n)
                overlap = inner(first, second, h.columns)
                size = squared(overlap)
                if size <= _ORTHOGONAL * energies[m] * energies[n]:
                    continue
                if min(energies[m], energies[n]) <= floor:
                    continue
                turns += 1
                half = 0.5 * (energies[m] - energies[n])
                ratio = 1.0 / (half + math.copysign(math.sqrt(half * half + size), half))
                cosine = 1.0 / math.sqrt(1.0 + ratio * ratio * size)
                sine = (cosine * ratio) * overlap
                for k in range(0, left.stride, QUAD):
                    upper, lower = load(first, k, QUAD), load(second, k, QUAD)
                    store(first, k, fma(sine.conjugate(), lower, mul(cosine, upper)))
                    store(second, k, fma(-sine, upper, mul(cosine, lower)))
                energies[m] += ratio * size
                energies[n] -= ratio * size
    for m in range(h.rows):
        if energies[m] <= floor:
            energies[m] = 0.0
    return left, right, energies


@helper
def mmse_by_modes(factor: float, h: Matrix, work: Pointer) -> tuple[Matrix, Matrix]:
    """`mmse` for D = factor·I. It is slower, but leaves in U nothing of a mode that H lacks."""
    keep_small()
    modes, turn, energies = orthogonalised(h, work)
    of_errors, of_beams = new_reals(work, h.rows), new_reals(work, h.rows)
    for k in range(h.rows):
        of_errors[k] = 1.0 / (1.0 + factor * factor * energies[k])
        of_beams[k] = factor * of_errors[k] if energies[k] else 0.0
    errors = product(turn, ADJOINT, scaled(of_errors, turn, work), work)
    return errors, product(turn, ADJOINT, scaled(of_beams, modes, work), work)
