"""Weighted sums of the chosen ports' rows of G or C, at every candidate.

Those rows are windows on a flat *table*. On a lattice, G and C are block Toeplitz: all windows
overlap in one small table, and a sum is a convolution. Candidates lie in *slots*, four to a block.
"""

from numba import int64, prange

from .dense import QUAD, Quad, clear, quad
from .jit import Complexes, Indices, helper, inline, kernel, parallel_kernel
from .simd import (
    Pointer,
    Vector,
    add,
    at,
    fma,
    fma_conj,
    item,
    load,
    mul,
    scatter,
    store,
    sub,
    zeros,
)

# Blocks whose three sums stay in the first-level cache while the rows go by.
_CHUNK = 96


@inline
def _combine(w: Quad, rows: tuple[Vector, ...], out: Pointer) -> None:
    """Add Σ w·rows to ``out``."""
    sums = fma(w[1], rows[1], fma(w[0], rows[0], load(out, 0, QUAD)))
    store(out, 0, fma(w[3], rows[3], fma(w[2], rows[2], sums)))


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

    ``out`` has two or three rows. ``origins`` and ``weights`` are padded with zeros to whole quads.
    """
    kinds, slots = out.shape
    size, last = weights.shape[1], len(blocks) * (part + 1) // parts
    for first in range(len(blocks) * part // parts, last, _CHUNK):
        stop = min(first + _CHUNK, last)
        for s in range(kinds):
            clear(at(out, s * slots + QUAD * first), QUAD * (stop - first))
        for j in range(0, count, QUAD):
            starts, own = at(origins, j), at(weights, j)
            o0, o1, o2, o3 = starts[0], starts[1], starts[2], starts[3]
            a, b, c = quad(own), quad(at(own, size)), quad(at(own, (kinds - 1) * size))
            for block in range(first, stop):
                window, sums = at(table, item(blocks, block)), at(out, QUAD * block)
                rows = (
                    load(window, o0, QUAD),
                    load(window, o1, QUAD),
                    load(window, o2, QUAD),
                    load(window, o3, QUAD),
                )
                _combine(a, rows, sums)
                _combine(b, rows, at(sums, slots))
                if kinds > 2:
                    _combine(c, rows, at(sums, 2 * slots))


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


@helper
def _forward(
    source: Pointer, stride: int, rows: int, length: int, roots: Pointer, strip: Pointer
) -> None:
    """strip ← the FFTs, bit-reversed, of four columns of ``rows`` rows padded to ``length``."""
    half = length // 2
    for k in range(half):  # at most half of the rows are not padding
        values = load(source, k * stride, QUAD) if k < rows else zeros(source, QUAD)
        store(strip, QUAD * k, values)
        store(strip, QUAD * (half + k), mul(roots[half + k], values))
    while half > 1:
        half //= 2
        for k in range(half):
            root, upper = roots[half + k], at(strip, QUAD * half)
            for n in range(QUAD * k, QUAD * length, 2 * QUAD * half):
                a, b = load(strip, n, QUAD), load(upper, n, QUAD)
                store(strip, n, add(a, b))
                store(upper, n, mul(root, sub(a, b)))


@helper
def _backward(
    strip: Pointer, length: int, roots: Pointer, rows: int, out: Pointer, stride: int
) -> None:
    """``length`` times the inverse of `_forward`, for its first ``rows`` rows."""
    half = 1
    while 2 * half < length:
        for k in range(half):
            root, upper = roots[half + k].conjugate(), at(strip, QUAD * half)
            for n in range(QUAD * k, QUAD * length, 2 * QUAD * half):
                a, b = load(strip, n, QUAD), mul(root, load(upper, n, QUAD))
                store(strip, n, add(a, b))
                store(upper, n, sub(a, b))
        half *= 2
    for k in range(rows):
        a, b = load(strip, QUAD * k, QUAD), load(strip, QUAD * (half + k), QUAD)
        store(out, k * stride, fma_conj(roots[half + k], b, a))


@kernel
def convolve(
    part: int,
    parts: int,
    spectra: Complexes,
    roots: Complexes,
    slots: Indices,
    count: int,
    weights: Complexes,
    scratch: Complexes,
    out: Complexes,
) -> None:
    """What `direct` gives on a lattice, by FFT: out[s] ← weights[s] convolved with spectra[s].

    ``out`` is (sums, nx, ny padded), and ``slots`` are the chosen ports' places in it. The FFTs
    have lengths P and Q, powers of 2 and at least twice those sides. A spectrum is (P/4, Q, 4), and
    bit-reversed on both axes. roots[h + k] is exp(−jπk/h). ``scratch`` is, for each sum, ny + 4
    rows at least as long as P and Q.
    """
    kinds, rows, columns = out.shape
    across, along, stride = QUAD * spectra.shape[1], spectra.shape[2], scratch.shape[2]
    for s in range(part, kinds, parts):
        lattice, strip, middle = at(out, (s, 0, 0)), at(scratch, (s, 0, 0)), at(scratch, (s, 4, 0))
        clear(lattice, rows * columns)
        for j in range(count):
            lattice[item(slots, j)] = item(weights, (s, j))
        for column in range(0, columns, QUAD):
            _forward(at(lattice, column), columns, rows, across, at(roots, 0), strip)
            for k in range(across):
                scatter(middle, column * stride + k, load(strip, QUAD * k, QUAD), stride)
        for column in range(0, across, QUAD):
            _forward(at(middle, column), stride, columns, along, at(roots, 0), strip)
            spectrum = at(spectra, (s, column // QUAD, 0, 0))
            for k in range(0, QUAD * along, QUAD):
                store(strip, k, mul(load(spectrum, k, QUAD), load(strip, k, QUAD)))
            _backward(strip, along, at(roots, 0), columns, at(middle, column), stride)
        for column in range(0, columns, QUAD):
            for k in range(across):
                for n in range(QUAD):
                    store(strip, QUAD * k + n, load(middle, (column + n) * stride + k, 1))
            _backward(strip, across, at(roots, 0), rows, at(lattice, column), columns)


@parallel_kernel
def convolve_parallel(
    parts: int,
    spectra: Complexes,
    roots: Complexes,
    slots: Indices,
    count: int,
    weights: Complexes,
    scratch: Complexes,
    out: Complexes,
) -> None:
    """`convolve` on ``parts`` threads."""
    for part in prange(parts):
        convolve(int64(part), parts, spectra, roots, slots, count, weights, scratch, out)
