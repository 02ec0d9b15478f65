"""Band-limited functions of two variables, read off a fine table at a fixed cost a point.

The stencil is 8 × 8, as in a type-2 NUFFT. Two functions are read so:

- the Gram matrix, G[m, n] = K(r_n − r_m), where K(d) = Σ w·exp(j2π·d·(u, v)) does not depend on the
  layout. Since K(−d) is the conjugate of K(d), its table covers only d_x ≥ 0;
- the far field in arbitrary directions, once the phase of the layout's centre is taken out.
"""

import math

import numpy as np
from numba import int64, uint64

from ..runtime.jit import Complexes, Indices, Reals, helper, inline, kernel, threaded
from ..runtime.simd import (
    Pointer,
    at,
    flip,
    fma,
    item,
    load,
    mul,
    prefetch,
    stack,
    store,
    total,
    zeros,
)
from ..trig import phasor

# Table points that the stencil spans on each axis: one vector of weights.
WIDTH = 8
_HALF = WIDTH // 2
# Coefficients of each weight's polynomial; the first one left out is worth 2e-13.
TERMS = 9
# Points that pass through the stages of `_look_up` together; their weights fill 8 kB.
_RUN = 64
_WEIGHTS = 2 * WIDTH * _RUN
# Points by which the weights run ahead of the sums; one to four take the same time (measured).
_AHEAD = 2


@inline
def _weigh(stencil: Reals, offset: float, out: Pointer) -> None:
    """out ← the weights. The second half mirrors the first, but for the sign of the odd powers."""
    square = offset * offset
    even = load(stencil, (TERMS - 1) * WIDTH, _HALF)
    odd = load(stencil, (TERMS - 2) * WIDTH, _HALF)
    for power in range(TERMS - 3, 0, -2):
        even = fma(square, even, load(stencil, power * WIDTH, _HALF))
        odd = fma(square, odd, load(stencil, (power - 1) * WIDTH, _HALF))
    even = fma(square, even, load(stencil, 0, _HALF))
    store(out, 0, fma(offset, odd, even))
    store(out, _HALF, flip(fma(-offset, odd, even)))


@helper
def _look_up(
    table: Complexes, stencil: Reals, x: Pointer, y: Pointer, count: int, out: Pointer
) -> None:
    """out ← the table at (x + 3, y + 3), in steps, for up to _RUN points. Overwrites x and y.

    ``stencil``, (TERMS, WIDTH), holds the weights as polynomials in the offset from the middle of a
    cell. They are found _AHEAD points before their use, while the table's rows are on their way.
    """
    columns = table.shape[1]
    corners = stack(columns, _RUN)
    weights = stack(0.0, _WEIGHTS)
    for n in range(count):
        cell_x, cell_y = np.floor(x[n]), np.floor(y[n])
        x[n] -= cell_x + 0.5
        y[n] -= cell_y + 0.5
        corners[n] = int(cell_x * columns + cell_y)
    for n in range(-_AHEAD, count):
        later = n + _AHEAD
        if later < count:
            _weigh(stencil, x[later], at(weights, 2 * WIDTH * later))
            _weigh(stencil, y[later], at(weights, 2 * WIDTH * later + WIDTH))
            for k in range(WIDTH):
                prefetch(table, corners[later] + k * columns + _HALF)
        if n >= 0:
            sums = zeros(table, WIDTH)
            own = at(weights, 2 * WIDTH * n)
            for k in range(WIDTH):
                sums = fma(own[k], load(table, corners[n] + k * columns, WIDTH), sums)
            out[n] = total(mul(load(own, WIDTH, WIDTH), sums))


@threaded
@kernel
def gram(
    part: int,
    parts: int,
    table: Complexes,
    stencil: Reals,
    scale_x: float,
    scale_y: float,
    points: Reals,
    out: Complexes,
) -> None:
    """out[m, n] ← K(r_n − r_m), for n ≥ m. The scales are the table's steps a wavelength.

    Shapes:
        table: indexed [d_x, d_y], with d = 0 in row 3 and the middle column.
        stencil: (TERMS, WIDTH).
        points: (2, N).
        out: (≥ N, ≥ N).

    Overwrites: the upper triangle of out[:N, :N].
    """
    order = points.shape[1]
    centre = table.shape[1] // 2 - (WIDTH // 2 - 1)
    x = stack(0.0, _RUN)
    y = stack(0.0, _RUN)
    sides = stack(0.0, _RUN)
    for m in range(part, order, parts):
        x0, y0 = item(points, m), item(points, order + m)
        for first in range(m, order, _RUN):
            count = min(_RUN, order - first)
            row = at(out, (m, first))
            for n in range(count):
                dx = item(points, first + n) - x0
                sides[n] = side = math.copysign(1.0, dx)
                x[n] = side * scale_x * dx
                y[n] = side * scale_y * (item(points, order + first + n) - y0) + centre
            _look_up(table, stencil, x, y, count, row)
            for n in range(count):
                row[n] = complex(row[n].real, sides[n] * row[n].imag)
        out[m, m] = out[m, m].real


@threaded
@kernel
def field(
    part: int,
    parts: int,
    table: Complexes,
    stencil: Reals,
    frame: Reals,
    u: Reals,
    v: Reals,
    out: Complexes,
) -> None:
    """out ← table(u, v)·exp(j2π·centre·(u, v)): the field in those directions.

    Shapes:
        table: indexed [u, v].
        stencil: (TERMS, WIDTH).
        frame: (2, 4), each axis' middle direction, table steps a unit, the middle's place in the
            table less 3, and the layout's centre.
        u, v, out: (M,).

    Overwrites: out.
    """
    x = stack(0.0, _RUN)
    y = stack(0.0, _RUN)
    runs = (len(u) + _RUN - 1) // _RUN
    u0 = frame[0, 0]
    scale_u = frame[0, 1]
    place_u = frame[0, 2]
    centre_x = frame[0, 3]
    v0 = frame[1, 0]
    scale_v = frame[1, 1]
    place_v = frame[1, 2]
    centre_y = frame[1, 3]
    for run in range(runs * part // parts, runs * (part + 1) // parts):
        first = _RUN * run
        count = min(_RUN, len(u) - first)
        us = at(u, first)
        vs = at(v, first)
        row = at(out, first)
        for n in range(count):
            x[n], y[n] = (us[n] - u0) * scale_u + place_u, (vs[n] - v0) * scale_v + place_v
        _look_up(table, stencil, x, y, count, row)
        for n in range(count):
            row[n] *= phasor(centre_x * us[n] + centre_y * vs[n])


# 2⁶⁴ over the golden ratio, whose multiples spread regular keys evenly over the buckets.
_SCRAMBLE = 0x9E3779B97F4A7C15


@kernel
def label_magnitudes(
    values: Reals, resolution: float, buckets: Indices, labels: Indices, magnitudes: Reals
) -> int:
    """Number the distinct values of ⌊resolution·|value|⌉, in one pass and with no sort.

    labels[k] ← the number, or its complement ~number for a negative value. magnitudes[number] ← one
    of its |value|.

    Shapes:
        values, labels, magnitudes: (K,).
        buckets: (2^n,) with 2^n > K, a hash table that is all −1 at first.

    Overwrites: buckets, labels and the start of magnitudes.
    Returns: how many numbers there are.
    """
    count = 0
    mask = len(buckets) - 1
    for k in range(len(values)):
        size = abs(values[k])
        key = int64(size * resolution + 0.5)
        mixed = uint64(key ^ (key >> 25)) * uint64(_SCRAMBLE)
        place = int64(mixed >> uint64(32)) & mask
        label = item(buckets, place)
        while label >= 0 and int64(item(magnitudes, label) * resolution + 0.5) != key:
            place = (place + 1) & mask
            label = item(buckets, place)
        if label < 0:
            buckets[place] = label = count
            magnitudes[count] = size
            count += 1
        labels[k] = ~label if values[k] < 0 else label
    return count
