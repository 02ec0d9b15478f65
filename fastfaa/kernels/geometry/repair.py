"""Keep a layout within its limits: a region's nearest point, the repair, and a step of Adam.

A region's edge is a table of segments and arcs. A row holds x and y of a piece's start, end and
centre, then its radius and its side, as `Piece` defines them. The last is 0 for a part with no
width, which encloses nothing.
"""

import math

from ..runtime.jit import Indices, Reals, helper, inline, kernel, strict_kernel
from ..runtime.simd import at, item

_RADIUS, _SIDE = 6, 7
# Whether a point is inside is counted along this direction, on which no layout puts a corner.
_RAY_X, _RAY_Y = math.cos(1.0), math.sin(1.0)


@inline
def _spans(pieces: Reals, k: int, dx: float, dy: float) -> bool:
    """Whether arc ``k`` crosses the direction (dx, dy) from its centre."""
    centre_x, centre_y = pieces[k, 4], pieces[k, 5]
    is_after_start = (pieces[k, 0] - centre_x) * dy >= (pieces[k, 1] - centre_y) * dx
    return is_after_start and (pieces[k, 3] - centre_y) * dx >= (pieces[k, 2] - centre_x) * dy


@inline
def _is_crossed(pieces: Reals, k: int, x: float, y: float) -> bool:
    """Whether the ray from (x, y) crosses piece ``k`` an odd number of times."""
    radius = pieces[k, _RADIUS]
    if radius == 0.0:
        start_x, start_y = pieces[k, 0] - x, pieces[k, 1] - y
        end_x, end_y = pieces[k, 2] - x, pieces[k, 3] - y
        is_end_left = _RAY_X * end_y > _RAY_Y * end_x
        if (_RAY_X * start_y > _RAY_Y * start_x) == is_end_left:
            return False
        return (start_x * end_y > start_y * end_x) == is_end_left
    dx, dy = x - pieces[k, 4], y - pieces[k, 5]
    along = dx * _RAY_X + dy * _RAY_Y
    aside = dy * _RAY_X - dx * _RAY_Y
    if abs(aside) >= radius:
        return False
    half_chord = math.sqrt(radius * radius - aside * aside)
    near, far = -along - half_chord, -along + half_chord
    is_near_met = near > 0.0 and _spans(pieces, k, dx + near * _RAY_X, dy + near * _RAY_Y)
    is_far_met = far > 0.0 and _spans(pieces, k, dx + far * _RAY_X, dy + far * _RAY_Y)
    return is_near_met != is_far_met


@inline
def _nearest_on(pieces: Reals, k: int, x: float, y: float) -> tuple[float, float]:
    """The point of piece ``k`` that is nearest to (x, y)."""
    start_x, start_y = pieces[k, 0], pieces[k, 1]
    end_x, end_y = pieces[k, 2], pieces[k, 3]
    radius = pieces[k, _RADIUS]
    if radius == 0.0:
        chord_x, chord_y = end_x - start_x, end_y - start_y
        square = chord_x * chord_x + chord_y * chord_y
        along = (x - start_x) * chord_x + (y - start_y) * chord_y
        share = min(max(along / square, 0.0), 1.0) if square > 0.0 else 0.0
        return start_x + share * chord_x, start_y + share * chord_y
    dx, dy = x - pieces[k, 4], y - pieces[k, 5]
    distance = math.sqrt(dx * dx + dy * dy)
    if distance > 0.0 and _spans(pieces, k, dx, dy):
        return pieces[k, 4] + dx * (radius / distance), pieces[k, 5] + dy * (radius / distance)
    if math.hypot(x - start_x, y - start_y) <= math.hypot(x - end_x, y - end_y):
        return start_x, start_y
    return end_x, end_y


@helper
def nearest_point(pieces: Reals, x: float, y: float) -> tuple[float, float]:
    """(x, y) itself if it is inside, or else the edge's nearest point."""
    is_inside = False
    for k in range(len(pieces)):
        if pieces[k, _SIDE] != 0.0 and _is_crossed(pieces, k, x, y):
            is_inside = not is_inside
    if is_inside:
        return x, y
    least = math.inf
    best_x, best_y = x, y
    for k in range(len(pieces)):
        own_x, own_y = _nearest_on(pieces, k, x, y)
        square = (own_x - x) * (own_x - x) + (own_y - y) * (own_y - y)
        if square < least:
            least = square
            best_x, best_y = own_x, own_y
    return best_x, best_y


@kernel
def nearest(pieces: Reals, points: Reals, out: Reals) -> None:
    """out_n = argmin ‖r − points_n‖ over all r in the region.

    Shapes:
        pieces: (P, 8).
        points, out: (N, 2).

    Overwrites: out.
    """
    for n in range(len(points)):
        out[n, 0], out[n, 1] = nearest_point(pieces, points[n, 0], points[n, 1])


# Cyclic repair of the aperture, travel and spacing limits.
#
# A sweep tests only the pairs on a neighbour list, kept in index order, so it makes the same moves
# as a sweep over all pairs. The list holds until some antenna has moved half its margin.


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
        pieces: (P, 8), the region's edge.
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


# A step of projected Adam: the running means, the cap, and the repair.


# What `step` returns, unless the repair's list of pairs is too short.
MOVED, STAYED = 0, -1


@strict_kernel
def step(
    rule: tuple[float, float, float, float, float, float],
    first_sweeps: int,
    halvings: int,
    positions: Reals,
    gradient: Reals,
    mean: Reals,
    square: Reals,
    anchors: Reals,
    pieces: Reals,
    limits: Limits,
    scratch: Reals,
    cells: Indices,
    pairs: Indices,
    out: Reals,
) -> tuple[int, bool]:
    """out ← the repair of positions − rate·m/(√(s/weight) + ε), and the new means m and s.

    ``rule`` holds β₁, β₂, the rate, the weight, ε and the cap on any antenna's step. The step is
    halved up to ``halvings`` times, until its repair succeeds. ``limits`` holds the numbers that
    `repair` takes, but the whole step may take ``first_sweeps``.

    Shapes:
        positions, gradient, mean, square, anchors: (N, 2).
        pieces, cells, pairs: as the repair takes them.
        scratch: (3, N, 2).
        out: (3, N, 2).

    Overwrites: out, scratch, cells and pairs.
    Returns: MOVED, STAYED, or how many rows ``pairs`` needs; and whether the step was halved.
    """
    beta1, beta2, rate, weight, epsilon, cap = rule
    before, slopes = at(positions, 0), at(gradient, 0)
    after, means, squares = at(out, (0, 0, 0)), at(out, (1, 0, 0)), at(out, (2, 0, 0))
    steps = at(scratch, (2, 0, 0))
    for k in range(positions.size):
        means[k] = beta1 * at(mean, 0)[k] + (1.0 - beta1) * slopes[k]
        squares[k] = beta2 * at(square, 0)[k] + (1.0 - beta2) * (slopes[k] * slopes[k])
        steps[k] = rate * means[k] / (math.sqrt(squares[k] / weight) + epsilon)
    longest = 0.0
    for k in range(0, positions.size, 2):
        longest = max(longest, math.hypot(steps[k], steps[k + 1]))
    share = cap / longest if longest > cap else 1.0

    lengths = limits[:7]
    usual_sweeps, travel_halvings = limits[7:]
    outcome = FAILED
    is_halved = False
    for _ in range(halvings + 1):
        for k in range(positions.size):
            after[k] = before[k] - steps[k] * share
        sweeps = usual_sweeps if is_halved else first_sweeps
        own: Limits = (*lengths, sweeps, travel_halvings)
        outcome = repair(out[0], anchors, pieces, *own, scratch[0], scratch[1], cells, pairs)
        if outcome != FAILED:
            break
        share *= 0.5
        is_halved = True
    if outcome != REPAIRED and outcome != FAILED:
        return outcome, is_halved
    has_moved = False
    for k in range(positions.size):
        if outcome == FAILED:
            after[k] = before[k]
        has_moved |= after[k] != before[k]
    return MOVED if has_moved else STAYED, is_halved
