"""Smooth maxima, means and minima of a pattern over groups of samples, and their slopes.

The field comes on an even grid with more than 26 points in its shortest period. A sample is either
a point of that grid, or is read off it by an 8 × 8 Lagrange stencil, to 1e-8. So no sample costs
anything for each antenna.

``places`` is (2, samples): a sample's point or its stencil's corner in the flat grid, and its row
of ``stencils`` or −1. A row of ``stencils`` has the weights along u, and then those along v.
"""

import math

from .dense import clear
from .jit import Complexes, Indices, Reals, kernel
from .simd import at, fma, item, load, mul, splat, store, total, zeros

WIDTH = 8
# A term this many powers of e under the largest is rounding. Without it no product underflows.
_NEGLIGIBLE = 36.0


@kernel
def read(grid: Complexes, places: Indices, stencils: Reals, out: Complexes) -> None:
    """out ← the field at each sample."""
    stride = grid.shape[1]
    for k in range(len(out)):
        place, row = item(places, k), item(places, (1, k))
        if row < 0:
            out[k] = item(grid, place)
            continue
        weights, sums = at(stencils, (row, 0)), zeros(grid, WIDTH)
        for step in range(WIDTH):
            sums = fma(weights[step], load(grid, place + step * stride, WIDTH), sums)
        out[k] = total(mul(load(weights, WIDTH, WIDTH), sums))


@kernel
def soften(
    field: Complexes, gains: Reals, starts: Indices, orders: Indices, shares: Reals, out: Reals
) -> None:
    """For each group, out[0] ← (1/p)·log Σ (gain·|y|²)^p, and out[1] ← the log of its extreme term.

    Each order p is ± a power of 2. ``shares`` ← the slope of out[0] in each |y|².
    """
    y, gain, share = at(field, 0), at(gains, 0), at(shares, 0)
    for group in range(len(orders)):
        first, last, order = starts[group], starts[group + 1], orders[group]
        sign, top = 1.0 if order > 0 else -1.0, -math.inf
        for k in range(first, last):
            share[k] = power = gain[k] * (y[k].real * y[k].real + y[k].imag * y[k].imag) + 1e-150
            top = max(top, sign * power)
        top, reach = sign * top, math.exp(-_NEGLIGIBLE / order)
        bound, inverse, whole = sign * top * reach, 1.0 / top, 0.0
        for k in range(first, last):
            power = share[k]
            if sign * power < bound:
                share[k] = 0.0
                continue
            term, left = power * inverse if order > 0 else top / power, abs(order)
            while left > 1:
                term, left = term * term, left >> 1
            whole += term
            share[k] = term * gain[k] / power
        scale = 1.0 / whole
        for k in range(first, last):
            share[k] *= scale
        out[0, group], out[1, group] = math.log(top) + math.log(whole) / order, math.log(top)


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
    """grid ← the transpose of `read`, on factor·share·ȳ with each group's factor."""
    stride = grid.shape[1]
    clear(at(grid, 0), grid.size)
    for group in range(len(factors)):
        for k in range(starts[group], starts[group + 1] if factors[group] else 0):
            if not shares[k]:
                continue
            value = (factors[group] * shares[k]) * field[k].conjugate()
            place, row = item(places, k), item(places, (1, k))
            if row < 0:
                at(grid, place)[0] += value
                continue
            weights = at(stencils, (row, 0))
            line = mul(load(weights, WIDTH, WIDTH), splat(value, WIDTH))
            for step in range(WIDTH):
                store(grid, place, fma(weights[step], line, load(grid, place, WIDTH)))
                place += stride
