"""Weighted sums of the chosen ports' rows of G or C, at every candidate.

Those rows are windows on a flat *table*. On a lattice, G and C are block Toeplitz: all windows
overlap in one small table. Candidates lie in *slots*, four to a block.
"""

from numba import boolean, int64, prange

from .dense import QUAD, add_quads, clear, quad
from .runtime.jit import Complexes, Indices, kernel, parallel_kernel
from .runtime.simd import at, item, load

# Blocks whose three sums stay in the second-level cache while the rows go by.
_CHUNK = 1024


@kernel
def direct(
    part: int,
    parts: int,
    table: Complexes,
    origins: Indices,
    count: int,
    blocks: Indices,
    weights: Complexes,
    out: Complexes,
) -> None:
    """out[s, 4b : 4b + 4] ← Σ_j weights[s, j]·table[origins[j] + blocks[b] :][:4], for j < count.

    Shapes:
        table: the flat table of G or of C.
        origins: (S,), padded with zeros to whole quads.
        blocks: (slots/4,).
        weights: (≥ rows, S), padded likewise.
        out: (rows, slots), with two or three rows.

    Overwrites: out.
    """
    kinds, slots = out.shape
    size = weights.shape[1]
    last = len(blocks) * (part + 1) // parts
    for first in range(len(blocks) * part // parts, last, _CHUNK):
        stop = min(first + _CHUNK, last)
        for s in range(kinds):
            clear(at(out, s * slots + QUAD * first), QUAD * (stop - first))
        for j in range(0, count, QUAD):
            starts = at(origins, j)
            own = at(weights, j)
            o0, o1, o2, o3 = starts[0], starts[1], starts[2], starts[3]
            a, b, c = quad(own), quad(at(own, size)), quad(at(own, (kinds - 1) * size))
            for block in range(first, stop):
                window = at(table, item(blocks, block))
                sums = at(out, QUAD * block)
                rows = (
                    load(window, o0, QUAD),
                    load(window, o1, QUAD),
                    load(window, o2, QUAD),
                    load(window, o3, QUAD),
                )
                add_quads(a, rows, sums, boolean(False))
                add_quads(b, rows, at(sums, slots), boolean(False))
                if kinds > 2:
                    add_quads(c, rows, at(sums, 2 * slots), boolean(False))


@parallel_kernel
def direct_parallel(
    parts: int,
    table: Complexes,
    origins: Indices,
    count: int,
    blocks: Indices,
    weights: Complexes,
    out: Complexes,
) -> None:
    """`direct` on ``parts`` threads."""
    for part in prange(parts):
        direct(int64(part), parts, table, origins, count, blocks, weights, out)
