"""Cyclic repair of the aperture, travel and spacing limits.

A sweep tests only the pairs on a neighbour list, kept in index order, so it makes the same moves
as a sweep over all pairs. The list holds until some antenna has moved half its margin.
"""

import math

import numpy as np

from .jit import Indices, Reals, helper, strict_kernel

# The list's margin over min_spacing, as a share of it: an Adam step rarely uses up half of that.
_MARGIN = 0.5


@helper
def _neighbours(points: Reals, width: float, height: float, reach: float) -> Indices:
    """The pairs m < n closer than ``reach``, as m·N + n in rising order, found through cells."""
    count = len(points)
    size = max(reach, math.sqrt(width * height / count), (width + height) / count)
    columns = int(height / size) + 3  # with a rim of empty cells
    cells = np.empty(count, np.int64)
    heads = np.empty((int(width / size) + 3) * columns, np.int64)
    links = np.empty(count, np.int64)
    for cell in range(len(heads)):
        heads[cell] = -1
    for n in range(count):
        across, along = min(max(points[n, 0], 0.0), width), min(max(points[n, 1], 0.0), height)
        cells[n] = (int(across / size) + 1) * columns + int(along / size) + 1
        links[n], heads[cells[n]] = heads[cells[n]], n
    pairs = np.empty(4 * count, np.int64)
    while True:
        found = 0
        for m in range(count):
            for near in range(9):
                n = heads[cells[m] + (near // 3 - 1) * columns + near % 3 - 1]
                while n > m:
                    dx, dy = points[n, 0] - points[m, 0], points[n, 1] - points[m, 1]
                    if dx * dx + dy * dy < reach * reach:
                        if found < len(pairs):
                            at = found
                            while at > 0 and pairs[at - 1] > m * count + n:
                                pairs[at] = pairs[at - 1]
                                at -= 1
                            pairs[at] = m * count + n
                        found += 1
                    n = links[n]
        if found <= len(pairs):
            return pairs[:found]
        pairs = np.empty(found, np.int64)


@strict_kernel
def repair(
    points: Reals,
    anchors: Reals,
    width: float,
    height: float,
    spacing: float,
    slack: float,
    travel: float,
    sweeps: int,
) -> bool:
    """Repair ``points`` in place, in at most ``sweeps`` sweeps. Return whether all limits hold."""
    count = len(points)
    listed_at = np.empty((count, 2))
    pairs = close = first = second = np.empty(0, np.int64)
    allowance = (0.49 * _MARGIN * spacing) ** 2
    for sweep in range(sweeps):
        stale = sweep == 0
        for n in range(count):
            x, y = min(max(points[n, 0], 0.0), width), min(max(points[n, 1], 0.0), height)
            dx, dy = x - anchors[n, 0], y - anchors[n, 1]
            if dx * dx + dy * dy > travel * travel:
                scale = travel / math.sqrt(dx * dx + dy * dy)
                x, y = anchors[n, 0] + dx * scale, anchors[n, 1] + dy * scale
            points[n, 0], points[n, 1] = x, y
            stale = stale or (x - listed_at[n, 0]) ** 2 + (y - listed_at[n, 1]) ** 2 > allowance
        if spacing <= slack:
            return True
        if stale:
            pairs = _neighbours(points, width, height, (1.0 + _MARGIN) * spacing)
            first, second = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
            close = np.empty(len(pairs), np.int64)
            for k in range(len(pairs)):
                first[k], second[k] = pairs[k] // count, pairs[k] % count
            for n in range(count):
                listed_at[n, 0], listed_at[n, 1] = points[n, 0], points[n, 1]
        found = 0
        for k in range(len(pairs)):
            m, n = first[k], second[k]
            dx, dy = points[n, 0] - points[m, 0], points[n, 1] - points[m, 1]
            close[found] = k
            found += dx * dx + dy * dy < (spacing - slack) ** 2
        if found == 0:
            return True
        for k in close[:found]:
            m, n = first[k], second[k]
            dx, dy = points[n, 0] - points[m, 0], points[n, 1] - points[m, 1]
            distance = math.sqrt(dx * dx + dy * dy)
            if distance >= spacing:
                continue
            if distance > 0.0:
                push = 0.5 * (spacing - distance) / distance
            else:  # coincident points part along the longer side
                push = 0.5 * spacing
                dx, dy = (1.0, 0.0) if width >= height else (0.0, 1.0)
            points[m, 0], points[m, 1] = points[m, 0] - push * dx, points[m, 1] - push * dy
            points[n, 0], points[n, 1] = points[n, 0] + push * dx, points[n, 1] + push * dy
    return False
