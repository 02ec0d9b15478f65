"""The inner steps of a quasi-Newton search over currents and positions."""

import math

from .dense import QUAD, add_rows, clear, row_products
from .jit import Complexes, Reals, helper, kernel
from .simd import Pointer, at, fma, load, store, total, zeros

# Vectors are padded with zeros to a multiple of this.
RUN = 16


@helper
def _dot(x: Pointer, y: Pointer, count: int) -> float:
    sums = zeros(x, RUN)
    for k in range(0, count, RUN):
        sums = fma(load(x, k, RUN), load(y, k, RUN), sums)
    return total(sums)


@helper
def _add(weight: float, x: Pointer, y: Pointer, count: int) -> None:
    for k in range(0, count, RUN):
        store(y, k, fma(weight, load(x, k, RUN), load(y, k, RUN)))


@kernel
def two_loop(pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals) -> None:
    """vector ← the L-BFGS inverse Hessian times it, which is ``scale`` where nothing is known.

    ``pairs`` is a ring, (memory, 2, size), into which ``count`` steps s and changes y of the
    gradient have been put. ``scalars`` is (2, memory): each 1/sᵀy, and scratch.
    """
    (memory, _, size), q = pairs.shape, at(vector, 0)
    oldest = max(count - memory, 0)
    for number in range(count - 1, oldest - 1, -1):
        k = number % memory
        scalars[1, k] = scalars[0, k] * _dot(at(pairs, (k, 0, 0)), q, size)
        _add(-scalars[1, k], at(pairs, (k, 1, 0)), q, size)
    for k in range(size):
        q[k] *= scale
    for number in range(oldest, count):
        k = number % memory
        weight = scalars[1, k] - scalars[0, k] * _dot(at(pairs, (k, 1, 0)), q, size)
        _add(weight, at(pairs, (k, 0, 0)), q, size)


@kernel
def there_and_back(network: Complexes, rows: Complexes) -> None:
    """From i in rows[0], put C·i in rows[1] and the conjugate of CᴴC·i in rows[2]."""
    size, stride = rows.shape[1], network.shape[1]
    currents, reaction = at(rows, 0), at(rows, (2, 0))
    clear(reaction, size)
    for m in range(0, size, QUAD):
        voltages = row_products(at(network, (m, 0)), stride, currents, size)
        add_rows(voltages, at(network, (m, 0)), stride, reaction, size)
        for k in range(QUAD):
            rows[1, m + k] = voltages[k]


@kernel
def trespass(
    points: Reals,
    anchors: Reals,
    sides: tuple[float, float],
    spacing: float,
    travel: float,
    out: Reals,
) -> float:
    """Half the summed squares of how far a layout breaks its limits. out ← their gradient."""
    result, p = 0.0, at(points, 0)
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        out[n, 0] = over_x = min(x, 0.0) + max(x - sides[0], 0.0)
        out[n, 1] = over_y = min(y, 0.0) + max(y - sides[1], 0.0)
        result += over_x * over_x + over_y * over_y
        dx, dy = x - anchors[n, 0], y - anchors[n, 1]
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > travel:
            result += (distance - travel) * (distance - travel)
            out[n, 0] += (1.0 - travel / distance) * dx
            out[n, 1] += (1.0 - travel / distance) * dy
        for m in range(n):
            dx, dy = x - p[2 * m], y - p[2 * m + 1]
            if dx * dx + dy * dy < spacing * spacing:
                distance = math.sqrt(dx * dx + dy * dy)
                result += (spacing - distance) * (spacing - distance)
                push = 1.0 - spacing / distance
                out[n, 0] += push * dx
                out[n, 1] += push * dy
                out[m, 0] -= push * dx
                out[m, 1] -= push * dy
    return result / 2
