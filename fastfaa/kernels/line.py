"""`gridding` along one axis: antennas on a line against equivalent currents on an even mesh.

The mesh is one period of an FFT, so a stencil that runs past its end goes on in a rim, which the
caller folds back.
"""

import numpy as np

from .dense import clear
from .gridding import TERMS, WIDTH
from .runtime.jit import Complexes, Indices, Reals, kernel
from .runtime.simd import at, fma, item, load, mul, splat, store, total, zeros


@kernel
def locate(places: Reals, period: int, stencil: Reals, corners: Indices, weights: Reals) -> None:
    """For each antenna, find its first node, and the stencil w and its slope at the nodes.

    Shapes:
        places: (N,), counted in nodes.
        stencil: (TERMS, WIDTH), as in `gridding.locate`.
        corners: (N,), each within the period.
        weights: (N, 2·WIDTH), the values and then the slopes.

    Overwrites: corners and weights.
    """
    for n in range(len(places)):
        place = item(places, n) - 0.5 * (WIDTH - 2)
        cell = np.floor(place)
        corners[n] = int(cell) % period
        offset = place - cell - 0.5
        value = load(stencil, (TERMS - 1, 0), WIDTH)
        slope = zeros(stencil, WIDTH)
        for power in range(TERMS - 2, -1, -1):
            slope = fma(offset, slope, value)
            value = fma(offset, value, load(stencil, WIDTH * power, WIDTH))
        store(weights, (n, 0), value)
        store(weights, (n, WIDTH), slope)


@kernel
def spread(corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes) -> None:
    """mesh[p] ← Σ_n currents[n]·w(x_n − p), with the rim folded onto the period's start.

    Shapes:
        corners, weights: from `locate`.
        currents: (N,).
        mesh: (period + WIDTH,), with a period that is a multiple of 4, and at least WIDTH.

    Overwrites: mesh.
    """
    clear(at(mesh, 0), len(mesh))
    for n in range(len(corners)):
        first = item(corners, n)
        own = splat(item(currents, n), WIDTH)
        store(mesh, first, fma(load(weights, (n, 0), WIDTH), own, load(mesh, first, WIDTH)))
    store(mesh, 0, fma(1.0, load(mesh, len(mesh) - WIDTH, WIDTH), load(mesh, 0, WIDTH)))


@kernel
def gather(corners: Indices, weights: Reals, mesh: Complexes, out: Complexes) -> None:
    """out[0, n] ← Σ_p mesh[p]·w(x_n − p), and out[1, n] ← its derivative in x_n, counted in nodes.

    Shapes:
        corners, weights: from `locate`.
        mesh: (period + WIDTH,).
        out: (2, N).

    Overwrites: out, and the mesh's rim with the period's start.
    """
    store(mesh, len(mesh) - WIDTH, load(mesh, 0, WIDTH))
    for n in range(len(corners)):
        nodes = load(mesh, item(corners, n), WIDTH)
        out[0, n] = total(mul(load(weights, (n, 0), WIDTH), nodes))
        out[1, n] = total(mul(load(weights, (n, WIDTH), WIDTH), nodes))
