"""Weighted sums of the chosen ports' rows of G or C, at every candidate.

Those rows are windows on a flat *table*. On a lattice, G and C are block Toeplitz: all windows
overlap in one small table. Candidates lie in *slots*, four to a block.
"""

import math

from numba import boolean

from ..dense import QUAD, add_quads, clear, quad
from ..fourier.fft import backward, forward
from ..runtime.jit import Complexes, Indices, Reals, helper, kernel, threaded
from ..runtime.simd import Pointer, at, item, load, mul, scatter, store
from .pursuit import (
    COLUMN,
    CURRENTS,
    INNOVATION,
    NORMAL_COLUMN,
    OVERLAP,
    SCHUR,
    SLOTS,
    VOLTAGES,
    grow_fit,
    grow_network,
    overlap_weights,
)

# Blocks whose three sums stay in the second-level cache while the rows go by.
_CHUNK = 1024


@threaded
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


# On a large lattice those sums are convolutions, by the FFTs of `kernels.fourier.fft`.


@helper
def convolve(
    spectrum: Pointer,
    sizes: Indices,
    turns: Complexes,
    slots: Pointer,
    count: int,
    weights: Pointer,
    scratch: Pointer,
    lattice: Pointer,
) -> None:
    """lattice ← the ``weights``, placed at the first ``count`` slots, convolved with a spectrum.

    ``sizes`` and ``turns`` have a row for x and one for y. A row of ``sizes`` is the lattice's
    side, padded to whole quads for y, then m and 4^k. For lengths P and Q, the spectrum is
    (P/4, Q, 4), and ``scratch`` has ny + 4 rows of max(P, Q) + 4.
    """
    rows = item(sizes, 0)
    in_x = (item(sizes, 1), item(sizes, 2))
    turns_x = at(turns, 0)
    columns = item(sizes, 3)
    in_y = (item(sizes, 4), item(sizes, 5))
    turns_y = at(turns, (1, 0))
    across, along = in_x[0] * in_x[1], in_y[0] * in_y[1]
    stride = max(across, along) + QUAD
    strip = scratch
    middle = at(scratch, QUAD * stride)
    clear(lattice, rows * columns)
    for j in range(count):
        lattice[slots[j]] = weights[j]
    for column in range(0, columns, QUAD):
        forward(at(lattice, column), columns, rows, in_x, turns_x, strip)
        for k in range(across):
            scatter(middle, column * stride + k, load(strip, QUAD * k, QUAD), stride)
    for column in range(0, across, QUAD):
        forward(at(middle, column), stride, columns, in_y, turns_y, strip)
        for k in range(0, QUAD * along, QUAD):
            store(strip, k, mul(load(spectrum, column * along + k, QUAD), load(strip, k, QUAD)))
        backward(strip, in_y, turns_y, columns, at(middle, column), stride)
    for column in range(0, columns, QUAD):
        for k in range(across):
            for n in range(QUAD):
                store(strip, QUAD * k + n, load(middle, (column + n) * stride + k, 1))
        backward(strip, in_x, turns_x, rows, at(lattice, column), columns)


# A step of `pursuit` on a large lattice, with every sum by FFT.
#
# The step is two chains that share nothing and take about as long: the new port's innovation, and
# the fit. So it runs on two threads, each of which keeps one triangle in its cache.


# The spectra are those of G, of C, and of the conjugate of C.
_GRAM, _NETWORK, _CONJUGATE = range(3)
# The chains' sums, in order, as (spectrum, weights, the row of ``sums`` that takes the result). The
# fit borrows the row VOLTAGES for two sums that it needs only at the chosen ports.
_SUMS = (
    (_GRAM, INNOVATION, INNOVATION),
    (_NETWORK, OVERLAP, OVERLAP),
    (_NETWORK, SCHUR, SCHUR),
    (_NETWORK, COLUMN, VOLTAGES),
    (_CONJUGATE, CURRENTS, VOLTAGES),
    (_NETWORK, VOLTAGES, VOLTAGES),
    (_GRAM, CURRENTS, CURRENTS),
)


@threaded
@kernel
def step(
    part: int,
    parts: int,
    spectra: Complexes,
    sizes: Indices,
    turns: Complexes,
    scratch: Complexes,
    gram: Complexes,
    ports: Indices,
    k: int,
    correlation: Complexes,
    ridge: float,
    smallest: float,
    network: Complexes,
    triangles: Complexes,
    vectors: Complexes,
    sums: Complexes,
    outcomes: Reals,
) -> None:
    """All of pick k after `pursuit.border`: `grow_network`, `grow_fit` and the five sums.

    outcomes[0] ← ‖q_s‖², or NaN if the network is singular. outcomes[1] ← 0, or NaN if the fit has
    no unique minimum.

    Shapes:
        spectra: (3, P·Q), for FFTs of lengths P and Q.
        sizes, turns, scratch: as `convolve` takes them, with a scratch for each chain.
        gram: the flat table of G.
        ports: (3, S), with S the count of picks in whole quads.
        correlation: (slots,).
        network: (H, H), as in `pursuit.border`.
        triangles: (2, S(S + 4)/2), the t_j and the f_j.
        vectors: (VECTORS, S).
        sums: (5, slots).
        outcomes: (2,).

    Overwrites: scratch, triangles, vectors, sums and outcomes.
    """
    slots = at(ports, (SLOTS, 0))
    columns = triangles[0]
    for chain in range(part, 2, parts):
        outcome = 0.0
        if chain == 0 and not grow_network(k, smallest, boolean(True), columns, columns, vectors):
            outcome = math.nan
        for index in range(3 * chain, 3 + 4 * chain):
            kind, row, target = _SUMS[index]
            spectrum = at(spectra, (kind, 0))
            weights = at(vectors, (row, 0))
            work = at(scratch, (chain, 0))
            result = at(sums, (target, 0))
            convolve(spectrum, sizes, turns, slots, k + 1, weights, work, result)
            if row == INNOVATION:
                outcome += overlap_weights(sums, ports, k, columns, columns, vectors)
            elif row == COLUMN or kind == _CONJUGATE:
                kept = NORMAL_COLUMN if row == COLUMN else VOLTAGES
                for j in range(k + 1):
                    vectors[kept, j] = result[slots[j]]
            if row == COLUMN and not grow_fit(
                gram, ports, k, correlation, ridge, network, triangles[1], vectors
            ):
                outcome = math.nan
        outcomes[chain] = outcome
