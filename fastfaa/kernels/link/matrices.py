"""Small complex matrices, in a thread's own work space.

At the orders of a link, a call of BLAS or of the allocator would take longer than the arithmetic.
So a result is cut from the free end of ``work``, whose first word counts the words in use. A loop
notes that count, and puts it back to free what it has made.

Each row is padded with zeros to whole quads. `inner` and `add_row` are inlined twins of helpers in
`kernels.dense`: rows are so short that calling those would cost a search 5 to 10 %.
"""

from typing import NamedTuple

from numba import int64

from ..dense import QUAD
from ..runtime.jit import helper, inline
from ..runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_conj,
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
def inner(a: Pointer, b: Pointer, count: int) -> complex:
    """Σ ā·b, of two rows."""
    sums = zeros(a, QUAD)
    for k in range(0, count, QUAD):
        sums = fma_conj(load(a, k, QUAD), load(b, k, QUAD), sums)
    return total(sums)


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


@inline
def add_row(out: Pointer, factor: complex, a: Pointer, count: int) -> None:
    """out ← out + factor·a."""
    for k in range(0, count, QUAD):
        store(out, k, fma(factor, load(a, k, QUAD), load(out, k, QUAD)))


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
