"""The Cholesky factor of G + ρI + μCᴴC, in single or double precision, from 8 × 8 tiles.

Matrices are stored in *panels* of eight columns, so that a tile of a product reads two unbroken
streams. A panel of C has a row for each antenna. Panel J of a triangle has 8(J + 1) rows, from row
4J(J + 1) of the array on. The factor U, with A = UᴴU, holds the inverse of each diagonal tile.

The order is padded to whole panels with zeros, for which the factor holds an identity.

At order 100 it is faster than OpenBLAS's. It also keeps a second pool of spinning threads out of
the loop, and its digits do not depend on the thread count.
"""

import math
from typing import Any

from numba import float64, int64
from numpy.typing import NDArray

from ..dense import QUAD
from ..runtime.jit import Complexes, helper, inline, kernel, threaded
from ..runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    fma_conj,
    item,
    lanes,
    load,
    mul,
    scatter,
    stack,
    store,
    sub,
    total,
    zeros,
)
from ..runtime.vector_ir import Vector

Panels = NDArray[Any]

# Columns in a panel: eight running sums of a tile fit the registers.
PANEL = 8
_TILE = PANEL * PANEL
# Panels that stay in the cache while the others stream past them.
GROUP = 8


@inline
def _enter(sums: Vector, sign: float, out: Pointer) -> None:
    store(out, 0, sub(load(out, 0, lanes(out)), sums) if sign < 0.0 else sums)


@helper
def tile_product(left: Pointer, right: Pointer, depth: int, sign: float, out: Pointer) -> None:
    """With P = leftᴴ·right over ``depth`` rows: out ← P, or out ← out − P if sign < 0.

    The eight sums are two sets of four rows. The second set lies beside the first, which spares
    loads, or under it if one register holds a whole row. ``out`` may overlap neither factor.
    """
    width = lanes(out)
    across, down = (width, 0) if width < PANEL else (0, QUAD)
    for column in range(0, PANEL, width + across):
        for row in range(0, PANEL, QUAD + down):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = zeros(out, width)
            for k in range(depth):
                a = at(left, PANEL * k + row)
                b = at(a, down)
                x = load(right, PANEL * k + column, width)
                y = load(right, PANEL * k + column + across, width)
                s0, t0 = fma_conj(a[0], x, s0), fma_conj(b[0], y, t0)
                s1, t1 = fma_conj(a[1], x, s1), fma_conj(b[1], y, t1)
                s2, t2 = fma_conj(a[2], x, s2), fma_conj(b[2], y, t2)
                s3, t3 = fma_conj(a[3], x, s3), fma_conj(b[3], y, t3)
            place = PANEL * row + column
            for first, second in ((s0, t0), (s1, t1), (s2, t2), (s3, t3)):
                _enter(first, sign, at(out, place))
                _enter(second, sign, at(out, place + PANEL * down + across))
                place += PANEL


@threaded
@kernel
def pack(part: int, parts: int, network: Complexes, scale: float, out: Panels) -> None:
    """out ← scale·C, in panels.

    Shapes:
        network: (S, ≥ S), with S the order in whole panels.
        out: (S²/8, 8), in either precision.

    Overwrites: out.
    """
    size = len(network)
    for first in range(PANEL * part, size, PANEL * parts):
        for column in range(0, size, PANEL):
            for row in range(first, first + PANEL):
                values = mul(scale, load(network, (row, column), PANEL))
                store(out, column * size + PANEL * row, values)


@threaded
@kernel
def product(part: int, parts: int, packed: Panels, order: int, out: Panels) -> None:
    """out ← the upper triangle of CᴴC.

    Shapes:
        packed: (S²/8, 8), from `pack`.
        out: (4P(P + 1), 8), a triangle of P = S/8 panels.

    Overwrites: out.
    """
    panels = (order + PANEL - 1) // PANEL
    size = PANEL * panels
    for group in range(0, panels, GROUP):
        for j in range(group + (part + group // GROUP) % parts, panels, parts):
            for i in range(group, min(group + GROUP, j + 1)):
                left, right = at(packed, (i * size, 0)), at(packed, (j * size, 0))
                tile_product(left, right, order, 1.0, at(out, (4 * j * (j + 1) + PANEL * i, 0)))


@helper
def _invert_diagonal(tile: Pointer, real: int, ridge: float, work: Pointer) -> None:
    """Replace the tile DᴴD − ridge·I with D⁻¹. Only its first ``real`` rows are not padding.

    The row operations that turn DᴴD into D turn I into D⁻ᴴ. A pivot that is not positive leaves
    NaN or ∞, which spreads to the last entry of the factor.
    """
    for k in range(PANEL):
        tile[PANEL * k + k] += ridge if k < real else 1.0
        store(work, PANEL * k, zeros(work, PANEL))
        work[PANEL * k + k] = 1.0
    for k in range(0, PANEL * PANEL, PANEL):
        root = 1.0 / math.sqrt(tile[k + k // PANEL].real)
        row = mul(root, load(tile, k, PANEL))
        inverse = mul(root, load(work, k, PANEL))
        scaled = mul(-root, row)
        lower = mul(-root, inverse)
        store(work, k, inverse)
        for m in range(k + PANEL, PANEL * PANEL, PANEL):
            weight = tile[k + m // PANEL]
            store(tile, m, fma_conj(weight, scaled, load(tile, m, PANEL)))
            store(work, m, fma_conj(weight, lower, load(work, m, PANEL)))
    for k in range(PANEL):
        scatter(tile, k, conj(load(work, PANEL * k, PANEL)), PANEL)


@threaded
@kernel
def factorise(
    part: int,
    parts: int,
    gram: Complexes,
    normal: Panels,
    of_gram: float,
    ridge: float,
    of_normal: float,
    order: int,
    first_row: int,
    end_row: int,
    first_column: int,
    end_column: int,
    factor: Panels,
) -> None:
    """Fill a block of tiles of U, where UᴴU = of_gram·G + ridge·I + of_normal·CᴴC.

    Its rows and columns count panels, and all tiles above and to the left must be done.
    A block that meets the diagonal needs ``parts`` = 1.

    Shapes:
        gram: (S, ≥ S), of which the upper triangle is read.
        normal: (4P(P + 1), 8), from `product`.
        factor: the same shape.

    Overwrites: that block of factor.
    """
    work = stack(item(factor, 0), _TILE)
    for j in range(first_column + part, end_column, parts):
        top = 4 * j * (j + 1)
        for i in range(first_row, min(end_row, j + 1)):
            left = at(factor, (4 * i * (i + 1), 0))
            depth = PANEL * i
            final = at(factor, (top + depth, 0))
            tile = final if i == j else work
            for k in range(PANEL):
                store(tile, PANEL * k, mul(of_gram, load(gram, (depth + k, PANEL * j), PANEL)))
                if of_normal != 0.0:
                    row = load(normal, (top + depth + k, 0), PANEL)
                    store(tile, PANEL * k, fma(of_normal, row, load(tile, PANEL * k, PANEL)))
            tile_product(left, at(factor, (top, 0)), depth, -1.0, tile)
            if i == j:
                _invert_diagonal(tile, order - depth, ridge, work)
            else:
                tile_product(at(left, PANEL * depth), tile, int64(PANEL), 1.0, final)


@kernel
def solve(factor: Panels, source: Complexes, scale: float, work: Panels, out: Complexes) -> float:
    """out ← (UᴴU)⁻¹·scale·source.

    Shapes:
        factor: (4P(P + 1), 8), from `factorise`.
        source, out: (8P,).
        work: (P + 1, 8), in the precision of the factor.

    Overwrites: out and work.
    Returns: ‖out‖.
    """
    panels = len(work) - 1
    zero = zeros(work, PANEL)
    square = 0.0
    spare = PANEL * panels
    for j in range(panels):  # ȳ, from Uᴴy = source
        top = 4 * j * (j + 1)
        store(work, spare, mul(scale, conj(load(source, PANEL * j, PANEL))))
        s0 = s1 = s2 = s3 = zero
        for k in range(0, PANEL * j, 4):
            first = PANEL * (top + k)
            s0 = fma(item(work, k), load(factor, first, PANEL), s0)
            s1 = fma(item(work, k + 1), load(factor, first + PANEL, PANEL), s1)
            s2 = fma(item(work, k + 2), load(factor, first + 2 * PANEL, PANEL), s2)
            s3 = fma(item(work, k + 3), load(factor, first + 3 * PANEL, PANEL), s3)
        store(work, spare, sub(load(work, spare, PANEL), add(add(s0, s1), add(s2, s3))))
        s0 = zero
        for k in range(PANEL):
            s0 = fma(item(work, spare + k), load(factor, (top + PANEL * j + k, 0), PANEL), s0)
        store(work, PANEL * j, s0)
    for i in range(panels - 1, -1, -1):  # x, from U·x = y
        store(work, spare, conj(load(work, PANEL * i, PANEL)))
        for k in range(0, PANEL, 4):
            s0 = s1 = s2 = s3 = zero
            for j in range(i + 1, panels):
                x = load(work, PANEL * j, PANEL)
                first = PANEL * (4 * j * (j + 1) + PANEL * i + k)
                s0 = fma(x, load(factor, first, PANEL), s0)
                s1 = fma(x, load(factor, first + PANEL, PANEL), s1)
                s2 = fma(x, load(factor, first + 2 * PANEL, PANEL), s2)
                s3 = fma(x, load(factor, first + 3 * PANEL, PANEL), s3)
            for m, value in enumerate((s0, s1, s2, s3)):
                work[panels, k + m] -= total(value)
        x = load(work, spare, PANEL)
        top = 4 * i * (i + 1) + PANEL * i
        for k in range(PANEL):
            entry = total(mul(x, load(factor, (top + k, 0), PANEL)))
            work[i, k] = out[PANEL * i + k] = entry
            square += float64(entry.real) * entry.real + float64(entry.imag) * entry.imag
    return math.sqrt(square)
