"""Smooth maxima, means and minima of a pattern over groups of samples, and their slopes.

The field comes on an even grid with more than 26 points in its shortest period. A sample is either
a point of that grid, or is read off it by an 8 × 8 Lagrange stencil, to 1e-8. So no sample costs
anything for each antenna.

``places`` is (2, samples): a sample's point or its stencil's corner in the flat grid, and its row
of ``stencils`` or −1. A row of ``stencils`` has the weights along u, and then those along v.
"""

import math

from ..dense import clear
from ..runtime.jit import Complexes, Indices, Reals, kernel
from ..runtime.simd import at, fma, item, load, mul, splat, store, total, zeros

# Grid points that the stencil spans on each axis: one vector of weights.
WIDTH = 8
# A term this many powers of e under the largest is rounding. Without it no product underflows.
_NEGLIGIBLE = 36.0


@kernel
def read(grid: Complexes, places: Indices, stencils: Reals, out: Complexes) -> None:
    """out[k] ← the grid at sample k: its own point, or Σ w_p·w_q·grid[corner + (p, q)].

    Shapes:
        grid: the padded grid, indexed [u, v].
        places: (2, K).
        stencils: (samples off the grid, 2·WIDTH).
        out: (K,).

    Overwrites: out.
    """
    stride = grid.shape[1]
    for k in range(len(out)):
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
    """For each group, out[0] ← (1/p)·log Σ (gain·|y|²)^p, and out[1] ← the log of its extreme term.

    ``shares`` ← the derivative of out[0] in each |y|².

    Shapes:
        field, gains, shares: (K,).
        starts: (groups + 1,), where each group begins, and then K.
        orders: (groups,), each p, which is ± a power of 2.
        out: (2, groups).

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
        out[0, group] = math.log(top) + math.log(whole) / order
        out[1, group] = math.log(top)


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
