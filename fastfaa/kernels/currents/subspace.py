"""Currents that minimise iᴴHi − 2·Re(bᴴi) under ‖Ci‖ ≤ V, in a growing subspace.

H is G + ridge·I. At the optimum (H + μCᴴC)·i = b, with μ = 0 or ‖Ci‖ = V. Each step solves that
problem exactly among the combinations of a few directions z, and the next direction is the residual
under an approximate inverse. With the exact inverse at some μ₀ this is Lanczos' method. All
products here are in double precision, so an inverse in single costs steps but no accuracy.

``vectors`` is (4, steps, size): for each step z, C·z, and the conjugates of H·z and CᴴC·z.
"""

import math

from ..dense import QUAD, add_rows, add_scaled, clear, inner, quad, row_products
from ..runtime.jit import Complexes, helper, kernel, threaded
from ..runtime.simd import add, at, conj, item, load, mul, store, sub, zeros

# Rows of ``state``, which all have the padded size.
CORRELATION, RESIDUAL, CURRENTS, VOLTAGES = range(4)


@threaded
@kernel
def products(
    part: int,
    parts: int,
    gram: Complexes,
    network: Complexes,
    order: int,
    vectors: Complexes,
    step: int,
    sums: Complexes,
) -> None:
    """For the step's direction z, form C·z and the conjugates of G·z and CᴴC·z.

    Each matrix is read once. The last two products are left as partial sums, one for each block.

    Shapes:
        gram: (S, ≥ S), the upper triangle with zeros below it. S is the padded order.
        network: the same shape.
        vectors: (4, steps, S), with z in [0, step].
        sums: (blocks, 2, S).

    Overwrites: vectors[1, step] and sums.
    """
    blocks, _, size = sums.shape
    stride = gram.shape[1]
    z = at(vectors, (0, step, 0))
    v = at(vectors, (1, step, 0))
    for block in range(part, blocks, parts):
        field = at(sums, (block, 0, 0))
        reaction = at(sums, (block, 1, 0))
        clear(field, 2 * size)
        for m in range(QUAD * block, order, QUAD * blocks):
            rows = at(network, m * stride)
            corner = at(gram, m * stride + m)
            voltages = row_products(rows, stride, z, order)
            add_rows(voltages, rows, stride, reaction, order)
            upper = row_products(corner, stride, at(z, m), order - m)
            add_rows(quad(at(z, m)), corner, stride, at(field, m), order - m)
            for k in range(QUAD):  # the diagonal has been counted twice
                v[m + k] = voltages[k]
                field[m + k] += (upper[k] - corner[k * stride + k] * z[m + k]).conjugate()


@helper
def _secular(small: Complexes, count: int, limit: float, multiplier: float) -> float:
    """The μ ≥ 0 at which y = (H + μD)⁻¹·b has yᴴDy = limit², or NaN if H + μD is not definite.

    small[0] and small[1] are H and D, and rows 0 and 1 of small[3] are b and y. The rest is
    scratch. 1/√(yᴴDy) is concave in μ, so Newton's method closes in on it from below.
    """
    b = at(small, (3, 0, 0))
    y = at(small, (3, 1, 0))
    whitened = at(small, (3, 2, 0))
    stride = small.shape[2]
    hessian = at(small, 0)
    normal = at(small, (1, 0, 0))
    factor = at(small, (2, 0, 0))
    for attempt in range(61):
        for m in range(count):  # L with LLᴴ = H + μD, and 1/L on its diagonal; y ← L⁻¹b
            forward = b[m]
            row = m * stride
            for n in range(m + 1):
                value = hessian[row + n] + multiplier * normal[row + n]
                for k in range(n):
                    value -= factor[row + k] * factor[n * stride + k].conjugate()
                if n < m:
                    factor[row + n] = value = value * factor[n * stride + n]
                    forward -= value * y[n]
                elif value.real > 0.0:
                    factor[row + m] = 1.0 / math.sqrt(value.real)
                else:
                    return math.nan
            y[m] = forward * factor[row + m]
        for m in range(count - 1, -1, -1):
            value = y[m]
            for n in range(m + 1, count):
                value -= factor[n * stride + m].conjugate() * y[n]
            y[m] = value * factor[m * stride + m]
        square = slope = 0.0
        for m in range(count):  # the slope is ‖L⁻¹Dy‖²
            value = 0j
            row = m * stride
            for n in range(count):
                value += normal[row + n] * y[n]
            square += (y[m].conjugate() * value).real
            for n in range(m):
                value -= factor[row + n] * whitened[n]
            whitened[m] = value = value * factor[row + m]
            slope += value.real * value.real + value.imag * value.imag
        excess = math.sqrt(square) / limit - 1.0
        following = multiplier + excess * (square / slope)
        if not following > 0.0:
            following = 0.0
        if abs(excess) < 1e-13 or following == multiplier or attempt == 60:
            break
        multiplier = following
    return multiplier


@kernel
def extend(
    sums: Complexes,
    ridge: float,
    limit: float,
    multiplier: float,
    vectors: Complexes,
    step: int,
    small: Complexes,
    state: Complexes,
) -> tuple[float, float, float]:
    """Add the step's direction to the subspace Z, and find the best currents i = Z·y in it.

    y solves Zᴴ(H + μCᴴC)Z·y = Zᴴb, with μ = 0 or ‖Ci‖ = ``limit``. ``multiplier`` is a guess at μ.

    Shapes:
        sums: (blocks, 2, S), from `products`.
        vectors: (4, steps, S).
        small: (4, steps, steps), the projected system of `_secular`, kept between steps.
        state: (4, S), with b in row CORRELATION.

    Overwrites: vectors[2:, step], small, and the other three rows of state.
    Returns: μ, ‖residual‖² and ‖currents‖².
    """
    blocks, _, size = sums.shape
    kind = vectors.shape[1] * size
    z = at(vectors, (0, step, 0))
    b = at(state, CORRELATION * size)
    residual = at(state, RESIDUAL * size)
    currents = at(state, CURRENTS * size)
    voltages = at(state, VOLTAGES * size)
    for k in range(0, size, QUAD):
        field = mul(ridge, conj(load(z, k, QUAD)))
        reaction = zeros(z, QUAD)
        for block in range(blocks):
            field = add(field, load(sums, 2 * block * size + k, QUAD))
            reaction = add(reaction, load(sums, (2 * block + 1) * size + k, QUAD))
        store(z, 2 * kind + k, field)
        store(z, 3 * kind + k, reaction)
        store(residual, k, conj(field))
    for j in range(step + 1):
        small[0, step, j] = inner(residual, at(vectors, j * size), size)
        small[1, step, j] = value = inner(at(z, kind), at(vectors, kind + j * size), size)
        small[1, j, step] = value.conjugate()
    small[3, 0, step] = inner(z, b, size)
    multiplier = _secular(small, step + 1, limit, multiplier)

    clear(residual, 3 * size)
    for j in range(step + 1):
        y = item(small, (3, 1, j))
        z = at(vectors, j * size)
        add_scaled(y, z, currents, size)
        add_scaled(y, at(z, kind), voltages, size)
        add_scaled(y.conjugate(), at(z, 2 * kind), residual, size)
        add_scaled(multiplier * y.conjugate(), at(z, 3 * kind), residual, size)
    for k in range(0, size, QUAD):
        store(residual, k, sub(load(b, k, QUAD), conj(load(residual, k, QUAD))))
    return multiplier, inner(residual, residual, size).real, inner(currents, currents, size).real
