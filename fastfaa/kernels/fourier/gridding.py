"""Trade antennas anywhere for equivalent currents on a coarse mesh, as a type-1 NUFFT does.

Each antenna spreads over 16 × 16 nodes. The mesh then radiates the antennas' field, times the
stencil's transform, which `grid.transform` divides out. So the cost of a field is a fixed amount an
antenna, plus an amount that does not depend on their number.
"""

import numpy as np

from ..dense import clear
from ..runtime.jit import Complexes, Indices, Reals, kernel
from ..runtime.simd import REGISTER_BYTES, at, fma, item, load, mul, splat, store, total, zeros

# Nodes that the stencil spans on each axis, for an error near 1e-14.
WIDTH = 16
# Coefficients of each weight's polynomial: the first one left out is under 1e-14.
TERMS = 14
# Nodes of a row that `gather` sums at a time: its two sums then fill eight registers.
_STRIP = 4 * REGISTER_BYTES // 16


@kernel
def locate(points: Reals, frame: Reals, stencil: Reals, corners: Indices, weights: Reals) -> bool:
    """For each antenna and axis, find its first node, and the stencil w and its slope at the nodes.

    Shapes:
        points: (2, N).
        frame: (2, 4), each axis' centre, half extent, nodes a wavelength and node count.
        stencil: (TERMS, WIDTH), the weights as polynomials in the offset from the middle of a cell.
        corners: (2, N).
        weights: (2, N, 2·WIDTH), the values and then the slopes.

    Overwrites: corners and weights.
    Returns: False if an antenna lies outside the frame.
    """
    for axis in range(2):
        centre = frame[axis, 0]
        reach = frame[axis, 1]
        scale = frame[axis, 2]
        nodes = frame[axis, 3]
        for n in range(points.shape[1]):
            distance = item(points, (axis, n)) - centre
            if not abs(distance) <= reach:
                return False
            place = distance * scale + 0.5 * (nodes - WIDTH + 1)
            cell = np.floor(place)
            corners[axis, n] = int(cell)
            offset = place - cell - 0.5
            value = load(stencil, (TERMS - 1, 0), WIDTH)
            slope = zeros(stencil, WIDTH)
            for power in range(TERMS - 2, -1, -1):
                slope = fma(offset, slope, value)
                value = fma(offset, value, load(stencil, WIDTH * power, WIDTH))
            store(weights, (axis, n, 0), value)
            store(weights, (axis, n, WIDTH), mul(scale, slope))
    return True


@kernel
def spread(corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes) -> None:
    """mesh[p, q] ← Σ_n currents[n]·w(x_n − p)·w(y_n − q): the equivalent currents.

    Shapes:
        corners, weights: from `locate`.
        currents: (N,).
        mesh: (nodes in x, nodes in y).

    Overwrites: mesh.
    """
    stride = mesh.shape[1]
    clear(at(mesh, 0), mesh.size)
    for n in range(corners.shape[1]):
        first = item(corners, (0, n)) * stride + item(corners, (1, n))
        row = mul(load(weights, (1, n, 0), WIDTH), splat(item(currents, n), WIDTH))
        for k in range(WIDTH):
            store(mesh, first, fma(item(weights, (0, n, k)), row, load(mesh, first, WIDTH)))
            first += stride


@kernel
def gather(corners: Indices, weights: Reals, mesh: Complexes, out: Complexes) -> None:
    """out[0, n] ← Σ mesh[p, q]·w(x_n − p)·w(y_n − q); out[1:] ← its derivatives in x_n and y_n.

    Shapes:
        corners, weights: from `locate`.
        mesh: (nodes in x, nodes in y).
        out: (3, N).

    Overwrites: out.
    """
    stride = mesh.shape[1]
    for n in range(corners.shape[1]):
        first = item(corners, (0, n)) * stride + item(corners, (1, n))
        field = along_x = along_y = zeros(mesh, _STRIP)
        for q in range(0, WIDTH, _STRIP):
            value = slope = zeros(mesh, _STRIP)
            for k in range(WIDTH):
                row = load(mesh, first + k * stride + q, _STRIP)
                value = fma(item(weights, (0, n, k)), row, value)
                slope = fma(item(weights, (0, n, WIDTH + k)), row, slope)
            along = load(weights, (1, n, q), _STRIP)
            field = fma(along, value, field)
            along_x = fma(along, slope, along_x)
            along_y = fma(load(weights, (1, n, WIDTH + q), _STRIP), value, along_y)
        out[0, n] = total(field)
        out[1, n] = total(along_x)
        out[2, n] = total(along_y)


# The same along one axis, for antennas on a line.
#
# The mesh is one period of an FFT, so a stencil that runs past its end goes on in a rim, which the
# caller folds back.


@kernel
def locate_on_line(
    places: Reals, period: int, stencil: Reals, corners: Indices, weights: Reals
) -> None:
    """For each antenna, find its first node, and the stencil w and its slope at the nodes.

    Shapes:
        places: (N,), counted in nodes.
        stencil: (TERMS, WIDTH), as in `locate`.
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
def spread_on_line(corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes) -> None:
    """mesh[p] ← Σ_n currents[n]·w(x_n − p), with the rim folded onto the period's start.

    Shapes:
        corners, weights: from `locate_on_line`.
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
def gather_on_line(corners: Indices, weights: Reals, mesh: Complexes, out: Complexes) -> None:
    """out[0, n] ← Σ_p mesh[p]·w(x_n − p), and out[1, n] ← its derivative in x_n, counted in nodes.

    Shapes:
        corners, weights: from `locate_on_line`.
        mesh: (period + WIDTH,).
        out: (2, N).

    Overwrites: out, and the mesh's rim with the period's start.
    """
    store(mesh, len(mesh) - WIDTH, load(mesh, 0, WIDTH))
    for n in range(len(corners)):
        nodes = load(mesh, item(corners, n), WIDTH)
        out[0, n] = total(mul(load(weights, (n, 0), WIDTH), nodes))
        out[1, n] = total(mul(load(weights, (n, WIDTH), WIDTH), nodes))
