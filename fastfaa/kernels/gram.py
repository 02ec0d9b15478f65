"""The Gram matrix at a fixed cost a pair.

G[m, n] = K(r_n − r_m), where K(d) = Σ w·exp(j2π·d·(u, v)) is band-limited and does not depend on
the layout. It is read off a fine table with an 8 × 8 stencil, as in a type-2 NUFFT. Since
K(−d) is the conjugate of K(d), the table covers only d_x ≥ 0.
"""

import math

import numpy as np
from numba import int64, prange

from .jit import Complexes, Reals, inline, kernel, parallel_kernel
from .simd import Vector, fma, load8, load16, polynomial, store, twice, zeros16

# Table points that the stencil spans on each axis: one vector of weights.
WIDTH = 8
# Coefficients of each weight's polynomial; the first one left out is worth 2e-13.
TERMS = 9
# Pairs that pass through the kernel's stages together; their weights fill 8 kB.
_RUN = 64


@inline
def _weights(stencil: Reals, offset: float) -> Vector:
    value = load8(stencil, (TERMS - 1) * WIDTH)
    for power in range(TERMS - 2, -1, -1):
        value = fma(offset, value, load8(stencil, power * WIDTH))
    return value


@kernel
def in_steps(positions: Reals, scale: Reals, extent: Reals, out: Reals) -> bool:
    """out, (2, N) ← x and y in table steps. False if the layout is wider than ``extent``."""
    for axis in range(2):
        low = high = positions[0, axis]
        for n in range(len(positions)):
            low, high = min(low, positions[n, axis]), max(high, positions[n, axis])
        if not high - low <= extent[axis]:
            return False
        for n in range(len(positions)):
            out[axis, n] = (positions[n, axis] - low) * scale[axis]
    return True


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
    sides, offsets_x, offsets_y = np.empty(_RUN), np.empty(_RUN), np.empty(_RUN)
    corners, weights = np.empty(_RUN, np.int64), np.empty((_RUN, 2 * WIDTH))
    for m in range(part, len(x), parts):
        x0, y0 = x[m], y[m]
        # Three short loops overlap many pairs; one long loop would wait on its own results.
        for first in range(m, len(x), _RUN):
            xs, ys, row = x[first : first + _RUN], y[first:], out[m, first:]
            for n in range(len(xs)):
                sides[n] = side = math.copysign(1.0, xs[n] - x0)
                dx, dy = side * (xs[n] - x0), side * (ys[n] - y0)
                cell_x, cell_y = np.floor(dx), np.floor(dy)
                offsets_x[n], offsets_y[n] = dx - cell_x - 0.5, dy - cell_y - 0.5
                corners[n] = 2 * int(cell_x * columns + cell_y + centre)
            for n in range(len(xs)):
                across, along = _weights(stencil, offsets_x[n]), _weights(stencil, offsets_y[n])
                store(weights, 2 * WIDTH * n, across)
                store(weights, 2 * WIDTH * n + WIDTH, along)
            for n in range(len(xs)):
                total = zeros16()
                for k in range(WIDTH):
                    total = fma(weights[n, k], load16(table, corners[n] + 2 * k * columns), total)
                along = twice(load8(weights, 2 * WIDTH * n + WIDTH))
                value = polynomial(fma(along, total, zeros16()), 1.0)
                row[n] = complex(value.real, sides[n] * value.imag)
        out[m, m] = out[m, m].real


@parallel_kernel
def upper_matrix_parallel(
    parts: int, table: Complexes, stencil: Reals, x: Reals, y: Reals, out: Complexes
) -> None:
    """`upper_matrix` on ``parts`` threads."""
    for part in prange(parts):
        upper_matrix(int64(part), parts, table, stencil, x, y, out)
