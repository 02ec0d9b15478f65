"""The nearest point of a region, whose edge is a table of segments and arcs.

A row of the table holds x and y of a piece's start, end and centre, then its radius and its side,
as `Piece` defines them. The last is 0 for a part with no width, which encloses nothing.
"""

import math

from .runtime.jit import Reals, helper, inline, kernel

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
