"""The union, intersection and difference of two outlines.

Every piece is cut where the two meet. A part is kept if the result lies on just one side of it, so
an edge that two regions share leaves no seam in their union, and no sliver in their difference.
Only the pieces in the other outline's box are looked at, so a small hole in a long edge is cheap.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .outline import Outline
from .pieces import cross, middles_of, nearest_on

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
    """One of the `OPERATIONS`. The result has no piece if it is empty."""
    scale = max(a.scale, b.scale)
    same, aside = _SAME * scale, _ASIDE * scale
    near_b, near_a = _near(a.rows, b, aside), _near(b.rows, a, aside)
    operate = OPERATIONS[operation]
    of_a = _of_the_result(operate, _cut(a.rows, near_b, b.rows[near_a], same), b, aside)
    of_b = _cut(b.rows, near_a, a.rows[near_b], same)
    of_b = _of_the_result(lambda own, other: operate(other, own), of_b, a, aside)
    is_shared = _is_by(of_a[_near(of_a, b, aside)], middles_of(of_b)[0], same)
    return Outline(np.concatenate([of_a, of_b[~is_shared]]))
