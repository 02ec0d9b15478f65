"""The union, intersection and difference of two outlines.

Every piece is cut where the two meet. A part is kept if the result lies on just one side of it, so
an edge that two regions share leaves no seam in their union, and no sliver in their difference.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ..types import Complexes, Mask
from .outline import Outline
from .pieces import Piece, cross

OPERATIONS: dict[str, Callable[[Mask, Mask], Mask]] = {
    "union": lambda a, b: a | b,
    "intersection": lambda a, b: a & b,
    "difference": lambda a, b: a & ~b,
}
# For each unit of the coordinates' size: points this near each other are one,
_SAME = 1e-11
# and the two sides of a piece are tried this far from it.
_ASIDE = 1e-9


def _on_circles(
    origins: Complexes, headings: Complexes, centres: Complexes, radii: Complexes
) -> Complexes:
    """Where lines with unit headings meet circles, or else come nearest to them."""
    offsets = (centres - origins) / headings
    half_chords = np.sqrt(np.maximum(radii.real**2 - offsets.imag**2, 0))
    return np.concatenate([origins + (offsets.real + s * half_chords) * headings for s in (1, -1)])


def _meetings(piece: Piece, others: Complexes) -> Complexes:
    """Where its line or circle meets theirs. ``others`` has a column for each `Piece`."""
    starts, ends, _, _, _ = others[:, (others[3] == 0) & (others[0] != others[1])]
    headings = (ends - starts) / np.abs(ends - starts)
    _, _, centres, radii, _ = others[:, others[3] != 0]
    if piece.radius:
        own = np.array([piece.centre]), np.array([piece.radius], complex)
        apart = centres[centres != piece.centre] - piece.centre
        powers = piece.radius**2 - radii.real[centres != piece.centre] ** 2
        feet = piece.centre + apart * (1 + powers / np.abs(apart) ** 2) / 2
        with_circles = _on_circles(feet, 1j * apart / np.abs(apart), *own)
        return np.append(_on_circles(starts, headings, *own), with_circles)
    if piece.start == piece.end:
        return np.empty(0, complex)
    heading = (piece.end - piece.start) / piece.length
    sines = cross(heading, headings)
    reaches = cross(starts - piece.start, headings)[sines != 0] / sines[sines != 0]
    with_circles = _on_circles(np.array([piece.start]), np.array([heading]), centres, radii)
    return np.append(piece.start + reaches * heading, with_circles)


def _cut(outline: Outline, other: Outline, same: float) -> list[Piece]:
    """The pieces of one outline, cut wherever the other meets them."""
    others = np.array(other.pieces, complex).T
    corners = other.corners
    low, high = (complex(*other.bounds[k::2]) for k in (0, 1))
    parts = []
    for piece in outline.pieces:
        points = np.append(_meetings(piece, others), corners)
        in_box = np.minimum((points - low).real, (points - low).imag) >= -same
        in_box &= np.maximum((points - high).real, (points - high).imag) <= same
        points = points[in_box & (np.abs(piece.nearest(points) - points) <= same)]
        if len(points):
            points = points[np.abs(other.nearest_on_edge(points) - points) <= same]
        cuts = [piece.start]
        for cut in piece.nearest(points[np.argsort(np.abs(points - piece.start))]).tolist():
            if abs(cut - cuts[-1]) > same and abs(cut - piece.end) > same:
                cuts.append(cut)
        for start, end in itertools.pairwise([*cuts, piece.end]):
            parts.append(piece._replace(start=start, end=end))
    return parts


def _covers(outline: Outline, points: Complexes, thickness: float) -> Mask:
    """As `Outline.encloses`, where a part with no width has this ``thickness``."""
    thin = Outline([piece for piece in outline.pieces if not piece.side])
    is_covered = outline.encloses(points)
    return is_covered | thin.is_within(points, thickness) if thin.pieces else is_covered


def combined(operation: str, a: Outline, b: Outline) -> Outline:
    """One of the `OPERATIONS`. The result has no piece if it is empty."""
    scale = max(a.scale, b.scale)
    aside = _ASIDE * scale
    of_a = _cut(a, b, _SAME * scale)
    of_b = _cut(b, a, _SAME * scale)
    pieces = of_a + of_b
    middles, normals = np.array([piece.at(np.array([0.5])) for piece in pieces])[..., 0].T
    operate = OPERATIONS[operation]
    sides = [middles + aside * normals, middles - aside * normals]
    left, right = (operate(a.encloses(side), b.encloses(side)) for side in sides)
    thick = [operate(_covers(a, side, 2 * aside), _covers(b, side, 2 * aside)) for side in sides]
    is_thin = (
        np.array([not piece.side for piece in pieces]) & (thick[0] | thick[1]) & ~(left | right)
    )

    is_kept = (left != right) | is_thin
    if kept_of_a := list(itertools.compress(of_a, is_kept)):  # a shared piece is kept once
        of_b_middles = middles[len(of_a) :]
        apart = np.abs(Outline(kept_of_a).nearest_on_edge(of_b_middles) - of_b_middles)
        is_kept[len(of_a) :] &= apart > _SAME * scale
    signs = left.astype(float) - right
    return Outline([pieces[k]._replace(side=float(signs[k])) for k in np.flatnonzero(is_kept)])
