"""A step of `selection` on a large lattice, with every sum by FFT.

The step is two chains that share nothing and take about as long: the new port's innovation, and the
fit. So it runs on two threads, each of which keeps one triangle in its cache.
"""

import math

from numba import boolean, int64, prange

from .convolution import convolve
from .runtime.jit import Complexes, Indices, Reals, kernel, parallel_kernel
from .runtime.simd import at
from .selection import (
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
    """All of pick k after `selection.border`: `grow_network`, `grow_fit` and the five sums.

    outcomes[0] ← ‖q_s‖², or NaN if the network is singular. outcomes[1] ← 0, or NaN if the fit has
    no unique minimum.

    Shapes:
        spectra: (3, P·Q), for FFTs of lengths P and Q.
        sizes, turns, scratch: as `convolution.convolve` takes them, with a scratch for each chain.
        gram: the flat table of G.
        ports: (3, S), with S the count of picks in whole quads.
        correlation: (slots,).
        network: (H, H), as in `selection.border`.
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


@parallel_kernel
def step_parallel(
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
    """`step` on two threads."""
    for part in prange(parts):
        step(
            int64(part), parts, spectra, sizes, turns, scratch, gram, ports, k, correlation, ridge,
            smallest, network, triangles, vectors, sums, outcomes,
        )  # fmt: skip
