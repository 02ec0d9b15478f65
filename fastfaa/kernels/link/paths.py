"""The field-response model: the waves B[l, n] = exp(j2π(u_l·x_n + v_l·y_n)), and the gains Σ."""

import math
from typing import NamedTuple

from ..dense import QUAD
from ..runtime.jit import helper
from ..runtime.simd import (
    Pointer,
    conj,
    dot,
    fma,
    join,
    keep_small,
    load,
    splat,
    store,
    times_j,
    zeros,
)
from ..trig import LANES, cosines_and_sines
from .matrices import IN_USE, Matrix, add_row, new_matrix, new_reals, row, zero_matrix


class Paths(NamedTuple):
    """One draw.

    Row r of ``gains`` weighs the departures from r·``step`` on. So the step is 0 for a full Σ, 1
    for a diagonal one, and L for users with L paths each, who have no arrivals.
    """

    departures: Pointer
    n_departures: int
    arrivals: Pointer
    gains: Matrix
    step: int


@helper
def waves(directions: Pointer, paths: int, points: Pointer, count: int, work: Pointer) -> Matrix:
    """B. The points are read in whole quads."""
    keep_small()
    out = new_matrix(work, paths + 1, count)  # the last vector may run into a spare row
    size = paths * out.stride
    used = work[IN_USE]
    turns = new_reals(work, size + QUAD)
    store(turns, size, zeros(turns, QUAD))
    for path in range(paths):
        for n in range(0, count, QUAD):
            direction = splat(directions[path], QUAD)  # with no points there may be no directions
            store(turns, path * out.stride + n, dot(direction, load(points, n, QUAD)))
    for k in range(0, size, LANES):
        cosines, sines = cosines_and_sines(load(turns, k, LANES))
        store(out.data, k, join(cosines, sines))
    for n in range(count, out.stride):
        for path in range(paths):
            row(out, path)[n] = 0.0
    work[IN_USE] = used
    return Matrix(out.data, paths, count, out.stride)


@helper
def add_wave_gradient(directions: Pointer, b: Matrix, slope: Matrix, gradient: Pointer) -> None:
    """Add what a slope in B makes of ∂B/∂x = j2π·u·B and ∂B/∂y = j2π·v·B, in whole quads."""
    keep_small()
    for n in range(0, b.columns, QUAD):
        sums = load(gradient, n, QUAD)
        for path in range(b.rows):
            turned = times_j(load(row(b, path), n, QUAD))
            along = dot(conj(load(row(slope, path), n, QUAD)), turned)
            direction = directions[path]
            scaled = complex(4.0 * math.pi * direction.real, 4.0 * math.pi * direction.imag)
            sums = fma(along, splat(scaled, QUAD), sums)
        store(gradient, n, sums)


@helper
def scattered(paths: Paths, b: Matrix, work: Pointer) -> Matrix:
    """Σ·B."""
    keep_small()
    gains = paths.gains
    out = new_matrix(work, gains.rows, b.columns)
    for r in range(gains.rows):
        for n in range(0, b.columns, QUAD):
            sums = zeros(b.data, QUAD)
            for k in range(gains.columns):
                sums = fma(row(gains, r)[k], load(row(b, r * paths.step + k), n, QUAD), sums)
            store(row(out, r), n, sums)
    return out


@helper
def scattered_back(paths: Paths, slope: Matrix, work: Pointer) -> Matrix:
    """Σᵀ·S: the slope in B, from that in Σ·B."""
    keep_small()
    gains = paths.gains
    out = zero_matrix(work, paths.n_departures, slope.columns)
    for r in range(gains.rows):
        for k in range(gains.columns):
            add_row(row(out, r * paths.step + k), row(gains, r)[k], row(slope, r), slope.columns)
    return out
