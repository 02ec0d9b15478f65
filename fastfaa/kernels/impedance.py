"""Induced-EMF mutual impedance z(d) of parallel half-wave dipoles, and what is built from it.

z and z′ are analytic, so below ``REACH`` a short polynomial a piece replaces the sine and cosine
integrals. Beyond it their asymptotic series is exact to rounding.
"""

import math

import numpy as np
from numba import int64, prange

from .jit import Complexes, Reals, helper, inline, kernel, parallel_kernel, summing_kernel
from .simd import load16, polynomial
from .trig import phasor

# Eight complex coefficients fill one load; with 32 pieces a wavelength they leave 1e-12 Ω.
TERMS = 8
PIECES_PER_WAVELENGTH = 32
# Each table then takes 256 kB, and spans the diagonal of 8,000 antennas at half a wavelength.
REACH = 64.0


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


@inline
def _law(table: Complexes, derivative: bool, d: float) -> complex:
    if d >= REACH:
        return _far(d, derivative)
    scaled = d * PIECES_PER_WAVELENGTH
    piece = int(scaled)
    return polynomial(load16(table, 2 * TERMS * piece), scaled - piece)


@inline
def _distances_after(x: Reals, y: Reals, m: int, out: Reals) -> None:
    x0, y0, xs, ys = x[m], y[m], x[m + 1 :], y[m + 1 :]
    for n in range(len(xs)):
        dx, dy = xs[n] - x0, ys[n] - y0
        out[n] = math.sqrt(dx * dx + dy * dy)


@kernel
def law(
    part: int, parts: int, table: Complexes, derivative: bool, distance: Reals, out: Complexes
) -> None:
    """out ← z(distance), or z′ if ``derivative``; ``table`` holds the same function."""
    first, last = len(out) * part // parts, len(out) * (part + 1) // parts
    source, target = distance[first:last], out[first:last]
    for k in range(len(source)):
        target[k] = _law(table, derivative, source[k])


@parallel_kernel
def law_parallel(
    parts: int, table: Complexes, derivative: bool, distance: Reals, out: Complexes
) -> None:
    """`law` on ``parts`` threads."""
    for part in prange(parts):
        law(int64(part), parts, table, derivative, distance, out)


@kernel
def upper_matrix(
    part: int, parts: int, table: Complexes, x: Reals, y: Reals, out: Complexes, nearest: Reals
) -> None:
    """out[m, n] ← z(d_mn) for n > m, and nearest[m] ← the least of those distances."""
    distance = np.empty(len(x))
    for m in range(part, len(x), parts):
        _distances_after(x, y, m, distance)
        row, least = out[m, m + 1 :], np.inf
        for n in range(len(row)):
            row[n] = _law(table, False, distance[n])
            least = min(least, distance[n])
        nearest[m] = least


@parallel_kernel
def upper_matrix_parallel(
    parts: int, table: Complexes, x: Reals, y: Reals, out: Complexes, nearest: Reals
) -> None:
    """`upper_matrix` on ``parts`` threads."""
    for part in prange(parts):
        upper_matrix(int64(part), parts, table, x, y, out, nearest)


@kernel
def coupling(
    part: int,
    parts: int,
    table: Complexes,
    x: Reals,
    y: Reals,
    voltages: Complexes,
    currents: Complexes,
    out: Reals,
    nearest: Reals,
) -> None:
    """Add 2·Re{vᴴ·∂C/∂p·i} into ``out``, (blocks, 2, N), whose blocks the caller then sums.

    A pair pushes its two antennas equally and oppositely, by
    2·Re{z′(d)·(v̄_m·i_n + v̄_n·i_m)} along the line between them, so ∂C is never stored.
    ``table`` holds z′, and ``nearest`` is as in `upper_matrix`.
    """
    distance, slopes = np.empty(len(x)), np.empty(len(x), np.complex128)
    for block in range(part, len(out), parts):
        for m in range(block, len(x), len(out)):
            _distances_after(x, y, m, distance)
            least = np.inf
            for n in range(len(x) - m - 1):
                slopes[n] = _law(table, True, distance[n])
                least = min(least, distance[n])
            nearest[m] = least
            _push(m, x, y, voltages, currents, distance, slopes, out[block])


@summing_kernel
def _push(
    m: int,
    x: Reals,
    y: Reals,
    voltages: Complexes,
    currents: Complexes,
    distance: Reals,
    slopes: Complexes,
    out: Reals,
) -> None:
    x0, y0, v, i = x[m], y[m], voltages[m].conjugate(), currents[m]
    xs, ys, vs, cs = x[m + 1 :], y[m + 1 :], voltages[m + 1 :], currents[m + 1 :]
    out_x, out_y = out[0, m + 1 :], out[1, m + 1 :]
    total_x = total_y = 0.0
    for n in range(len(xs)):
        push = 2.0 * (slopes[n] * (v * cs[n] + vs[n].conjugate() * i)).real / distance[n]
        along_x, along_y = push * (xs[n] - x0), push * (ys[n] - y0)
        out_x[n] += along_x
        out_y[n] += along_y
        total_x += along_x
        total_y += along_y
    out[0, m] -= total_x
    out[1, m] -= total_y


@parallel_kernel
def coupling_parallel(
    parts: int,
    table: Complexes,
    x: Reals,
    y: Reals,
    voltages: Complexes,
    currents: Complexes,
    out: Reals,
    nearest: Reals,
) -> None:
    """`coupling` on ``parts`` threads."""
    for part in prange(parts):
        coupling(int64(part), parts, table, x, y, voltages, currents, out, nearest)
