"""A factorised sparse approximate inverse, WᵀW ≈ (K + shift·I)⁻¹, of a real radial kernel K(d).

The antennas are taken in blocks of BLOCK. A block's *patch* is some earlier antennas nearby,
followed by its own. With UᵀU the Cholesky factorisation of the patch's small matrix, the block's
rows of W are the last BLOCK rows of U⁻ᵀ. W is kept in single precision, since it only proposes
directions.

A patch's size is a multiple of 16. An empty place in it holds the index N.
"""

import math

import numpy as np
from numba import float32
from numpy.typing import NDArray

from ..dense import QUAD
from ..runtime.jit import Complexes, Indices, Reals, helper, kernel, threaded
from ..runtime.simd import (
    REGISTER_BYTES,
    Pointer,
    add,
    at,
    dot,
    fma,
    item,
    load,
    minimum,
    mul,
    piecewise,
    splat,
    sqrt,
    stack,
    store,
    sub,
    total,
    zeros,
)

Singles = NDArray[np.float32]

BLOCK = 16
LARGEST_PATCH = 512
# K(d) is a polynomial of this many terms in each piece, which leaves 1e-12 of K(0).
TERMS = 8
PIECES_PER_WAVELENGTH = 16
# Columns that the factorisation updates together: two registers for each of four rows.
_RUN = REGISTER_BYTES // 4


@helper
def _fill(table: Complexes, points: Pointer, size: int, upper: Pointer, stride: int) -> None:
    """upper ← K between the points, from the diagonal on."""
    ones = splat(1 + 0j, QUAD)
    last_place = len(table) - 1e-9
    for m in range(size):
        own = splat(points[m], QUAD)
        for n in range(m - m % QUAD, size, QUAD):
            step = sub(load(points, n, QUAD), own)
            places = minimum(last_place, mul(PIECES_PER_WAVELENGTH, sqrt(dot(step, step))))
            store(upper, m * stride + n, dot(ones, piecewise(at(table, 0), TERMS, places)))


@helper
def _uncouple(m: int, upper: Pointer, size: int, stride: int) -> None:
    for n in range(m):
        upper[n * stride + m] = 0.0
    for n in range(m + 1, size):
        upper[m * stride + n] = 0.0


@helper
def _factor(upper: Pointer, size: int, stride: int, least: float) -> None:
    """upper ← U, four rows at a time, with 1/U[m, m] on the diagonal and junk to its left.

    No pivot is under the shift, but for rounding. ``least`` holds it to that.
    """
    for m in range(0, size, 4):
        first = m - m % _RUN
        for n in range(first, size, _RUN):
            s0 = s1 = s2 = s3 = zeros(upper, _RUN)
            for k in range(m):
                above = at(upper, k * stride)
                run = load(above, n, _RUN)
                s0 = fma(above[m], run, s0)
                s1 = fma(above[m + 1], run, s1)
                s2 = fma(above[m + 2], run, s2)
                s3 = fma(above[m + 3], run, s3)
            place = m * stride + n
            for sums in (s0, s1, s2, s3):
                store(upper, place, sub(load(upper, place, _RUN), sums))
                place += stride
        for j in range(m, m + 4):
            row = at(upper, j * stride)
            for k in range(m, j):
                above = at(upper, k * stride)
                for n in range(first, size, _RUN):
                    store(row, n, fma(-above[j], load(above, n, _RUN), load(row, n, _RUN)))
            scale = 1 / math.sqrt(max(row[j], least))
            for n in range(first, size, _RUN):
                store(row, n, mul(scale, load(row, n, _RUN)))
            for n in range(first, j):
                row[n] = 0.0
            row[j] = scale


@helper
def _last_columns(upper: Pointer, size: int, stride: int, out: Pointer) -> None:
    """out, (size, BLOCK) ← the last columns of U⁻¹, by back substitution."""
    for m in range(size - 1, -1, -1):
        row = at(upper, m * stride)
        even = odd = zeros(out, BLOCK)
        for k in range(size - 1, m + 1, -2):
            even = fma(row[k], load(out, BLOCK * k, BLOCK), even)
            odd = fma(row[k - 1], load(out, BLOCK * (k - 1), BLOCK), odd)
        if (size - 1 - m) & 1:
            even = fma(row[m + 1], load(out, BLOCK * (m + 1), BLOCK), even)
        store(out, BLOCK * m, mul(-row[m], add(even, odd)))
        if m >= size - BLOCK:
            out[BLOCK * m + m - (size - BLOCK)] = row[m]


@threaded
@kernel
def build(
    part: int,
    parts: int,
    table: Complexes,
    shift: float,
    points: Complexes,
    patches: Indices,
    scratch: Reals,
    factor: Singles,
) -> None:
    """factor ← each block's rows of W, over its patch.

    A member that lies more than half the table's reach from the block counts as uncoupled.

    Shapes:
        table: (pieces, TERMS), real numbers: K in the offset from each piece's start.
        points: (N + 1,), as x + jy. The last is any point.
        patches: (blocks, size).
        scratch: (any, size + BLOCK, ≥ size), all finite; one for each part. Further parts idle.
        factor: (blocks, BLOCK, size).

    Overwrites: scratch and factor.
    """
    blocks, size = patches.shape
    stride = scratch.shape[2]
    upper = at(scratch, (part, 0, 0))
    inverse = at(scratch, (part, size, 0))
    members = stack(0j, LARGEST_PATCH)
    half_reach = len(table) / PIECES_PER_WAVELENGTH / 2
    parts = min(parts, len(scratch))
    for block in range(part if part < parts else blocks, blocks, parts):
        for m in range(size):
            members[m] = item(points, item(patches, (block, m)))
        _fill(table, members, size, upper, stride)
        for m in range(size):
            is_empty = item(patches, (block, m)) == len(points) - 1
            step = members[m] - members[size - BLOCK]
            if is_empty or step.real**2 + step.imag**2 > half_reach**2:
                _uncouple(m, upper, size, stride)
            upper[m * stride + m] += shift
        _factor(upper, size, stride, shift / 2)
        _last_columns(upper, size, stride, inverse)
        for k in range(BLOCK):
            row = at(factor, (block, k, 0))
            for m in range(size):
                row[m] = inverse[BLOCK * m + k]


@threaded
@kernel
def apply(
    part: int, parts: int, patches: Indices, factor: Singles, residual: Singles, terms: Singles
) -> None:
    """terms ← each block's term of WᵀW·residual, on its patch.

    Shapes:
        patches, factor: as in `build`.
        residual: (N + 1, 2), real and imaginary parts, of order 1. The last row is 0.
        terms: (blocks, 2, size).

    Overwrites: terms.
    """
    blocks, size = patches.shape
    real = stack(float32(0), LARGEST_PATCH)
    imag = stack(float32(0), LARGEST_PATCH)
    whitened = stack(float32(0), 32)
    for block in range(blocks * part // parts, blocks * (part + 1) // parts):
        for m in range(size):
            real[m] = item(residual, (item(patches, (block, m)), 0))
            imag[m] = item(residual, (item(patches, (block, m)), 1))
        rows = at(factor, (block, 0, 0))
        for k in range(BLOCK):
            of_real = of_imag = zeros(factor, 16)
            for m in range(0, size, 16):
                run = load(rows, k * size + m, 16)
                of_real = fma(run, load(real, m, 16), of_real)
                of_imag = fma(run, load(imag, m, 16), of_imag)
            whitened[2 * k] = total(of_real)
            whitened[2 * k + 1] = total(of_imag)
        for m in range(0, size, 16):
            of_real = of_imag = zeros(factor, 16)
            for k in range(BLOCK):
                run = load(rows, k * size + m, 16)
                of_real = fma(whitened[2 * k], run, of_real)
                of_imag = fma(whitened[2 * k + 1], run, of_imag)
            store(terms, (block, 0, m), of_real)
            store(terms, (block, 1, m), of_imag)


@kernel
def collect(patches: Indices, terms: Singles, out: Reals) -> None:
    """Add up the ``terms`` of `apply`, in the order of the blocks.

    Shapes:
        patches, terms: as in `apply`.
        out: (N + 1, 2), all 0 at first.

    Overwrites: out.
    """
    blocks, size = patches.shape
    for block in range(blocks):
        for m in range(size):
            sums = at(out, (item(patches, (block, m)), 0))
            sums[0] += item(terms, (block, 0, m))
            sums[1] += item(terms, (block, 1, m))
