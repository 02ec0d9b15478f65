"""Trade antennas anywhere for equivalent currents on a coarse mesh, as a type-1 NUFFT does.

Each antenna spreads over 16 × 16 nodes. The mesh then radiates the antennas' field, times the
stencil's transform, which `grid.transform` divides out. So the cost of a field is a fixed amount an
antenna, plus an amount that does not depend on their number.
"""

import numpy as np

from .dense import clear
from .jit import Complexes, Indices, Reals, kernel
from .simd import at, fma, item, load, mul, splat, store, total, zeros

WIDTH = 16
# Coefficients of each weight's polynomial: the first one left out is under 1e-14.
TERMS = 14


@kernel
def locate(points: Reals, frame: Reals, stencil: Reals, corners: Indices, weights: Reals) -> bool:
    """Find each antenna's nodes and weights. False if an antenna lies outside the frame.

    ``points`` is (2, N). A row of ``frame`` is an axis' centre, half extent, nodes a wavelength
    and node count. ``corners`` is (2, N), and ``weights`` (2, N, 2·WIDTH): values, then slopes.
    """
    for axis in range(2):
        centre, reach, scale, nodes = frame[axis, 0], frame[axis, 1], frame[axis, 2], frame[axis, 3]
        for n in range(points.shape[1]):
            distance = item(points, (axis, n)) - centre
            if not abs(distance) <= reach:
                return False
            place = distance * scale + 0.5 * (nodes - WIDTH + 1)
            cell = np.floor(place)
            corners[axis, n], offset = int(cell), place - cell - 0.5
            value, slope = load(stencil, (TERMS - 1, 0), WIDTH), zeros(stencil, WIDTH)
            for power in range(TERMS - 2, -1, -1):
                slope = fma(offset, slope, value)
                value = fma(offset, value, load(stencil, WIDTH * power, WIDTH))
            store(weights, (axis, n, 0), value)
            store(weights, (axis, n, WIDTH), mul(scale, slope))
    return True


@kernel
def spread(corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes) -> None:
    """mesh ← the equivalent currents."""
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
    """out, (3, N) ← the mesh interpolated at each antenna, and its derivatives in x and in y."""
    stride = mesh.shape[1]
    for n in range(corners.shape[1]):
        first = item(corners, (0, n)) * stride + item(corners, (1, n))
        value = slope = zeros(mesh, WIDTH)
        for k in range(WIDTH):
            row = load(mesh, first + k * stride, WIDTH)
            value = fma(item(weights, (0, n, k)), row, value)
            slope = fma(item(weights, (0, n, WIDTH + k)), row, slope)
        along = load(weights, (1, n, 0), WIDTH)
        out[0, n], out[1, n] = total(mul(along, value)), total(mul(along, slope))
        out[2, n] = total(mul(load(weights, (1, n, WIDTH), WIDTH), value))
