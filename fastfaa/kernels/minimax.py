"""The inner steps of a quasi-Newton search over currents and positions."""

import math

from numba import int64

from . import lbfgs
from .runtime.jit import Indices, Reals, helper, kernel
from .runtime.simd import at, item

# Vectors are padded with zeros to a multiple of this.
RUN = 16


@kernel
def two_loop(pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals) -> None:
    """`lbfgs.two_loop`, for Python to call.

    Shapes:
        pairs: (memory, 2, K).
        scalars: (2, memory).
        vector: (K,), with K a multiple of RUN.

    Overwrites: vector and scalars[1].
    """
    memory, _, size = pairs.shape
    lbfgs.two_loop(at(pairs, 0), at(scalars, 0), memory, count, scale, at(vector, 0), size, RUN)


@helper
def _next_close(
    points: Reals, cells: Indices, cell: int, columns: int, n: int, after: int, spacing: float
) -> int:
    """The first antenna past ``after`` that is listed around ``cell`` and too close to n, or n."""
    x = item(points, 2 * n)
    y = item(points, 2 * n + 1)
    first = n
    for near in range(9):
        m = item(cells, cell + (near // 3 - 1) * columns + near % 3 - 1)
        while m > after:
            dx, dy = x - item(points, 2 * m), y - item(points, 2 * m + 1)
            if dx * dx + dy * dy < spacing * spacing:
                first = min(first, m)
            m = item(cells, m)
    return first


@kernel
def position_penalty(
    points: Reals,
    anchors: Reals,
    sides: tuple[float, float],
    spacing: float,
    travel: float,
    cells: Indices,
    out: Reals,
) -> float:
    """½·Σ (excess)², over the aperture's sides, each antenna's travel and each pair's spacing.

    An antenna meets only the earlier ones in the nine cells around it, in their order.

    Shapes:
        points, anchors, out: (N, 2).
        cells: (5N + 9,), scratch for the antenna before each in its cell, and each cell's last.

    Overwrites: cells, and out with the gradient.
    Returns: the penalty.
    """
    result = 0.0
    p = at(points, 0)
    count = len(points)
    width, height = sides
    size = max(spacing, math.sqrt(width * height / count), (width + height) / count)
    columns = int(height / size) + 3  # with a rim of empty cells
    for cell in range((int(width / size) + 3) * columns):
        cells[count + cell] = -1
    for n in range(count):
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
        across = min(x, width) if x > 0.0 else 0.0  # which also gives NaN a cell
        along = min(y, height) if y > 0.0 else 0.0
        cell = count + (int(across / size) + 1) * columns + int(along / size) + 1
        m = _next_close(points, cells, cell, columns, n, int64(-1), spacing)
        while m < n:
            dx, dy = x - p[2 * m], y - p[2 * m + 1]
            distance = math.sqrt(dx * dx + dy * dy)
            result += (spacing - distance) * (spacing - distance)
            slope = 1.0 - spacing / distance
            out[n, 0] += slope * dx
            out[n, 1] += slope * dy
            out[m, 0] -= slope * dx
            out[m, 1] -= slope * dy
            m = _next_close(points, cells, cell, columns, n, m, spacing)
        cells[n] = item(cells, cell)
        cells[cell] = n
    return result / 2
