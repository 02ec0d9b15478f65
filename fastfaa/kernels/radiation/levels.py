"""Smooth maxima, means and minima of a pattern over groups of samples, and their slopes.

The field comes on an even grid with more than 26 points in its shortest period. A sample is either
a point of that grid, or is read off it by an 8 × 8 Lagrange stencil, to 1e-8. So no sample costs
anything for each antenna.

``places`` is (2, samples): a sample's point or its stencil's corner in the flat grid, and its row
of ``stencils`` or −1. A row of ``stencils`` has the weights along u, and then those along v.
"""

import math

from numba import int64

from ..dense import clear
from ..fourier.grid import transform
from ..fourier.gridding import gather, spread
from ..runtime.jit import Complexes, Indices, Reals, kernel, threaded
from ..runtime.simd import at, fma, item, load, mul, splat, store, total, zeros

# Grid points that the stencil spans on each axis: one vector of weights.
WIDTH = 8
# A term this many powers of e under the largest is rounding. Without it no product underflows.
_NEGLIGIBLE = 36.0


@kernel
def read(
    grid: Complexes, starts: Indices, places: Indices, stencils: Reals, out: Complexes
) -> None:
    """out[k] ← the grid at sample k: its own point, or Σ w_p·w_q·grid[corner + (p, q)].

    Shapes:
        grid: the padded grid, indexed [u, v].
        starts: (groups + 1,), of the groups that are read, as in `smooth_levels`.
        places: (2, K).
        stencils: (samples off the grid, 2·WIDTH).
        out: (K,).

    Overwrites: out.
    """
    stride = grid.shape[1]
    for k in range(starts[0], starts[len(starts) - 1]):
        place = item(places, k)
        row = item(places, (1, k))
        if row < 0:
            out[k] = item(grid, place)
            continue
        weights = at(stencils, (row, 0))
        sums = zeros(grid, WIDTH)
        for step in range(WIDTH):
            sums = fma(weights[step], load(grid, place + step * stride, WIDTH), sums)
        out[k] = total(mul(load(weights, WIDTH, WIDTH), sums))


@kernel
def smooth_levels(
    field: Complexes, gains: Reals, starts: Indices, orders: Indices, shares: Reals, out: Reals
) -> None:
    """For each group, out ← (1/p)·log Σ (gain·|y|²)^p, and the log of its extreme term.

    ``shares`` ← the derivative of the first in each |y|².

    Shapes:
        field, gains, shares: (K,).
        starts: (groups + 1,), where each group begins, and where the last ends.
        orders: (groups,), each p, which is ± a power of 2.
        out: (groups, 2).

    Overwrites: shares and out.
    """
    y = at(field, 0)
    gain = at(gains, 0)
    share = at(shares, 0)
    for group in range(len(orders)):
        first = starts[group]
        last = starts[group + 1]
        order = orders[group]
        sign = 1.0 if order > 0 else -1.0
        top = -math.inf
        for k in range(first, last):
            share[k] = power = gain[k] * (y[k].real * y[k].real + y[k].imag * y[k].imag) + 1e-150
            top = max(top, sign * power)
        top = sign * top
        reach = math.exp(-_NEGLIGIBLE / order)
        bound = sign * top * reach
        inverse = 1.0 / top
        whole = 0.0
        for k in range(first, last):
            power = share[k]
            if sign * power < bound:
                share[k] = 0.0
                continue
            term = power * inverse if order > 0 else top / power
            left = abs(order)
            while left > 1:
                term = term * term
                left = left >> 1
            whole += term
            share[k] = term * gain[k] / power
        scale = 1.0 / whole
        for k in range(first, last):
            share[k] *= scale
        out[group, 0] = math.log(top) + math.log(whole) / order
        out[group, 1] = math.log(top)


@kernel
def raise_samples(field: Complexes, margins: Reals, within: float, out: Complexes) -> None:
    """out ← the amplitude √(|y|² + (w·m)²) + (1 − w)·m, for a margin m and w = ``within``.

    Shapes:
        field, margins, out: (K,).

    Overwrites: out.
    """
    y = at(field, 0)
    margin = at(margins, 0)
    raised = at(out, 0)
    for k in range(len(out)):
        inner = within * margin[k]
        root = math.sqrt(y[k].real * y[k].real + y[k].imag * y[k].imag + inner * inner)
        raised[k] = complex(root + margin[k] - inner, 0.0)


@kernel
def raised_slopes(
    raised: Complexes, margins: Reals, within: float, shares: Reals, out: Reals
) -> None:
    """From ``shares`` in the squares of `raise_samples`, to those in |y|², and in the margins.

    Shapes:
        raised, margins, shares, out: (K,).

    Overwrites: shares, and out with those in the margins.
    """
    amplitude = at(raised, 0)
    margin = at(margins, 0)
    share = at(shares, 0)
    in_margin = at(out, 0)
    for k in range(len(out)):
        root = amplitude[k].real - (1.0 - within) * margin[k] + 1e-150
        share[k] *= amplitude[k].real / root
        in_margin[k] = 2.0 * share[k] * (within * within * margin[k] + (1.0 - within) * root)


@kernel
def write(
    field: Complexes,
    shares: Reals,
    starts: Indices,
    factors: Reals,
    places: Indices,
    stencils: Reals,
    grid: Complexes,
) -> None:
    """grid ← the transpose of `read`, applied to factor·share·ȳ with each group's factor.

    Shapes:
        field, shares: (K,).
        starts: (groups + 1,).
        factors: (groups,).
        places: (2, K).
        stencils: (samples off the grid, 2·WIDTH).
        grid: the padded grid.

    Overwrites: grid.
    """
    stride = grid.shape[1]
    clear(at(grid, 0), grid.size)
    for group in range(len(factors)):
        for k in range(starts[group], starts[group + 1] if factors[group] else 0):
            if not shares[k]:
                continue
            value = (factors[group] * shares[k]) * field[k].conjugate()
            place = item(places, k)
            row = item(places, (1, k))
            if row < 0:
                at(grid, place)[0] += value
                continue
            weights = at(stencils, (row, 0))
            line = mul(load(weights, WIDTH, WIDTH), splat(value, WIDTH))
            for step in range(WIDTH):
                store(grid, place, fma(weights[step], line, load(grid, place, WIDTH)))
                place += stride


# The whole way between the antennas and the levels, for several beams of one layout.
#
# Each part of the work takes whole beams, and has a mesh, a middle and a grid of its own. Those and
# the waves are as in `fourier.grid.transform`, for a square grid of ``size``. The groups of a beam
# run from one of ``firsts`` to the next.


@threaded
@kernel
def levels_of_beams(
    part: int,
    parts: int,
    corners: Indices,
    weights: Reals,
    x_waves: Reals,
    y_waves: Reals,
    size: int,
    meshes: Complexes,
    middles: Complexes,
    grids: Complexes,
    firsts: Indices,
    starts: Indices,
    places: Indices,
    stencils: Reals,
    field: Complexes,
    shares: Reals,
    gains: Reals,
    currents: Complexes,
    orders: Indices,
    out: Reals,
) -> None:
    """For each beam: `spread`, the sums out to the grid, `read` and `smooth_levels`.

    Shapes:
        corners, weights, x_waves, y_waves: as in `spread` and `transform`.
        meshes, middles, grids: (beams, ...).
        firsts: (beams + 1,).
        starts, places, stencils, field, shares, gains, orders, out: of all the beams' groups.
        currents: (beams, N).

    Overwrites: meshes, middles, grids, field, shares and out.
    """
    for beam in range(part, len(currents), parts):
        mesh, middle, grid = meshes[part], middles[part], grids[part]
        first, last = firsts[beam], firsts[beam + 1]
        own = starts[first : last + 1]
        spread(corners, weights, currents[beam], mesh)
        transform(int64(0), int64(1), x_waves, mesh.shape[0], size, mesh, middle)
        transform(int64(0), int64(1), y_waves, mesh.shape[1], size, middle, grid)
        read(grid, own, places, stencils, field)
        smooth_levels(field, gains, own, orders[first:last], shares, out[first:last])


@threaded
@kernel
def adjoints_of_beams(
    part: int,
    parts: int,
    corners: Indices,
    weights: Reals,
    x_waves: Reals,
    y_waves: Reals,
    size: int,
    meshes: Complexes,
    middles: Complexes,
    grids: Complexes,
    firsts: Indices,
    starts: Indices,
    places: Indices,
    stencils: Reals,
    field: Complexes,
    shares: Reals,
    factors: Reals,
    out: Complexes,
) -> None:
    """For each beam: `write`, the sums in to the mesh, and `gather`.

    Shapes:
        corners, weights, x_waves, y_waves: as in `gather` and `transform`.
        meshes, middles, grids: (beams, ...).
        firsts: (beams + 1,).
        starts, places, stencils, field, shares, factors: of all the beams' groups.
        out: (beams, 3, N).

    Overwrites: meshes, middles, grids and out.
    """
    for beam in range(part, len(out), parts):
        mesh, middle, grid = meshes[part], middles[part], grids[part]
        first, last = firsts[beam], firsts[beam + 1]
        write(field, shares, starts[first : last + 1], factors[first:last], places, stencils, grid)
        transform(int64(0), int64(1), x_waves, size, mesh.shape[0], grid, middle)
        transform(int64(0), int64(1), y_waves, size, mesh.shape[1], middle, mesh)
        gather(corners, weights, mesh, out[beam])
