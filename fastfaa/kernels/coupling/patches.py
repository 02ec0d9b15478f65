"""A mutual impedance that depends on the step dx + j·dy, from polynomial patches g(p, q).

For a map, (p, q) is ±(dx, dy), with q ≥ 0. For wires, z = p·e^{−jkσ}·g(p, q), in the coordinates of
`_coupling.patches.wire_tables`, in which g is smooth from the wires out to any distance.

``table`` is (patches·rows, 8): a patch has a row for each power of p, and a column for each of q.
``guide`` has the entries named below, and then the two axes. An axis has its start, its buckets in
a unit and the last of them, and each bucket's place in what follows: each cell's start, end
and 1/width, and the rows of the table that it skips. The places and the rows are integers.
"""

import math

from ..dense import QUAD
from ..runtime.jit import Complexes, Reals, helper, inline, kernel, threaded
from ..runtime.simd import (
    Pointer,
    add,
    at,
    div,
    fma,
    join,
    keep_small,
    load,
    minimum,
    mul,
    part_of,
    polynomials,
    splat,
    sqrt,
    stack,
    store,
    sub,
    times_j,
    viewed,
)
from ..runtime.vector_ir import Vector
from ..trig import LANES, cosines_and_sines

TERMS = 8
# The first entry of a guide is negative, which tells it from that of a law of distance.
KIND, ROWS, FOCUS, COSINE, SINE, Q_AXIS, P_AXIS = range(7)
OF_A_MAP, OF_WIRES = -1.0, -2.0
# Steps that pass through the stages together, each of which is a short loop, so that many steps
# overlap; and the room for one more vector.
_RUN = 64
_ROOM = _RUN + LANES
_ROWS_ROOM = TERMS * (_RUN + 1)
# The rows of `_elliptic`'s results.
_P, _Q, _WHOLE_P, _SIGMA_X, _SIGMA_Y, _Q_X, _Q_Y, _ALL_ROWS = range(0, 8 * _ROOM, _ROOM)


@inline
def _locate(axis: Pointer, count: int, places: Pointer, cells: Pointer, rates: Pointer) -> None:
    """Each place becomes a share of its cell, with that derivative. The end cells go on beyond."""
    whole = viewed(axis, 0)
    zero, last = splat(0.0, LANES), splat(axis[2], LANES)
    for k in range(0, count, LANES):
        below = mul(axis[1], sub(splat(axis[0], LANES), load(places, k, LANES)))
        store(rates, k, minimum(sub(zero, minimum(below, zero)), last))
    for k in range(count):
        x = places[k]
        cell = whole[3 + int(rates[k])]
        while x > axis[cell + 1]:
            cell += 4
        cells[k], rates[k] = whole[cell + 3], axis[cell + 2]
        places[k] = (x - axis[cell]) * axis[cell + 2]


@inline
def _row(row: Pointer, p: float, value: Vector, slope: Vector) -> tuple[Vector, Vector]:
    """One step of Horner's rule, for a polynomial and its derivative."""
    return fma(p, value, load(row, 0, TERMS)), fma(p, slope, value)


@inline
def _in_p(patch: Pointer, rows: int, p: float) -> tuple[Vector, Vector]:
    """A patch of 4 or 8 rows as a polynomial in q; and that one's derivative in p."""
    slope = load(patch, (rows - 1) * TERMS, TERMS)
    value = fma(p, slope, load(patch, (rows - 2) * TERMS, TERMS))
    if rows == TERMS:
        value, slope = _row(at(patch, 5 * TERMS), p, value, slope)
        value, slope = _row(at(patch, 4 * TERMS), p, value, slope)
        value, slope = _row(at(patch, 3 * TERMS), p, value, slope)
        value, slope = _row(at(patch, 2 * TERMS), p, value, slope)
    value, slope = _row(at(patch, TERMS), p, value, slope)
    return _row(patch, p, value, slope)


@inline
def _elliptic(
    guide: Pointer, derivative: bool, steps: Pointer, count: int, out: Pointer, waves: Pointer
) -> None:
    """out ← p and q, and the gradients of σ and q if ``derivative``; waves ← p·e^{−jkσ}."""
    along_x, along_y = splat(guide[COSINE], LANES), splat(guide[SINE], LANES)
    focus, one = splat(guide[FOCUS], LANES), splat(1.0, LANES)
    for k in range(0, count, LANES):
        step = load(steps, k, LANES)
        dx, dy = part_of(step, 0), part_of(step, 1)
        along = fma(along_x, dx, mul(along_y, dy))
        across = sub(mul(along_x, dy), mul(along_y, dx))
        square = fma(across, across, splat(1e-30, LANES))
        ahead, behind = sub(along, focus), add(along, focus)
        first, second = sqrt(fma(ahead, ahead, square)), sqrt(fma(behind, behind, square))
        sigma = mul(0.5, add(first, second))
        inverse = div(one, sigma)
        p = div(one, add(sigma, sub(one, focus)))
        cosine = mul(along, inverse)
        store(out, _P + k, p)
        store(out, _Q + k, mul(cosine, cosine))
        cosines, sines = cosines_and_sines(mul(-1.0, sigma))
        store(waves, k, join(mul(p, cosines), mul(p, sines)))
        if derivative:  # ∇σ is (σ·step − focus²·cosine·bearing) over the two distances' product
            share = div(one, mul(first, second))
            outward, back = mul(share, sigma), mul(mul(share, cosine), mul(focus, focus))
            sigma_x = sub(mul(outward, dx), mul(back, along_x))
            sigma_y = sub(mul(outward, dy), mul(back, along_y))
            twice = mul(add(cosine, cosine), inverse)
            store(out, _WHOLE_P + k, p)
            store(out, _SIGMA_X + k, sigma_x)
            store(out, _SIGMA_Y + k, sigma_y)
            store(out, _Q_X + k, mul(twice, sub(along_x, mul(cosine, sigma_x))))
            store(out, _Q_Y + k, mul(twice, sub(along_y, mul(cosine, sigma_y))))


@helper
def values_along(
    table: Pointer,
    guide: Pointer,
    derivative: bool,
    own: complex,
    points: Pointer,
    count: int,
    out: Pointer,
    out_y: Pointer,
) -> None:
    """For the steps from ``own`` to the points, in whole quads: out ← z; or ∂z/∂dx, with ∂z/∂dy."""
    keep_small()
    steps, waves = stack(0j, _ROOM), stack(0j, _ROOM)
    coordinates = stack(0.0, _ALL_ROWS)
    ps, qs, signs = at(coordinates, _P), at(coordinates, _Q), at(coordinates, _SIGMA_X)
    p_cells, q_cells = stack(0, _RUN), stack(0, _RUN)
    p_rates, q_rates = stack(0.0, _ROOM), stack(0.0, _ROOM)
    # For each step, the polynomial in q at its p; and that one's derivative in p, and in q.
    in_q, of_p, of_q = stack(0j, _ROWS_ROOM), stack(0j, _ROWS_ROOM), stack(0j, _ROWS_ROOM)
    counting = stack(0.0, _ROOM)
    for k in range(TERMS + 1):
        counting[k] = k % TERMS
    are_wires, rows = guide[KIND] == OF_WIRES, int(guide[ROWS])
    for first in range(0, count, _RUN):
        run = min(_RUN, -(-(count - first) // QUAD) * QUAD)
        for k in range(0, run, QUAD):
            store(steps, k, sub(load(points, first + k, QUAD), splat(own, QUAD)))
        store(steps, run, load(steps, 0, QUAD))
        if are_wires:
            _elliptic(guide, derivative, steps, run, coordinates, waves)
        else:
            for k in range(run):
                signs[k] = math.copysign(1.0, steps[k].imag)
                ps[k], qs[k] = signs[k] * steps[k].real, abs(steps[k].imag)
        _locate(at(guide, P_AXIS), run, ps, p_cells, p_rates)
        _locate(at(guide, int(guide[Q_AXIS])), run, qs, q_cells, q_rates)
        for k in range(run):
            patch = at(table, (p_cells[k] + q_cells[k]) * TERMS)
            if derivative:
                value, slope = _in_p(patch, rows, ps[k])
                store(of_p, k * TERMS, slope)
            else:
                value, _ = _in_p(patch, rows, ps[k])
            store(in_q, k * TERMS, value)

        in_q[run * TERMS] = 0.0
        for k in range(run if derivative else 0):
            store(of_q, k * TERMS, mul(load(counting, 1, TERMS), load(in_q, k * TERMS + 1, TERMS)))
        for k in range(0, run, QUAD):
            place = load(qs, k, QUAD)
            g = polynomials(at(in_q, k * TERMS), TERMS, place)
            if not derivative:
                store(out, first + k, mul(load(waves, k, QUAD), g) if are_wires else g)
                continue
            in_x = mul(load(p_rates, k, QUAD), polynomials(at(of_p, k * TERMS), TERMS, place))
            in_y = mul(load(q_rates, k, QUAD), polynomials(at(of_q, k * TERMS), TERMS, place))
            if are_wires:  # the chain rule, with dp/dσ = −p²
                wave, p = load(waves, k, QUAD), load(coordinates, _WHOLE_P + k, QUAD)
                falling = fma(2 * math.pi, times_j(g), mul(p, fma(p, in_x, g)))
                by_sigma, by_q = mul(wave, falling), mul(wave, in_y)
                in_x = mul(load(coordinates, _Q_X + k, QUAD), by_q)
                in_x = sub(in_x, mul(load(coordinates, _SIGMA_X + k, QUAD), by_sigma))
                in_y = mul(load(coordinates, _Q_Y + k, QUAD), by_q)
                in_y = sub(in_y, mul(load(coordinates, _SIGMA_Y + k, QUAD), by_sigma))
            else:
                in_x, in_y = mul(load(signs, k, QUAD), in_x), mul(load(signs, k, QUAD), in_y)
            store(out, first + k, in_x)
            store(out_y, first + k, in_y)


@threaded
@kernel
def law(
    part: int, parts: int, table: Complexes, guide: Reals, steps: Complexes, out: Complexes
) -> None:
    """out ← z(steps) in one row, or its derivatives in dx and in dy in two.

    Shapes:
        table: (patches·rows, 8).
        guide: (any,).
        steps: (K,), with K a multiple of 4.
        out: (1 or 2, K).

    Overwrites: out.
    """
    quads = len(steps) // QUAD
    first, last = QUAD * (quads * part // parts), QUAD * (quads * (part + 1) // parts)
    results = at(out, (0, first)), at(out, (len(out) - 1, first))
    derivative = len(out) > 1
    values_along(
        at(table, 0), at(guide, 0), derivative, 0j, at(steps, first), last - first, *results
    )
