"""The pairs of antennas within a radius, as a sparse matrix, and its products.

Row m holds its entries from ``starts[m]`` to ``starts[m + 1]``. Points are given as x + jy.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..runtime.jit import Complexes, Indices, Reals, kernel, threaded
from ..runtime.simd import add, fma, item, load, total, zeros

# Half the size of `Indices`: a product's time is that of reading the matrix.
Columns = NDArray[np.int32]


@threaded
@kernel
def find(
    part: int,
    parts: int,
    radius: float,
    points: Complexes,
    order: Indices,
    runs: Indices,
    starts: Indices,
    columns: Columns,
    distance: Reals,
    steps: Complexes,
) -> None:
    """List each antenna's neighbours. With no room in ``columns``, only count them.

    Shapes:
        points: (N,), sorted into cells.
        order: (N,), the row and the column of each of those points.
        runs: (N, any, 2), the ranges of points that hold all the neighbours of each.
        starts: (N + 1,). Counting writes row m's length to starts[m + 1].
        columns, distance: (entries,), or (0,) to count.
        steps: (≥ entries,), for r_m − r_n; or (0,) if they are not wanted.

    Overwrites: columns, distance and steps, or else starts.
    """
    counting = len(columns) == 0
    for own in range(len(points) * part // parts, len(points) * (part + 1) // parts):
        row = item(order, own)
        entry = 0 if counting else item(starts, row)
        for run in range(runs.shape[1]):
            for other in range(item(runs, (own, run, 0)), item(runs, (own, run, 1))):
                step = item(points, other) - item(points, own)
                square = step.real * step.real + step.imag * step.imag
                is_near = (square < radius * radius) & (other != own)
                if not counting and is_near:
                    columns[entry] = item(order, other)
                    distance[entry] = math.sqrt(square)
                    if len(steps):
                        steps[entry] = -step
                entry += is_near
        if counting:
            starts[row + 1] = entry


@threaded
@kernel
def add_product(
    part: int,
    parts: int,
    starts: Indices,
    columns: Columns,
    values: Complexes,
    currents: Complexes,
    out: Complexes,
) -> None:
    """out[m] += Σ values·currents[columns], over row m.

    Shapes:
        starts: (N + 1,).
        columns, values: (entries,).
        currents, out: (N,).

    Overwrites: out.
    """
    for m in range(len(out) * part // parts, len(out) * (part + 1) // parts):
        first, last = item(starts, m), item(starts, m + 1)
        even = odd = zeros(out, 1)  # two sums, so that neither waits for the other
        for k in range(first, last - 1, 2):
            even = fma(item(values, k), load(currents, item(columns, k), 1), even)
            odd = fma(item(values, k + 1), load(currents, item(columns, k + 1), 1), odd)
        if (last - first) & 1:
            even = fma(item(values, last - 1), load(currents, item(columns, last - 1), 1), even)
        out[m] += total(add(even, odd))


@threaded
@kernel
def gradient(
    part: int,
    parts: int,
    starts: Indices,
    columns: Columns,
    distance: Reals,
    slopes: Complexes,
    rows: Complexes,
    out: Complexes,
) -> None:
    """out[m] ← Σ_n Re{∇z·(v̄_m·i_n + v̄_n·i_m)}, as x + jy.

    Shapes:
        starts: (N + 1,).
        columns, distance: (entries,).
        slopes: (1, entries) for z′(d), or (2, ≥ entries) for ∂z/∂dx and ∂z/∂dy.
        rows: (N, 3), the points, v̄ and i.
        out: (N,).

    Overwrites: out.
    """
    for m in range(len(out) * part // parts, len(out) * (part + 1) // parts):
        point, v, i = item(rows, (m, 0)), item(rows, (m, 1)), item(rows, (m, 2))
        x = y = 0.0
        for k in range(item(starts, m), item(starts, m + 1)):
            n = item(columns, k)
            both = v * item(rows, (n, 2)) + item(rows, (n, 1)) * i
            along = (item(slopes, k) * both).real
            if len(slopes) > 1:
                x += along
                y += (item(slopes, (1, k)) * both).real
            else:
                along /= item(distance, k)
                step = point - item(rows, (n, 0))
                x += along * step.real
                y += along * step.imag
        out[m] = complex(x, y)
