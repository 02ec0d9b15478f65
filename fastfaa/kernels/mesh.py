"""Σ_n K(r_m − r_n)·i_n for a band-limited K, at a cost of N·log N.

The currents are spread onto a mesh with the stencil of `gridding`, convolved there by FFT, and
gathered with the same stencil. The kernel's spectrum comes with the stencil's divided out twice.

The mesh is (X, Y), both multiples of 4. The FFTs have lengths P ≥ 2X − 1 and Q ≥ 2Y − 1, so that
nothing wraps. They skip the zeros, and the product with the spectrum is made while a strip is in
the cache. A length is given as the m and 2^k of `fft`.
"""

from numba import int64, prange

from .dense import QUAD, clear
from .fft import Length, backward, forward
from .gridding import WIDTH
from .runtime.jit import Complexes, Indices, Reals, kernel, parallel_kernel
from .runtime.simd import at, fma, item, load, mul, scatter, splat, store, total, zeros


@kernel
def spread(
    part: int, parts: int, corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes
) -> None:
    """`gridding.spread`, with a band of the mesh's rows for each part.

    Shapes:
        corners, weights: from `gridding.locate`.
        currents: (N,).
        mesh: (X, Y).

    Overwrites: mesh.
    """
    rows, stride = mesh.shape
    low, high = rows * part // parts, rows * (part + 1) // parts
    clear(at(mesh, (low, 0)), (high - low) * stride)
    for n in range(corners.shape[1]):
        top = item(corners, (0, n))
        if top >= high or top + WIDTH <= low:
            continue
        corner = at(mesh, (top, item(corners, (1, n))))
        across = at(weights, (0, n, 0))
        row = mul(load(weights, (1, n, 0), WIDTH), splat(item(currents, n), WIDTH))
        for k in range(max(low - top, 0), min(high - top, WIDTH)):
            store(corner, k * stride, fma(across[k], row, load(corner, k * stride, WIDTH)))


@parallel_kernel
def spread_parallel(
    parts: int, corners: Indices, weights: Reals, currents: Complexes, mesh: Complexes
) -> None:
    """`spread` on ``parts`` threads."""
    for part in prange(parts):
        spread(int64(part), parts, corners, weights, currents, mesh)


@kernel
def gather(
    part: int, parts: int, corners: Indices, weights: Reals, mesh: Complexes, out: Complexes
) -> None:
    """`gridding.gather` without the derivatives.

    Shapes:
        corners, weights: from `gridding.locate`.
        mesh: (X, Y).
        out: (N,).

    Overwrites: out.
    """
    stride = mesh.shape[1]
    for n in range(len(out) * part // parts, len(out) * (part + 1) // parts):
        corner = at(mesh, (item(corners, (0, n)), item(corners, (1, n))))
        across = at(weights, (0, n, 0))
        sums = zeros(mesh, WIDTH)
        for k in range(WIDTH):
            sums = fma(across[k], load(corner, k * stride, WIDTH), sums)
        out[n] = total(mul(load(weights, (1, n, 0), WIDTH), sums))


@parallel_kernel
def gather_parallel(
    parts: int, corners: Indices, weights: Reals, mesh: Complexes, out: Complexes
) -> None:
    """`gather` on ``parts`` threads."""
    for part in prange(parts):
        gather(int64(part), parts, corners, weights, mesh, out)


@kernel
def transform_x(
    part: int,
    parts: int,
    length: Length,
    turns: Complexes,
    mesh: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """middle ← the mesh's FFTs along x.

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
        forward(at(mesh, QUAD * quad), columns, rows, length, at(turns, 0), strip)
        for p in range(QUAD * len(middle)):
            scatter(middle, (p >> 2, QUAD * quad, p & 3), load(strip, QUAD * p, QUAD), QUAD)


@parallel_kernel
def transform_x_parallel(
    parts: int,
    length: Length,
    turns: Complexes,
    mesh: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """`transform_x` on ``parts`` threads."""
    for part in prange(parts):
        transform_x(int64(part), parts, length, turns, mesh, strips, middle)


@kernel
def convolve_y(
    part: int,
    parts: int,
    length: Length,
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
        forward(values, QUAD, columns, length, at(turns, 0), strip)
        for k in range(0, QUAD * spectrum.shape[1], QUAD):
            store(strip, k, mul(load(factors, k, QUAD), load(strip, k, QUAD)))
        backward(strip, length, at(turns, 0), columns, values, QUAD)


@parallel_kernel
def convolve_y_parallel(
    parts: int,
    length: Length,
    turns: Complexes,
    spectrum: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """`convolve_y` on ``parts`` threads."""
    for part in prange(parts):
        convolve_y(int64(part), parts, length, turns, spectrum, strips, middle)


@kernel
def restore_x(
    part: int,
    parts: int,
    length: Length,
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
        backward(strip, length, at(turns, 0), rows, at(mesh, QUAD * quad), columns)


@parallel_kernel
def restore_x_parallel(
    parts: int,
    length: Length,
    turns: Complexes,
    mesh: Complexes,
    strips: Complexes,
    middle: Complexes,
) -> None:
    """`restore_x` on ``parts`` threads."""
    for part in prange(parts):
        restore_x(int64(part), parts, length, turns, mesh, strips, middle)
