"""Cyclic repair of the aperture, travel and spacing limits.

A sweep tests only the pairs on a neighbour list, kept in index order, so it makes the same moves
as a sweep over all pairs. The list holds until some antenna has moved half its margin.
"""

import math

from .aperture import nearest_point
from .runtime.jit import Indices, Reals, helper, strict_kernel
from .runtime.simd import item

# The list's margin over min_spacing, as a share of it: an Adam step rarely uses up half of that.
_MARGIN = 0.5
# What `repair` returns, unless its list is too short.
REPAIRED, FAILED = 0, -1
# Its arguments from ``left`` to ``halvings``.
Limits = tuple[float, float, float, float, float, float, float, int, int]


@helper
def _neighbours(
    points: Reals,
    box: tuple[float, float, float, float],
    reach: float,
    cells: Indices,
    pairs: Indices,
) -> int:
    """Count the pairs m < n closer than ``reach``, and list them in order if ``pairs`` has room.

    ``cells`` holds each antenna's cell, the next antenna in that cell, and each cell's first.
    """
    left, bottom, width, height = box
    count = len(points)
    found = 0
    size = max(reach, math.sqrt(width * height / count), (width + height) / count)
    columns = int(height / size) + 3  # with a rim of empty cells
    for cell in range((int(width / size) + 3) * columns):
        cells[2 * count + cell] = -1
    for n in range(count - 1, -1, -1):
        across = min(max(item(points, 2 * n) - left, 0.0), width)
        along = min(max(item(points, 2 * n + 1) - bottom, 0.0), height)
        cells[n] = cell = 2 * count + (int(across / size) + 1) * columns + int(along / size) + 1
        cells[count + n] = item(cells, cell)
        cells[cell] = n
    for m in range(count):
        x = item(points, 2 * m)
        y = item(points, 2 * m + 1)
        own = found
        for near in range(9):
            n = item(cells, item(cells, m) + (near // 3 - 1) * columns + near % 3 - 1)
            while n >= 0:
                dx, dy = item(points, 2 * n) - x, item(points, 2 * n + 1) - y
                if n > m and dx * dx + dy * dy < reach * reach:
                    if found < len(pairs):
                        at = found
                        while at > own and item(pairs, (at - 1, 1)) > n:
                            pairs[at, 1] = item(pairs, (at - 1, 1))
                            at -= 1
                        pairs[found, 0] = m
                        pairs[at, 1] = n
                    found += 1
                n = item(cells, count + n)
    return found


@helper
def _confined(
    pieces: Reals,
    point: tuple[float, float],
    anchor: tuple[float, float],
    travel: float,
    slack: float,
    halvings: int,
) -> tuple[float, float]:
    """A point near ``point`` that is both in the region and within ``travel`` of ``anchor``.

    Where the region is not convex, the way back to the anchor can leave it. Bisection then finds
    a place on that way whose nearest point in the region is within the travel.
    """
    x, y = nearest_point(pieces, point[0], point[1])
    dx, dy = x - anchor[0], y - anchor[1]
    if dx * dx + dy * dy <= travel * travel:
        return x, y
    low = 0.0
    high = share = travel / math.sqrt(dx * dx + dy * dy)
    best = anchor
    for _ in range(halvings):
        x, y = nearest_point(pieces, anchor[0] + share * dx, anchor[1] + share * dy)
        if math.hypot(x - anchor[0], y - anchor[1]) <= travel + slack:
            low = share
            best = (x, y)
        else:
            high = share
        if low == high:
            break
        share = 0.5 * (low + high)
    return best


@strict_kernel
def repair(
    points: Reals,
    anchors: Reals,
    pieces: Reals,
    left: float,
    bottom: float,
    width: float,
    height: float,
    spacing: float,
    slack: float,
    travel: float,
    sweeps: int,
    halvings: int,
    listed_at: Reals,
    confined_at: Reals,
    cells: Indices,
    pairs: Indices,
) -> int:
    """Sweep until r_n is in the aperture, ‖r_n − anchor_n‖ ≤ travel and d_mn ≥ spacing − slack.

    The aperture is a region, in a box of ``width`` × ``height`` from (``left``, ``bottom``). With
    no ``pieces`` it is that box, which then starts at the origin.

    Shapes:
        points, anchors: (N, 2).
        pieces: (P, 8), as in `kernels.aperture`.
        listed_at: (N, 2), scratch for the layout at which the neighbours were listed.
        confined_at: (N, 2), scratch for where each antenna was last known to be in the region.
        cells: (6N + 9,), scratch.
        pairs: (any, 3), scratch for that list.

    Overwrites: points and the four scratch arrays.
    Returns: REPAIRED, FAILED, or how many rows ``pairs`` needs.
    """
    box = (left, bottom, width, height)
    listed = 0
    allowance = 0.49 * _MARGIN * spacing
    for sweep in range(sweeps):
        stale = sweep == 0
        for n in range(len(points)):
            x, y = points[n, 0], points[n, 1]
            if len(pieces) == 0:
                x, y = min(max(x, 0.0), width), min(max(y, 0.0), height)
                dx, dy = x - anchors[n, 0], y - anchors[n, 1]
                if dx * dx + dy * dy > travel * travel:
                    scale = travel / math.sqrt(dx * dx + dy * dy)
                    x, y = anchors[n, 0] + dx * scale, anchors[n, 1] + dy * scale
            elif sweep == 0 or x != confined_at[n, 0] or y != confined_at[n, 1]:
                anchor = (anchors[n, 0], anchors[n, 1])
                x, y = _confined(pieces, (x, y), anchor, travel, slack, halvings)
                confined_at[n, 0], confined_at[n, 1] = x, y
            points[n, 0], points[n, 1] = x, y
            dx, dy = x - listed_at[n, 0], y - listed_at[n, 1]
            stale |= dx * dx + dy * dy > allowance * allowance
        if spacing <= slack:
            return REPAIRED
        if stale:
            listed = _neighbours(points, box, (1.0 + _MARGIN) * spacing, cells, pairs)
            if listed > len(pairs):
                return listed
            for n in range(len(points)):
                listed_at[n, 0], listed_at[n, 1] = points[n, 0], points[n, 1]
        found = 0
        for k in range(listed):  # the third column collects the pairs that are too close
            m, n = item(pairs, 3 * k), item(pairs, 3 * k + 1)
            dx = item(points, 2 * n) - item(points, 2 * m)
            dy = item(points, 2 * n + 1) - item(points, 2 * m + 1)
            pairs[found, 2] = k
            found += dx * dx + dy * dy < (spacing - slack) * (spacing - slack)
        if found == 0:
            return REPAIRED
        # Coincident points part along the longer side. A region may have no width that way, so
        # there they try each axis in turn.
        parts_along_x = (width >= height) != (len(pieces) > 0 and sweep % 2 == 1)
        for close in range(found):
            k = item(pairs, 3 * close + 2)
            m, n = item(pairs, 3 * k), item(pairs, 3 * k + 1)
            x, y = item(points, 2 * m), item(points, 2 * m + 1)
            other_x, other_y = item(points, 2 * n), item(points, 2 * n + 1)
            dx, dy = other_x - x, other_y - y
            distance = math.sqrt(dx * dx + dy * dy)
            if distance >= spacing:
                continue
            if distance > 0.0:
                push = 0.5 * (spacing - distance) / distance
            else:
                push = 0.5 * spacing
                dx, dy = (1.0, 0.0) if parts_along_x else (0.0, 1.0)
            points[m, 0], points[m, 1] = x - push * dx, y - push * dy
            points[n, 0], points[n, 1] = other_x + push * dx, other_y + push * dy
    return FAILED
