"""Induced-EMF mutual impedance z(d) of parallel half-wave dipoles, and what is built from it.

z and z′ are analytic, so below ``REACH`` a short polynomial a piece replaces the sine and cosine
integrals. Beyond it their asymptotic series is exact to rounding.
"""

import math

from numba import boolean, int64, prange

from .dense import STRIP
from .jit import Complexes, Reals, helper, inline, kernel, parallel_kernel, summing_helper
from .simd import Pointer, at, item, load, polynomial, stack, store
from .trig import phasor

# Eight complex coefficients fill one load; with 32 pieces a wavelength they leave 1e-12 Ω.
TERMS = 8
PIECES_PER_WAVELENGTH = 32
# Each table then takes 256 kB, and spans the diagonal of 8,000 antennas at half a wavelength.
REACH = 64.0
# Pairs whose distances are held at a time.
_RUN = 256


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
def _law(table: Pointer, derivative: bool, distance: Pointer, count: int, out: Pointer) -> float:
    """out ← the law at the first ``count`` distances. Return the least of them."""
    least = math.inf
    for n in range(count):
        d = distance[n]
        if d < least:
            least = d
        if d >= REACH:
            out[n] = _far(d, derivative)
        else:
            scaled = d * PIECES_PER_WAVELENGTH
            piece = int(scaled)
            out[n] = polynomial(load(table, TERMS * piece, TERMS), scaled - piece)
    return least


@helper
def _distances(points: Reals, m: int, first: int, out: Pointer) -> int:
    """out ← the distances from antenna m to a run of antennas from ``first`` on; say how many."""
    order = points.shape[1]
    x0, y0, count = item(points, m), item(points, order + m), min(_RUN, order - first)
    for n in range(count):
        dx, dy = item(points, first + n) - x0, item(points, order + first + n) - y0
        out[n] = math.sqrt(dx * dx + dy * dy)
    return count


@kernel
def law(
    part: int, parts: int, table: Complexes, derivative: bool, distance: Reals, out: Complexes
) -> None:
    """out ← z(distance), or z′ if ``derivative``; ``table`` holds the same function."""
    first, last = len(out) * part // parts, len(out) * (part + 1) // parts
    _law(at(table, 0), derivative, at(distance, first), last - first, at(out, first))


@parallel_kernel
def law_parallel(
    parts: int, table: Complexes, derivative: bool, distance: Reals, out: Complexes
) -> None:
    """`law` on ``parts`` threads."""
    for part in prange(parts):
        law(int64(part), parts, table, derivative, distance, out)


@kernel
def matrix(
    part: int,
    parts: int,
    table: Complexes,
    points: Reals,
    diagonal: complex,
    out: Complexes,
    nearest: Reals,
) -> None:
    """out ← the network of ``points``, (2, N), and nearest[m] ← the least d_mn for n > m."""
    order, distance = points.shape[1], stack(0.0, _RUN)
    for strip in range(STRIP * part, order, STRIP * parts):
        for m in range(strip, min(strip + STRIP, order)):
            least, out[m, m] = math.inf, diagonal
            for first in range(m + 1, order, _RUN):
                count = _distances(points, m, first, distance)
                row = at(out, (m, first))
                least = min(least, _law(at(table, 0), boolean(False), distance, count, row))
            nearest[m] = least
        for column in range(strip + 1, order):
            for m in range(strip, min(strip + STRIP, column)):
                store(out, (column, m), load(out, (m, column), 1))


@parallel_kernel
def matrix_parallel(
    parts: int, table: Complexes, points: Reals, diagonal: complex, out: Complexes, nearest: Reals
) -> None:
    """`matrix` on ``parts`` threads."""
    for part in prange(parts):
        matrix(int64(part), parts, table, points, diagonal, out, nearest)


@kernel
def coupling(
    part: int,
    parts: int,
    table: Complexes,
    points: Reals,
    voltages: Complexes,
    currents: Complexes,
    out: Reals,
    nearest: Reals,
) -> None:
    """Add 2·Re{vᴴ·∂C/∂p·i} into ``out``, (blocks, 2, N), whose blocks the caller then sums.

    A pair pushes its two antennas equally and oppositely, by
    2·Re{z′(d)·(v̄_m·i_n + v̄_n·i_m)} along the line between them, so ∂C is never stored.
    ``table`` holds z′, and ``nearest`` is as in `matrix`.
    """
    order, distance, slopes = points.shape[1], stack(0.0, _RUN), stack(0j, _RUN)
    for block in range(part, len(out), parts):
        sums = at(out, 2 * order * block)
        for m in range(block, order, len(out)):
            least = math.inf
            for first in range(m + 1, order, _RUN):
                count = _distances(points, m, first, distance)
                least = min(least, _law(at(table, 0), boolean(True), distance, count, slopes))
                _push(points, voltages, currents, m, first, count, distance, slopes, sums)
            nearest[m] = least


@summing_helper
def _push(
    points: Reals,
    voltages: Complexes,
    currents: Complexes,
    m: int,
    first: int,
    count: int,
    distance: Pointer,
    slopes: Pointer,
    out: Pointer,
) -> None:
    order = points.shape[1]
    x0, y0 = item(points, m), item(points, order + m)
    v, i = item(voltages, m).conjugate(), item(currents, m)
    total_x = total_y = 0.0
    for k in range(count):
        n = first + k
        both = v * item(currents, n) + item(voltages, n).conjugate() * i
        push = 2.0 * (slopes[k] * both).real / distance[k]
        along_x, along_y = push * (item(points, n) - x0), push * (item(points, order + n) - y0)
        out[n] += along_x
        out[order + n] += along_y
        total_x += along_x
        total_y += along_y
    out[m] -= total_x
    out[order + m] -= total_y


@parallel_kernel
def coupling_parallel(
    parts: int,
    table: Complexes,
    points: Reals,
    voltages: Complexes,
    currents: Complexes,
    out: Reals,
    nearest: Reals,
) -> None:
    """`coupling` on ``parts`` threads."""
    for part in prange(parts):
        coupling(int64(part), parts, table, points, voltages, currents, out, nearest)
