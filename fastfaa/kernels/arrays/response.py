"""The response matrix, the field and the Gram matrix of one layout, as direct sums.

Each of u, v, the factor and the weights has an entry for every direction, or one for all.

The vectors run along the directions, so that they are full however few the antennas. The general
route's loops use another polynomial for a wave, and differ from these in the last digit.
"""

import numpy as np
from numba import int64

from ..dense import QUAD, row_products
from ..runtime.jit import Complexes, Reals, allocating_kernel, helper, inline, kernel
from ..runtime.simd import (
    Pointer,
    add,
    at,
    conj,
    fma,
    item,
    join,
    load,
    mul,
    scatter,
    stack,
    store,
    zeros,
)
from ..runtime.vector_ir import Vector
from ..trig import LANES, cosines_and_sines
from .bounds import LARGEST, complexes_within, is_layout, is_vector, reals_within

# Directions whose waves `gram_matrix` holds at a time: a row of them fills a kilobyte.
_BLOCK = 64


@helper
def _are_directions(sign: float, u: Reals, v: Reals, count: int) -> bool:
    are_usable = abs(sign) == 1.0
    for cosines in (u, v):
        are_usable &= len(cosines) == count or len(cosines) == 1
        are_usable &= reals_within(at(cosines, 0), len(cosines), LARGEST)
    return are_usable


@inline
def _run(values: Reals | Complexes, first: int, spare: Pointer) -> Vector:
    """LANES of them from ``first`` on, with the last one again where they end."""
    if first + LANES <= len(values):
        return load(values, first, LANES)
    for k in range(LANES):
        spare[k] = item(values, min(first + k, len(values) - 1))
    return load(spare, 0, LANES)


@inline
def _waves(x: float, y: float, u: Vector, v: Vector) -> Vector:
    """exp(j2π(xu + yv))."""
    cosines, sines = cosines_and_sines(fma(x, u, mul(y, v)))
    return join(cosines, sines)


@inline
def _weighted_waves(
    weight: complex, x: float, y: float, u: Vector, v: Vector
) -> tuple[Vector, Vector]:
    """weight·`_waves`, as its real and imaginary parts, which sum with no shuffle."""
    cosines, sines = cosines_and_sines(fma(x, u, mul(y, v)))
    real = fma(weight.real, cosines, mul(-weight.imag, sines))
    imag = fma(weight.real, sines, mul(weight.imag, cosines))
    return real, imag


@kernel
def response_matrix(
    sign: float, positions: Reals, u: Reals, v: Reals, factor: Complexes, out: Complexes
) -> bool:
    """out[l, n] ← factor[l]·exp(sign·j2π(x_n·u_l + y_n·v_l)).

    Shapes:
        positions: (N, 2).
        u, v, factor: (M,) or (1,).
        out: (M, N).

    Overwrites: out.
    """
    count, antennas = out.shape
    if not (is_layout(positions) and _are_directions(sign, u, v, count)):
        return False
    if not complexes_within(at(factor, 0), len(factor)):
        return False
    reals = stack(0.0, LANES)
    column = stack(0j, LANES)
    for first in range(0, count, LANES):
        us = mul(sign, _run(u, first, reals))
        vs = mul(sign, _run(v, first, reals))
        factors = _run(factor, first, column)
        for n in range(antennas):
            values = mul(
                factors, _waves(item(positions, 2 * n), item(positions, 2 * n + 1), us, vs)
            )
            if first + LANES <= count:
                scatter(out, (first, n), values, antennas)
                continue
            store(column, 0, values)
            for k in range(count - first):
                store(out, (first + k, n), load(column, k, 1))
    return True


@kernel
def far_field(
    sign: float,
    positions: Reals,
    currents: Complexes,
    u: Reals,
    v: Reals,
    factor: Complexes,
    out: Complexes,
) -> bool:
    """out[l] ← factor[l]·Σ_n currents[n]·exp(sign·j2π(x_n·u_l + y_n·v_l)).

    Shapes:
        positions: (N, 2).
        currents: (N,).
        u, v, factor: (M,) or (1,).
        out: (M,).

    Overwrites: out.
    """
    if not (is_layout(positions) and _are_directions(sign, u, v, len(out))):
        return False
    if not (is_vector(currents, len(positions)) and complexes_within(at(factor, 0), len(factor))):
        return False
    reals = stack(0.0, LANES)
    run = stack(0j, LANES)
    for first in range(0, len(out), LANES):
        us = mul(sign, _run(u, first, reals))
        vs = mul(sign, _run(v, first, reals))
        real_sums = imag_sums = zeros(u, LANES)
        for n in range(len(positions)):
            x, y = item(positions, 2 * n), item(positions, 2 * n + 1)
            real, imag = _weighted_waves(item(currents, n), x, y, us, vs)
            real_sums, imag_sums = add(real_sums, real), add(imag_sums, imag)
        store(run, 0, mul(_run(factor, first, run), join(real_sums, imag_sums)))
        for k in range(min(LANES, len(out) - first)):
            out[first + k] = run[k]
    return True


@kernel
def antenna_sums(positions: Reals, u: Reals, v: Reals, weights: Complexes, out: Complexes) -> bool:
    """out[n] ← Σ_l weights[l]·(1, u_l, v_l)·exp(j2π(x_n·u_l + y_n·v_l)), for the field's gradient.

    Shapes:
        positions: (N, 2).
        u, v, weights: (M,).
        out: (N, 3).

    Overwrites: out.
    Returns: True. The forward pass has checked the layout and the directions.
    """
    reals = stack(0.0, LANES)
    run = stack(0j, LANES)
    for first in range(0, len(positions), LANES):
        count = min(LANES, len(positions) - first)
        for k in range(LANES):
            reals[k] = item(positions, (first + min(k, count - 1), 0))
        xs = load(reals, 0, LANES)
        for k in range(LANES):
            reals[k] = item(positions, (first + min(k, count - 1), 1))
        ys = load(reals, 0, LANES)
        zero = zeros(u, LANES)
        plain = with_u = with_v = (zero, zero)  # real and imaginary parts
        for k in range(len(weights)):
            uk, vk = item(u, k), item(v, k)
            real, imag = _weighted_waves(item(weights, k), uk, vk, xs, ys)
            plain = add(plain[0], real), add(plain[1], imag)
            with_u = fma(uk, real, with_u[0]), fma(uk, imag, with_u[1])
            with_v = fma(vk, real, with_v[0]), fma(vk, imag, with_v[1])
        for column, sums in enumerate((plain, with_u, with_v)):
            store(run, 0, join(sums[0], sums[1]))
            for k in range(count):
                out[first + k, column] = run[k]
    return True


@helper
def _add_products(waves: Complexes, weights: Pointer, width: int, out: Complexes) -> None:
    """Add Σ_l weights[l]·conj(waves[m, l])·waves[n, l] to out[m, n], for n ≥ m and l < width."""
    weighted = stack(0j, _BLOCK)
    for m in range(len(out)):
        for k in range(0, width, LANES):
            store(weighted, k, mul(load(weights, k, LANES), conj(load(waves, (m, k), LANES))))
        for first in range(m, len(out), QUAD):
            sums = row_products(at(waves, (first, 0)), int64(_BLOCK), weighted, width)
            for k in range(min(QUAD, len(out) - first)):
                out[m, first + k] += sums[k]


@allocating_kernel
def gram_matrix(
    sign: float, count: int, positions: Reals, u: Reals, v: Reals, weights: Reals, out: Complexes
) -> bool:
    """out ← Bᴴ·diag(weights)·B over ``count`` directions, with B as in `response_matrix`.

    Shapes:
        positions: (N, 2).
        u, v, weights: (count,) or (1,).
        out: (N, N).

    Overwrites: out.
    """
    if not (is_layout(positions) and _are_directions(sign, u, v, count)):
        return False
    for weight in weights:
        if not 0.0 <= weight <= LARGEST:
            return False
    antennas = len(positions)
    waves = np.zeros((antennas + QUAD, _BLOCK), np.complex128)
    reals = stack(0.0, LANES)
    block_weights = stack(0.0, _BLOCK)
    for k in range(out.size):
        store(out, k, zeros(out, 1))
    for block in range(0, count, _BLOCK):
        width = (min(_BLOCK, count - block) + LANES - 1) // LANES * LANES
        for k in range(width):
            weight = item(weights, min(block + k, len(weights) - 1))
            block_weights[k] = weight if block + k < count else 0.0
        for k in range(0, width, LANES):
            us = mul(sign, _run(u, block + k, reals))
            vs = mul(sign, _run(v, block + k, reals))
            for n in range(antennas):
                x, y = item(positions, 2 * n), item(positions, 2 * n + 1)
                store(waves, (n, k), _waves(x, y, us, vs))
        _add_products(waves, block_weights, width, out)
    for m in range(antennas):
        out[m, m] = out[m, m].real
        for n in range(m):
            out[m, n] = out[n, m].conjugate()
    return True
