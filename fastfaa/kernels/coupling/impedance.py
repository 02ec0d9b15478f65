"""Induced-EMF mutual impedance z(d) of parallel half-wave dipoles, and what is built from it.

z and z′ are analytic, so below ``REACH`` a short polynomial a piece replaces the sine and cosine
integrals. Beyond it their asymptotic series is exact to rounding.

Pairs are taken four at a time. So ``points``, the positions as x + jy, ends with four copies of the
last antenna, which carry no voltage or current.

A law from a table is a cubic spline. Each row of ``table`` is then a piece: its start + j·its end,
and four coefficients. ``guide`` holds the buckets in a wavelength, the last bucket, and the first
piece of each. For the dipoles it is one 0. If it starts with a negative number, the law depends on
the direction too, and `patches` has its form.
"""

import math

from numba import boolean

from ..dense import QUAD, STRIP, fetch_strip
from ..runtime.jit import Complexes, Indices, Reals, helper, inline, kernel, stage, threaded
from ..runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    div,
    dot,
    fma,
    fma_conj,
    item,
    join,
    load,
    minimum,
    mul,
    piecewise,
    reaches,
    splat,
    sqrt,
    stack,
    store,
    sub,
    total,
    zeros,
)
from ..trig import phasor
from .patches import values_along

# Eight complex coefficients fill one load; with 32 pieces a wavelength they leave 1e-12 Ω.
TERMS = 8
PIECES_PER_WAVELENGTH = 32
# Each table then takes 256 kB, and spans the diagonal of 8,000 antennas at half a wavelength.
REACH = 64.0
# Pairs that pass through the stages together. Short loops overlap many pairs; one long loop would
# wait on its own results.
RUN = 256
_LAST_PLACE = REACH * PIECES_PER_WAVELENGTH - 1e-12


@inline
def _tail(x: float) -> complex:
    """(Ci(x) − j·Si(x) + jπ/2)·e^{jx}, for x above 390."""
    r = 1.0 / (x * x)
    return complex(-r * (1.0 - r * (6.0 - 120.0 * r)), (1.0 - r * (2.0 - 24.0 * r)) / x)


@helper
def _far(d: float, derivative: bool) -> complex:
    s = math.sqrt(d * d + 0.25)
    centre = phasor(-d)
    ends = centre * phasor(-0.25 / (s + d))  # e^{−jks}, from s − d without cancellation
    if derivative:
        return (centre + ends) * (60.0 / d)
    k = 2.0 * math.pi
    return 30.0 * (
        2.0 * centre * _tail(k * d) + ends * (_tail(k * (s + 0.5)) + _tail(k * (s - 0.5)))
    )


@helper
def _spline(table: Pointer, guide: Pointer, distance: Pointer, count: int, out: Pointer) -> None:
    """Two short loops, for the reason given at RUN."""
    rows = stack(0, RUN)
    for first in range(0, count, RUN):
        run = min(RUN, -(-(count - first) // QUAD) * QUAD)
        for k in range(run):
            d = distance[first + k]
            row = 5 * int(guide[2 + int(min(d * guide[0], guide[1]))])
            row += 5 * (d > table[row].imag)  # the usual step, without a branch
            while d > table[row].imag:
                row += 5
            rows[k] = row
        for k in range(run):
            row = rows[k]
            x = distance[first + k] - table[row].real
            value = load(table, row + 4, 1)
            for power in range(3, 0, -1):
                value = fma(x, value, load(table, row + power, 1))
            store(out, first + k, value)


@helper
def values_at(
    table: Pointer, guide: Pointer, derivative: bool, distance: Pointer, count: int, out: Pointer
) -> None:
    """out ← z, or z′ if ``derivative``, in whole quads; ``table`` holds the same function."""
    if guide[0]:
        return _spline(table, guide, distance, count, out)
    far = False
    for k in range(0, count, QUAD):
        d = load(distance, k, QUAD)
        store(out, k, piecewise(table, TERMS, minimum(_LAST_PLACE, mul(PIECES_PER_WAVELENGTH, d))))
        far |= reaches(d, REACH)
    for k in range(count if far else 0):
        if distance[k] >= REACH:
            out[k] = _far(distance[k], derivative)


@helper
def distances_from(own: complex, points: Pointer, count: int, least: Pointer, out: Pointer) -> None:
    """out ← the distances from ``own``, which also lower the four numbers at ``least``."""
    origin = splat(own, QUAD)
    lowest = load(least, 0, QUAD)
    for k in range(0, count, QUAD):
        step = sub(load(points, k, QUAD), origin)
        d = sqrt(dot(step, step))
        store(out, k, d)
        lowest = minimum(d, lowest)
    store(least, 0, lowest)


@stage
def _values(
    table: Complexes,
    guide: Reals,
    own: complex,
    points: Pointer,
    distance: Pointer,
    count: int,
    out: Pointer,
) -> None:
    """out ← z of any law, from ``own`` to the points at these distances, in whole quads."""
    if guide[0] < 0.0:
        values_along(at(table, 0), at(guide, 0), boolean(False), own, points, count, out, out)
    else:
        values_at(at(table, 0), at(guide, 0), boolean(False), distance, count, out)


@threaded
@kernel
def law(
    part: int,
    parts: int,
    table: Complexes,
    guide: Reals,
    derivative: bool,
    distance: Reals,
    out: Complexes,
) -> None:
    """out ← z(distance), or z′ if ``derivative``.

    Shapes:
        table: (pieces, 8) for the dipoles, or (pieces, 5) for a spline, of that function.
        guide: (1,) for the dipoles, or (2 + buckets,).
        distance, out: (K,), with K ≥ 4.

    Overwrites: out.
    """
    quads = len(out) // QUAD
    first, last = QUAD * (quads * part // parts), QUAD * (quads * (part + 1) // parts)
    values_at(
        at(table, 0), at(guide, 0), derivative, at(distance, first), last - first, at(out, first)
    )
    if part == parts - 1:  # the last four may overlap the ones before
        first = len(out) - QUAD
        values_at(
            at(table, 0),
            at(guide, 0),
            derivative,
            at(distance, first),
            len(out) - first,
            at(out, first),
        )


@threaded
@kernel
def matrix(
    part: int,
    parts: int,
    table: Complexes,
    guide: Reals,
    points: Complexes,
    diagonal: complex,
    out: Complexes,
    nearest: Reals,
) -> None:
    """out[m, n] ← z(r_m − r_n), with ``diagonal`` for m = n.

    Shapes:
        table, guide: of z, as in `law` or in `patches.law`.
        points: (N + 4,).
        out: (≥ N, ≥ N).
        nearest: (N, 4), all ∞ at first. The least of row m becomes the least d_mn for n > m.

    Overwrites: out[:N, :N] and nearest.
    """
    order = len(nearest)
    distance = stack(0.0, RUN)
    values = stack(0j, RUN)
    for strip in range(STRIP * part, order, STRIP * parts):
        for m in range(strip, min(strip + STRIP, order)):
            out[m, m] = diagonal
            for first in range(m + 1, order, RUN):
                count = min(RUN, order - first)
                row = at(out, (m, first))
                own, others = item(points, m), at(points, first)
                distances_from(own, others, count, at(nearest, (m, 0)), distance)
                whole = count - count % QUAD
                if guide[0] < 0.0:  # a second call would cost more than the copy
                    _values(table, guide, own, others, distance, count, values)
                    whole = 0
                else:
                    _values(table, guide, own, others, distance, whole, row)
                    _values(table, guide, own, others, at(distance, whole), count - whole, values)
                for k in range(count - whole):
                    row[whole + k] = values[k]
        for column in range(strip + 1, order):
            fetch_strip(at(out, (column + STRIP, strip)))
            for m in range(strip, min(strip + STRIP, column)):
                store(out, (column, m), load(out, (m, column), 1))


@threaded
@kernel
def coupling(
    part: int,
    parts: int,
    table: Complexes,
    guide: Reals,
    rows: Complexes,
    out: Complexes,
    nearest: Reals,
) -> None:
    """Add Re{vᴴ·∂C/∂p·i}, as x + jy, into the rows of ``out``, which the caller then sums.

    A pair adds Re{∇z·(v̄_m·i_n + v̄_n·i_m)}, with opposite signs for its two antennas, so ∂C is
    never stored. Under a law of distance, ∇z is z′(d) along the line between them.

    Shapes:
        table, guide: of z′, as in `law`; or as in `patches.law`.
        rows: (1 + 2·beams, N + 4), the points, and then v and i of each beam, whose terms add.
        out: (blocks, N + 4), all 0 at first.
        nearest: (N, 4), as in `matrix`.

    Overwrites: out and nearest.
    """
    order = len(nearest)
    distance = stack(0.0, RUN)
    slopes, slopes_y = stack(0j, RUN), stack(0j, RUN)
    is_directional = guide[0] < 0.0
    law = at(table, 0), at(guide, 0), boolean(True)
    points = at(rows, 0)
    voltages = at(rows, (1, 0))
    currents = at(rows, (2, 0))
    for block in range(part, len(out), parts):
        sums = at(out, (block, 0))
        for m in range(block, order, len(out)):
            own = splat(points[m], QUAD)
            v = voltages[m]
            i = currents[m]
            own_sum = zeros(out, QUAD)
            for first in range(m + 1, order, RUN):
                count = min(RUN, order - first)
                distances_from(points[m], at(points, first), count, at(nearest, (m, 0)), distance)
                if is_directional:
                    values_along(*law, points[m], at(points, first), count, slopes, slopes_y)
                else:
                    values_at(*law, distance, count, slopes)
                for k in range(0, count, QUAD):
                    n = first + k
                    both = mul(v, conj(load(currents, n, QUAD)))
                    both = fma_conj(i, load(voltages, n, QUAD), both)
                    for row in range(3, len(rows), 2):
                        more_v, more_i = at(rows, (row, 0)), at(rows, (row + 1, 0))
                        both = add(both, mul(more_v[m], conj(load(more_i, n, QUAD))))
                        both = fma_conj(more_i[m], load(more_v, n, QUAD), both)
                    slope = dot(both, load(slopes, k, QUAD))
                    if is_directional:
                        term = join(slope, dot(both, load(slopes_y, k, QUAD)))
                    else:
                        slope = div(slope, load(distance, k, QUAD))
                        term = mul(slope, sub(load(points, n, QUAD), own))
                    store(sums, n, add(term, load(sums, n, QUAD)))
                    own_sum = add(own_sum, term)
            sums[m] -= total(own_sum)


@threaded
@kernel
def mutual_voltages(
    part: int,
    parts: int,
    table: Complexes,
    guide: Reals,
    rows: Complexes,
    wanted: Indices,
    out: Complexes,
) -> None:
    """out[k] ← Σ z(r_m − r_n)·i_n over n ≠ m, for m = wanted[k]. It needs no matrix.

    Shapes:
        table, guide: of z, as in `matrix`.
        rows: (2, N + 4), the points and i, padded as for `coupling`.
        wanted, out: (K,).

    Overwrites: out.
    """
    order = rows.shape[1] - QUAD
    distance = stack(0.0, RUN)
    values = stack(0j, RUN)
    least = stack(0.0, QUAD)  # not wanted here
    for k in range(QUAD):
        least[k] = 0.0
    for k in range(part, len(wanted), parts):
        m = item(wanted, k)
        sums = zeros(out, QUAD)
        for first in range(0, order, RUN):
            count = min(RUN, order - first)
            distances_from(item(rows, m), at(rows, first), count, least, distance)
            _values(table, guide, item(rows, m), at(rows, first), distance, count, values)
            if first <= m < first + count:
                values[m - first] = 0
            for n in range(0, count, QUAD):
                sums = fma(load(values, n, QUAD), load(rows, (1, first + n), QUAD), sums)
        out[k] = total(sums)
