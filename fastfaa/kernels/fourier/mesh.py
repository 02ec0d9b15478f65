"""Σ_n K(r_m − r_n)·i_n for a band-limited K, at a cost of N·log N.

The currents are spread onto a mesh with the stencil of `gridding`, convolved there by FFT, and
gathered with the same stencil. The kernel's spectrum comes with the stencil's divided out twice.

The mesh is (X, Y), both multiples of 4. The FFTs have lengths P ≥ 2X − 1 and Q ≥ 2Y − 1, so that
nothing wraps. They skip the zeros, and the product with the spectrum is made while a strip is in
the cache. A length is given as the m and 2^k of `fft`.
"""

from numba import int64

from ..dense import QUAD, clear
from ..runtime.jit import Complexes, Reals, inline, kernel, threaded
from ..runtime.simd import (
    Pointer,
    at,
    fma,
    item,
    load,
    mul,
    scatter,
    splat,
    stack,
    store,
    total,
    zeros,
)
from .fft import backward, forward
from .gridding import TERMS, WIDTH

# Antennas whose weights are found together. Their polynomials then overlap, and stay in the cache.
_RUN = 16
_WEIGHTS = 2 * WIDTH * _RUN


@inline
def _weigh(stencils: Reals, places: Pointer, count: int, out: Pointer) -> None:
    """out, (count, 2, WIDTH) ← the weights at each antenna's nodes: quicker than reading them."""
    for k in range(2 * count):
        offset = places[k] - int(places[k]) - 0.5
        stencil = at(stencils, (k & 1, 0, 0))
        value = load(stencil, WIDTH * (TERMS - 1), WIDTH)
        for power in range(TERMS - 2, -1, -1):
            value = fma(offset, value, load(stencil, WIDTH * power, WIDTH))
        store(out, WIDTH * k, value)


@threaded
@kernel
def spread(
    part: int, parts: int, stencils: Reals, places: Reals, currents: Complexes, mesh: Complexes
) -> None:
    """mesh[p, q] ← Σ_n currents[n]·w(x_n − p)·w(y_n − q), with a band of rows for each part.

    Shapes:
        stencils: (2, TERMS, WIDTH), for x and for y, each as in `gridding.locate`.
        places: (N, 2). An antenna's first node is the whole part, and its offset the rest.
        currents: (N,).
        mesh: (X, Y).

    Overwrites: mesh.
    """
    rows, stride = mesh.shape
    low, high = rows * part // parts, rows * (part + 1) // parts
    clear(at(mesh, (low, 0)), (high - low) * stride)
    weights = stack(0.0, _WEIGHTS)
    for first in range(0, len(places), _RUN):
        count = min(_RUN, len(places) - first)
        is_weighed = False
        for n in range(first, first + count):
            top = int(item(places, (n, 0)))
            if top >= high or top + WIDTH <= low:
                continue
            if not is_weighed:
                _weigh(stencils, at(places, (first, 0)), count, weights)
                is_weighed = True
            corner = at(mesh, (top, int(item(places, (n, 1)))))
            across = at(weights, 2 * WIDTH * (n - first))
            row = mul(load(across, WIDTH, WIDTH), splat(item(currents, n), WIDTH))
            for k in range(max(low - top, 0), min(high - top, WIDTH)):
                store(corner, k * stride, fma(across[k], row, load(corner, k * stride, WIDTH)))


@threaded
@kernel
def gather(
    part: int, parts: int, stencils: Reals, places: Reals, mesh: Complexes, out: Complexes
) -> None:
    """out[n] ← Σ mesh[p, q]·w(x_n − p)·w(y_n − q).

    Shapes:
        stencils, places, mesh: as in `spread`. With one stencil's slope, it gives a derivative.
        out: (N,).

    Overwrites: out.
    """
    stride = mesh.shape[1]
    weights = stack(0.0, _WEIGHTS)
    last = len(out) * (part + 1) // parts
    for first in range(len(out) * part // parts, last, _RUN):
        count = min(_RUN, last - first)
        _weigh(stencils, at(places, (first, 0)), count, weights)
        for n in range(first, first + count):
            corner = at(mesh, (int(item(places, (n, 0))), int(item(places, (n, 1)))))
            across = at(weights, 2 * WIDTH * (n - first))
            sums = zeros(mesh, WIDTH)
            for k in range(WIDTH):
                sums = fma(across[k], load(corner, k * stride, WIDTH), sums)
            out[n] = total(mul(load(across, WIDTH, WIDTH), sums))


@threaded
@kernel
def transform_x(
    part: int,
    parts: int,
    radix: int,
    span: int,
    turns: Complexes,
    mesh: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """middle ← the mesh's FFTs along x, whose length P is radix·span.

    Shapes:
        turns: (m·P,).
        mesh: (X, Y).
        strips: (any, ≥ 4·max(P, Q)), a row of scratch for each part. Further parts stay idle.
        middle: (P/4, Y, 4), which is [p // 4, y, p % 4].

    Overwrites: strips and middle.
    """
    parts = min(parts, len(strips))
    rows, columns = mesh.shape
    quads = columns // QUAD
    strip = at(strips, (part, 0))
    for quad in range(quads * part // parts, min(quads * (part + 1) // parts, quads)):
        forward(at(mesh, QUAD * quad), columns, rows, (radix, span), at(turns, 0), strip)
        for p in range(QUAD * len(middle)):
            scatter(middle, (p >> 2, QUAD * quad, p & 3), load(strip, QUAD * p, QUAD), QUAD)


@threaded
@kernel
def convolve_y(
    part: int,
    parts: int,
    radix: int,
    span: int,
    turns: Complexes,
    spectrum: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """Transform ``middle`` along y, multiply it by the spectrum, and transform it back.

    Shapes:
        turns: (m·Q,).
        spectrum: (P/4, Q, 4), in the FFTs' order on both axes, and divided by P·Q.
        strips, middle: as in `transform_x`.

    Overwrites: strips and middle.
    """
    parts = min(parts, len(strips))
    quads, columns, _ = middle.shape
    strip = at(strips, (part, 0))
    for quad in range(quads * part // parts, min(quads * (part + 1) // parts, quads)):
        values = at(middle, (quad, 0, 0))
        factors = at(spectrum, (quad, 0, 0))
        # Without the casts, Numba would compile each FFT a second time, for a constant stride.
        forward(values, int64(QUAD), columns, (radix, span), at(turns, 0), strip)
        for k in range(0, QUAD * spectrum.shape[1], QUAD):
            store(strip, k, mul(load(factors, k, QUAD), load(strip, k, QUAD)))
        backward(strip, (radix, span), at(turns, 0), columns, values, int64(QUAD))


@threaded
@kernel
def restore_x(
    part: int,
    parts: int,
    radix: int,
    span: int,
    turns: Complexes,
    mesh: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """mesh ← P times the inverse of `transform_x`.

    Shapes:
        turns, mesh, strips, middle: as in `transform_x`.

    Overwrites: strips and mesh.
    """
    parts = min(parts, len(strips))
    rows, columns = mesh.shape
    quads = columns // QUAD
    strip = at(strips, (part, 0))
    for quad in range(quads * part // parts, min(quads * (part + 1) // parts, quads)):
        for group in range(len(middle)):
            tile = at(middle, (group, QUAD * quad, 0))
            for y in range(QUAD):
                scatter(strip, QUAD * QUAD * group + y, load(tile, QUAD * y, QUAD), QUAD)
        backward(strip, (radix, span), at(turns, 0), rows, at(mesh, QUAD * quad), columns)
