"""The outlines of the simple regions, and the union, intersection and difference of two."""

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .outline import Outline, Piece, cross, middles_of, nearest_on

# The sides of the polygon that stands for a tilted cone: it is within 4e-5 of the cone's radius.
_CONE_SIDES = 360
# A cone that meets the horizon goes on to this radius, so that no guard starts from the horizon.
_BEYOND_THE_HORIZON = 2.0
# Points this near a line, for each unit of their coordinates' size, are on it.
_ROUNDING = 1e-12


def _segment(start: complex, end: complex, side: float) -> Piece:
    return Piece(complex(start), complex(end), 0j, 0.0, side)


def _toward(degrees: float) -> complex:
    """The unit vector at this angle, exact along the axes."""
    quadrant, rest = divmod(degrees, 90)
    return (1, 1j, -1, -1j)[int(quadrant) % 4] * cmath.exp(1j * math.radians(rest))


def _arcs(centre: complex, radius: float, first: float, last: float, side: float) -> list[Piece]:
    """From one angle to another, in degrees, cut at the axes."""
    axes = range(90 * (math.floor(first / 90) + 1), 90 * math.ceil(last / 90), 90)
    ends = [centre + radius * _toward(angle) for angle in (first, *axes, last)]
    return [Piece(*pair, centre, radius, side) for pair in itertools.pairwise(ends)]


def point(x: float, y: float) -> Outline:
    """One piece with no length."""
    return Outline([_segment(complex(x, y), complex(x, y), 0)])


def disk(x: float, y: float, radius: float) -> Outline:
    """Four arcs."""
    return Outline(_arcs(complex(x, y), radius, 0, 360, 1)) if radius else point(x, y)


def box(x_min: float, x_max: float, y_min: float, y_max: float) -> Outline:
    """A segment, if it has no width one way."""
    if x_min == x_max or y_min == y_max:
        return Outline([_segment(complex(x_min, y_min), complex(x_max, y_max), 0)])
    return polygon([(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)])


def _ring(corners: Complexes) -> Outline:
    following = np.roll(corners, -1)
    side = float(np.sign(cross(corners - corners[0], following - corners[0]).sum()))
    return Outline([_segment(*ends, side) for ends in zip(corners, following, strict=True)])


def polygon(points: Sequence[tuple[float, float]]) -> Outline:
    """Of corners that `require_simple` has passed, either way round."""
    return _ring(np.array([complex(*corner) for corner in points]))


def require_simple(corners: Complexes) -> None:
    """Raise ValueError unless these corners, no two in a row alike, go once round some area."""
    following = np.roll(corners, -1)
    tolerance = _ROUNDING * np.abs(corners).max()
    offsets = corners - corners[0]
    longest = offsets[np.abs(offsets).argmax()]
    if np.abs(cross(longest, offsets)).max() <= tolerance * abs(longest):
        raise ValueError("the polygon is empty: its points lie on one line")
    count = len(corners)
    for k, (start, end) in enumerate(zip(corners, following, strict=True)):
        side = _segment(start, end, 0)
        splits_them = (
            cross(end - start, corners - start) * cross(end - start, following - start) < 0
        )
        chords = following - corners
        is_split = cross(chords, start - corners) * cross(chords, end - corners) < 0
        touches = np.abs(side.nearest(corners) - corners) <= tolerance
        touches[[k, (k + 1) % count]] = False
        meets = (splits_them & is_split) | touches
        if meets.any():
            raise ValueError(
                f"the polygon crosses itself: its side from ({start.real:g}, {start.imag:g}) to "
                f"({end.real:g}, {end.imag:g}) meets another; list the corners in order around it"
            )


def sector(theta_min: float, theta_max: float, phi_min: float, phi_max: float) -> Outline:
    """A part of a ring in (u, v). With no width one way, it is an arc or a segment."""
    inner, outer = (math.sin(math.radians(theta)) for theta in (theta_min, theta_max))
    phi_max = min(phi_max, phi_min + 360)
    first, last = _toward(phi_min), _toward(phi_max)
    if not outer or phi_min == phi_max:
        return Outline([_segment(inner * first, outer * first, 0)])
    if inner == outer:
        return Outline(_arcs(0j, outer, phi_min, phi_max, 0))
    pieces = _arcs(0j, outer, phi_min, phi_max, 1)
    if inner:
        pieces += _arcs(0j, inner, phi_min, phi_max, -1)
    if phi_max < phi_min + 360:
        pieces += [
            _segment(inner * first, outer * first, 1),
            _segment(outer * last, inner * last, 1),
        ]
    return Outline(pieces)


def cone(theta: float, phi: float, half_angle: float) -> Outline:
    """An ellipse in (u, v), which is a disk about the z axis and a straight cut along the plane."""
    axis = _toward(theta)  # its height, and j times its reach in the plane
    opening = _toward(half_angle)
    heading = _toward(phi)
    if not half_angle or not theta:
        centre = axis.imag * heading
        return disk(centre.real, centre.imag, opening.imag)
    if theta == 90:
        far = _BEYOND_THE_HORIZON
        cut = [opening.real - far * 1j, far - far * 1j, far + far * 1j, opening.real + far * 1j]
        return _ring(heading * np.array(cut))
    # The rim is above the plane but for this angle to either side of its lowest point.
    hidden = math.acos(min(axis.real * opening.real / (axis.imag * opening.imag), 1))
    around = np.linspace(hidden, 2 * np.pi - hidden, _CONE_SIDES, endpoint=hidden > 0)
    outward = axis.imag * opening.real + axis.real * opening.imag * np.cos(around)
    rim = outward + 1j * opening.imag * np.sin(around)
    if hidden:
        closing = np.linspace(-1, 1, 5) * np.angle(rim[0])
        rim = np.append(rim, _BEYOND_THE_HORIZON * np.exp(1j * closing))
    return _ring(heading * rim)


OPERATIONS: dict[str, Callable[[Mask, Mask], Mask]] = {
    "union": lambda a, b: a | b,
    "intersection": lambda a, b: a & b,
    "difference": lambda a, b: a & ~b,
}
# For each unit of the coordinates' size: points this near each other are one,
_SAME = 1e-11
# and the two sides of a piece are tried this far from it.
_ASIDE = 1e-9
# The pairs of pieces whose boxes are compared at once.
_PAIRS = 2**18


def _boxes(rows: Complexes) -> tuple[Reals, Reals, Reals, Reals]:
    """x_min, x_max, y_min and y_max of each piece. No arc leaves the box of its ends."""
    x, y = rows.T[:2].real, rows.T[:2].imag
    return np.minimum(*x), np.maximum(*x), np.minimum(*y), np.maximum(*y)


def _overlap(a: tuple[Reals | float, ...], b: tuple[Reals | float, ...], margin: float) -> Mask:
    """Whether boxes come within ``margin`` of each other. They broadcast."""
    in_x = (a[0] <= b[1] + margin) & (a[1] >= b[0] - margin)
    return np.asarray(in_x & (a[2] <= b[3] + margin) & (a[3] >= b[2] - margin))


def _meetings(own: Complexes, other: Complexes) -> Complexes:
    """Where each pair's lines or circles meet, or else come nearest: (2, pairs), or not finite."""
    starts, ends, centres, radii, _ = np.stack([own.T, other.T], axis=1)
    is_arc = radii != 0
    headings = (ends - starts) / np.abs(ends - starts)
    along = cross(starts[1] - starts[0], headings[1]) / cross(*headings)
    of_lines = starts[0] + along * headings[0]
    # Two circles meet where either meets the line on which their powers are equal.
    apart = centres[1] - centres[0]
    powers = radii[0].real ** 2 - radii[1].real ** 2
    foot = centres[0] + apart * (1 + powers / np.abs(apart) ** 2) / 2
    origin = np.select(~is_arc, starts, foot)
    heading = np.select(~is_arc, headings, 1j * apart / np.abs(apart))
    offset = (np.where(is_arc[0], *centres) - origin) / heading
    half_chord = np.sqrt(np.maximum(np.where(is_arc[0], *radii.real) ** 2 - offset.imag**2, 0))
    on_circle = origin + (offset.real + [[1], [-1]] * half_chord) * heading
    return np.where(is_arc.any(axis=0), on_circle, of_lines)


def _contacts(rows: Complexes, others: Complexes, same: float) -> Iterator[tuple[int, complex]]:
    """Each point at which any of the ``others`` meets a piece, after that piece's index."""
    boxes = _boxes(others)
    count = _PAIRS // max(len(others), 1) + 1
    for first in range(0, len(rows), count):
        columns = tuple(side[:, None] for side in _boxes(rows[first : first + count]))
        k, n = np.nonzero(_overlap(columns, boxes, 2 * same))
        if not len(k):
            continue
        with np.errstate(all="ignore"):  # parallel lines and concentric circles have no meeting
            points = np.append(_meetings(rows[first + k], others[n]), others[n, :2].T)
            k, n = np.tile(first + k, 4), np.tile(n, 4)
            nearest = nearest_on(rows[k], points)
            is_on_both = np.abs(nearest - points) <= same
            is_on_both &= np.abs(nearest_on(others[n], points) - points) <= same
        yield from zip(k[is_on_both].tolist(), nearest[is_on_both].tolist(), strict=True)


def _cut(rows: Complexes, near: Indices, others: Complexes, same: float) -> Complexes:
    """The pieces in their order, of which those ``near`` are cut wherever the others meet them."""
    contacts = defaultdict(list)
    for k, point in _contacts(rows[near], others, same):
        contacts[near[k]].append(point)
    parts, done = [], 0
    for k, points in sorted(contacts.items()):
        start, end, *rest = rows[k].tolist()
        cuts = [start]
        for n in np.argsort(np.abs(np.subtract(points, start))):
            if abs(points[n] - cuts[-1]) > same and abs(points[n] - end) > same:
                cuts.append(points[n])
        parts += [rows[done:k], [(*ends, *rest) for ends in itertools.pairwise([*cuts, end])]]
        done = k + 1
    return np.concatenate([*parts, rows[done:]])


def _near(rows: Complexes, other: Outline, aside: float) -> Indices:
    """The pieces whose sides can lie in the other region."""
    return np.flatnonzero(_overlap(_boxes(rows), other.bounds, 4 * aside))


def _is_by(rows: Complexes, points: Complexes, reach: float) -> Mask:
    """Whether each point is within ``reach`` of any of these pieces."""
    if not len(rows) or not points.size:
        return np.zeros(points.shape, bool)
    return np.abs(Outline(rows).nearest_on_edge(points) - points) <= reach


def _of_the_result(
    operate: Callable[[Mask, Mask], Mask], parts: Complexes, other: Outline, aside: float
) -> Complexes:
    """Those of one region's parts that bound ``operate(it, other)``, with their new sides."""
    is_in_other = np.zeros((2, len(parts)), bool)  # to the left, and to the right
    is_on_other = np.zeros((2, len(parts)), bool)  # likewise, of what has no width
    if len(near := _near(parts, other, aside)):
        middles, normals = middles_of(parts[near])
        beside = middles + np.outer([aside, -aside], normals)
        has_area = other.rows[:, -1] != 0
        is_in_other[:, near] = other.encloses(beside)
        is_on_other[:, near] = _is_by(other.rows[~has_area], beside, 2 * aside)
        # A point has no sides of its own. On an edge, it takes those of the edge.
        if len(lone := near[parts[near, 0] == parts[near, 1]]):
            on_edge = lone[_is_by(other.rows[has_area], parts[lone, 0], aside)]
            is_in_other[:, on_edge] = [[True], [False]]
    sides = parts[:, -1].real
    left, right = operate(np.array([sides > 0, sides < 0]), is_in_other)
    stays_thin = operate(sides == 0, is_in_other | is_on_other).any(axis=0) & ~left & ~right
    is_kept = np.where(sides, left != right, stays_thin)
    kept = parts.compress(is_kept, axis=0)
    kept[:, -1] = (left.astype(float) - right)[is_kept]
    return kept


def combined(operation: str, a: Outline, b: Outline) -> Outline:
    """One of the `OPERATIONS`. The result has no piece if it is empty.

    Every piece is cut where the two meet. A part is kept if the result lies on just one side of it,
    so a shared edge leaves no seam in a union, and no sliver in a difference. Only the pieces in
    the other outline's box are looked at, so a small hole in a long edge is cheap.
    """
    scale = max(a.scale, b.scale)
    same, aside = _SAME * scale, _ASIDE * scale
    near_b, near_a = _near(a.rows, b, aside), _near(b.rows, a, aside)
    operate = OPERATIONS[operation]
    of_a = _of_the_result(operate, _cut(a.rows, near_b, b.rows[near_a], same), b, aside)
    of_b = _cut(b.rows, near_a, a.rows[near_b], same)
    of_b = _of_the_result(lambda own, other: operate(other, own), of_b, a, aside)
    is_shared = _is_by(of_a[_near(of_a, b, aside)], middles_of(of_b)[0], same)
    return Outline(np.concatenate([of_a, of_b[~is_shared]]))
