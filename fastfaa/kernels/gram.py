"""The Gram matrix at a fixed cost a pair.

G[m, n] = K(r_n − r_m), where K(d) = Σ w·exp(j2π·d·(u, v)) is band-limited and does not depend on
the layout. It is read off a fine table with an 8 × 8 stencil, as in a type-2 NUFFT. Since
K(−d) is the conjugate of K(d), the table covers only d_x ≥ 0.
"""

import math

import numpy as np
from numba import prange

from .jit import Complexes, Reals, inline, kernel, parallel_kernel
from .simd import Vector, fma, lane, load8, load16, polynomial, twice, zeros16

# Table points that the stencil spans on each axis: one vector of weights.
WIDTH = 8
# Coefficients of each weight's polynomial; the first one left out is worth 2e-13.
TERMS = 9


@inline
def _weights(stencil: Reals, offset: float) -> Vector:
    value = load8(stencil, (TERMS - 1) * WIDTH)
    for power in range(TERMS - 2, -1, -1):
        value = fma(offset, value, load8(stencil, power * WIDTH))
    return value


@kernel
def upper_matrix(
    part: int, parts: int, table: Complexes, stencil: Reals, x: Reals, y: Reals, out: Complexes
) -> None:
    """out[m, n] ← K(r_n − r_m) for n ≥ m, with x and y in table steps.

    Row 3 and the middle column of ``table`` are d = 0. ``stencil``, (TERMS, WIDTH), holds the
    weights as polynomials in the offset from the middle of a cell.
    """
    columns = table.shape[1]
    centre = columns // 2 - (WIDTH // 2 - 1)
    for m in range(part, len(x), parts):
        x0, y0, xs, ys, row = x[m], y[m], x[m:], y[m:], out[m, m:]
        for n in range(len(row)):
            side = math.copysign(1.0, xs[n] - x0)
            dx, dy = side * (xs[n] - x0), side * (ys[n] - y0)
            cell_x, cell_y = np.floor(dx), np.floor(dy)
            across = _weights(stencil, dx - cell_x - 0.5)
            along = _weights(stencil, dy - cell_y - 0.5)
            corner = 2 * (int(cell_x) * columns + int(cell_y) + centre)
            total = zeros16()
            for k in range(WIDTH):
                total = fma(lane(across, k), load16(table, corner + 2 * k * columns), total)
            value = polynomial(fma(twice(along), total, zeros16()), 1.0)
            row[n] = complex(value.real, side * value.imag)
        row[0] = row[0].real


@parallel_kernel
def upper_matrix_parallel(
    parts: int, table: Complexes, stencil: Reals, x: Reals, y: Reals, out: Complexes
) -> None:
    """`upper_matrix` on ``parts`` threads."""
    for part in prange(parts):
        upper_matrix(np.int64(part), parts, table, stencil, x, y, out)
