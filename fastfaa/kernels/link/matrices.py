"""Small complex matrices and their factorisations, in a thread's own work space.

At the orders of a link, a call of BLAS or of the allocator would take longer than the arithmetic.
So a result is cut from the free end of ``work``, whose first word counts the words in use. A loop
notes that count, and puts it back to free what it has made.

Each row is padded with zeros to whole quads. The factorisations of H work on its rows, and so never
square its condition number.
"""

import math
from typing import NamedTuple

from numba import int64

from .. import dense
from ..dense import QUAD
from ..runtime.jit import helper, inline, inlined
from ..runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_parts,
    keep_small,
    load,
    mul,
    store,
    times_j,
    total,
    viewed,
    zeros,
)

# Words of eight bytes in a cache line. Nothing is cut from the first line of ``work``.
LINE = 8
# The words of that line. Python sets the second to end a kernel early, and reads the third.
IN_USE, IS_STOPPED, STARTS_BEGUN = 0, 1, 2
# How a product reads its first factor. They are no Python ints, each of which would compile anew.
PLAIN, TRANSPOSED, ADJOINT = int64(0), int64(1), int64(2)
# Two rows are orthogonal once the square of their cosine is under this.
_ORTHOGONAL = 1e-20
# A row with under this share of H's energy is rounding.
_NEGLIGIBLE = 1e-29
# Jacobi's method takes five to ten sweeps.
_MOST_SWEEPS = 60

# Rows are so short that calling these would cost a search 5 to 10 %, so they are inlined here.
inner = inlined(dense.inner)
add_scaled = inlined(dense.add_scaled)


class Matrix(NamedTuple):
    """Entry (m, n) is ``data[m * stride + n]``."""

    data: Pointer
    rows: int
    columns: int
    stride: int


@inline
def whole_quads(count: int) -> int:
    """The count, rounded up to a multiple of QUAD."""
    return (count + QUAD - 1) & -QUAD


@inline
def whole_lines(count: int) -> int:
    """The count, rounded up to a multiple of LINE."""
    return (count + LINE - 1) & -LINE


@inline
def new_indices(work: Pointer, count: int) -> Pointer:
    """Unset integers, in whole lines."""
    used = work[IN_USE]
    work[IN_USE] = used + whole_lines(count)
    return at(work, used)


@inline
def new_reals(work: Pointer, count: int) -> Pointer:
    """Unset real numbers, in whole lines."""
    return viewed(new_indices(work, count), 0.0)


@helper
def zero_reals(work: Pointer, count: int) -> Pointer:
    """Zeros, with a line to spare."""
    keep_small()
    out = new_reals(work, count + LINE)
    for k in range(0, count + LINE, LINE):
        store(out, k, zeros(out, LINE))
    return out


@inline
def new_matrix(work: Pointer, rows: int, columns: int) -> Matrix:
    """Unset entries."""
    stride = whole_quads(columns)
    return Matrix(viewed(new_indices(work, 2 * rows * stride), 0j), rows, columns, stride)


@inline
def zero_matrix(work: Pointer, rows: int, columns: int) -> Matrix:
    """Zeros."""
    stride = whole_quads(columns)
    return Matrix(viewed(zero_reals(work, 2 * rows * stride), 0j), rows, columns, stride)


@inline
def row(a: Matrix, m: int) -> Pointer:
    """Its entries, which can also be set."""
    return at(a.data, m * a.stride)


@inline
def squared(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def energy(a: Pointer, count: int) -> float:
    """Σ |a|², of a row."""
    sums = zeros(a, QUAD)
    for k in range(0, count, QUAD):
        sums = fma_parts(load(a, k, QUAD), load(a, k, QUAD), sums)
    parts = total(sums)
    return parts.real + parts.imag


@inline
def set_row(out: Pointer, factor: float, a: Pointer, count: int) -> None:
    """out ← factor·a."""
    for k in range(0, count, QUAD):
        store(out, k, mul(factor, load(a, k, QUAD)))


@helper
def copy_points(source: Pointer, count: int, out: Pointer) -> None:
    """out ← source."""
    keep_small()
    for n in range(count):
        out[n] = source[n]


@helper
def norm_squared(a: Matrix) -> float:
    """‖A‖², summed over all entries."""
    keep_small()
    result = 0.0
    for m in range(a.rows):
        result += energy(row(a, m), a.columns)
    return result


@helper
def scaled(factors: Pointer, a: Matrix, work: Pointer) -> Matrix:
    """diag(factors)·A, for real factors."""
    keep_small()
    out = new_matrix(work, a.rows, a.columns)
    for m in range(a.rows):
        set_row(row(out, m), factors[m], row(a, m), a.columns)
    return out


@helper
def combined(x: float, a: Matrix, y: float, b: Matrix, work: Pointer) -> Matrix:
    """x·A + y·B."""
    keep_small()
    out = new_matrix(work, a.rows, a.columns)
    for m in range(a.rows):
        for n in range(0, a.columns, QUAD):
            first = mul(x, load(row(a, m), n, QUAD))
            store(row(out, m), n, fma(y, load(row(b, m), n, QUAD), first))
    return out


@helper
def copied(a: Matrix, work: Pointer) -> Matrix:
    """A, to be overwritten."""
    return combined(1.0, a, 0.0, a, work)


@helper
def conjugated(a: Matrix, work: Pointer) -> Matrix:
    """Ā."""
    keep_small()
    out = new_matrix(work, a.rows, a.columns)
    for m in range(a.rows):
        for n in range(0, a.columns, QUAD):
            store(row(out, m), n, conj(load(row(a, m), n, QUAD)))
    return out


@helper
def transposed(a: Matrix, work: Pointer) -> Matrix:
    """Aᵀ."""
    keep_small()
    out = new_matrix(work, a.columns, a.rows)
    for n in range(a.columns):
        store(row(out, n), out.stride - QUAD, zeros(a.data, QUAD))
        for m in range(a.rows):
            store(row(out, n), m, load(row(a, m), n, 1))
    return out


@helper
def product(a: Matrix, form: int, b: Matrix, work: Pointer) -> Matrix:
    """A·B, Aᵀ·B or Aᴴ·B, two rows at a time. The parts of A are summed apart, with no shuffle."""
    keep_small()
    rows = a.rows if form == PLAIN else a.columns
    down, along = (a.stride, 1) if form == PLAIN else (1, a.stride)
    sign = -1.0 if form == ADJOINT else 1.0
    out = new_matrix(work, rows, b.columns)
    for upper in range(0, rows, 2):
        lower = min(upper + 1, rows - 1)
        for n in range(0, b.columns, QUAD):
            upper_real = upper_imag = lower_real = lower_imag = zeros(b.data, QUAD)
            for k in range(b.rows):
                part = load(b.data, k * b.stride + n, QUAD)
                above = a.data[upper * down + k * along]
                below = a.data[lower * down + k * along]
                upper_real = fma(above.real, part, upper_real)
                upper_imag = fma(above.imag, part, upper_imag)
                lower_real = fma(below.real, part, lower_real)
                lower_imag = fma(below.imag, part, lower_imag)
            store(row(out, upper), n, add(upper_real, mul(sign, times_j(upper_imag))))
            store(row(out, lower), n, add(lower_real, mul(sign, times_j(lower_imag))))
    return out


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
            add_scaled(-inverse * inner(own, row(left, m), length), own, row(left, m), length)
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
    floor = _NEGLIGIBLE * norm_squared(h)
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
            add_scaled(-share, unit, row(rest, m), h.columns)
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
    floor = _NEGLIGIBLE * norm_squared(h)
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
