"""Samples whose powers sum to a pattern's mean over a zone. A direction is u + jv.

The zone is cut along lines of one u, whose crossings with its edge are exact. So a thin ring or a
small part has its true weight, however it lies between the points of a grid.
"""

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._geometry.outline import Piece
from .edge import Edge, Margin
from .problem import Problem, sides
from .region_samples import Zone, all_borders, cosine_along, gains_at, on_cones
from .samples import Directions

# Cells across a zone's narrower way; but in a lobe's width 1/L, at least and at most so many. The
# mean is then within 0.02 dB, and that error falls as the square of the cells' side.
_CELLS_ACROSS = 24
_IN_A_LOBE = (4, 48)
# No cell is wider than this, so that the element's pattern is resolved.
_WIDEST_CELL = 1 / 24
# The fewest steps along a quarter of a circle, which leave its area within 0.1 %.
_AROUND_AN_ARC = 16


def _mirrored_piece(piece: Piece, axis: int) -> Piece:
    """With u and v exchanged, if ``axis`` is 1."""
    points = np.array([piece.start, piece.end, piece.centre])
    start, end, centre = on_cones(axis, points.real, points.imag)
    return piece._replace(start=start, end=end, centre=centre)


def _crossings(pieces: list[Piece], lines: Reals) -> tuple[Indices, Reals]:
    """Where lines of one u, in order, cross the pieces: the line's index, and v."""
    indices = []
    across = []
    for start, end, centre, radius, _ in pieces:
        own = np.arange(*np.searchsorted(lines, sorted([start.real, end.real])))
        indices.append(own)
        if radius:
            height = np.sqrt(np.maximum(radius**2 - (lines[own] - centre.real) ** 2, 0))
            across.append(centre.imag + np.sign((start + end - 2 * centre).imag) * height)
        else:
            share = (lines[own] - start.real) / (end.real - start.real)
            across.append(start.imag + share * (end.imag - start.imag))
    return np.concatenate(indices), np.concatenate(across)


def _lines_between(cuts: Reals, pieces: list[Piece]) -> Reals:
    """Midway in the square root of the distance from an arc's end, as a ring's height grows."""
    ends = np.unique([end.real for p in pieces if p.radius for end in (p.start, p.end)] + [-2, 2])
    following = np.searchsorted(ends, (cuts[1:] + cuts[:-1]) / 2)
    low, span = ends[following - 1], ends[following] - ends[following - 1]
    turns = np.arcsin(np.sqrt(((np.array([cuts[:-1], cuts[1:]]) - low) / span).clip(0, 1)))
    return low + span * np.sin(turns.mean(axis=0)) ** 2


class _Slices:
    """A zone cut into strips across an ``axis``: one for each step of that, and of its ``edge``.

    Each part of a strip lies between two of its ``borders``.

    Attributes:
        along, width: Each part's cosine along the axis, and its strip's width.
        low, high: Its ends in the other cosine.
    """

    def __init__(self, zone: Zone, borders: list[Margin], axis: int, steps: Reals) -> None:
        pieces = [piece for outline, _ in borders for piece in outline.pieces]
        has_arcs = any(piece.radius for outline, _ in zone.borders for piece in outline.pieces)
        self.edge = Edge(zone.holds, borders, (steps.max(),) * 2, _AROUND_AN_ARC if has_arcs else 1)
        ends = cosine_along(axis, self.edge.points)
        step = steps[axis]
        even = step * np.arange(np.ceil(ends.min(initial=1) / step), ends.max(initial=-1) / step)
        cuts = np.unique(np.append(ends, even).round(14))

        pieces = [_mirrored_piece(piece, axis) for piece in pieces]
        lines = _lines_between(cuts, pieces)
        line, across = _crossings(pieces, lines)
        order = np.lexsort([across, line])
        line, across = line[order], across[order]
        middles = on_cones(axis, lines[line[1:]], (across[:-1] + across[1:]) / 2)
        is_in = (line[1:] == line[:-1]) & (across[1:] > across[:-1]) & (np.abs(middles) <= 1)
        is_in[is_in] = zone.holds(middles[is_in])
        self.along, self.width = lines[line[1:][is_in]], np.diff(cuts)[line[1:][is_in]]
        self.low, self.high = across[:-1][is_in], across[1:][is_in]


def _of_an_area(slices: _Slices, axis: int, step: float) -> tuple[Complexes, Reals]:
    """The middles and the areas of the slices, once cut at each ``step`` of their length."""
    along, width, low, high = slices.along, slices.width, slices.low, slices.high
    first = np.floor(low / step)
    counts = (np.ceil(high / step) - first).astype(int)
    own = np.repeat(np.arange(len(along)), counts)
    cell = first[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    low = np.maximum(cell * step, low[own])
    high = np.minimum((cell + 1) * step, high[own])
    return on_cones(axis, along[own], (low + high) / 2), width[own] * (high - low)


def _lengths(edge: Edge) -> Reals:
    """From each point to the next, or 0 across a gap."""
    return np.abs(np.diff(edge.points, append=0)) * edge.is_joined


def _of_a_curve(zone: Zone, step: float) -> tuple[Complexes, Reals]:
    """The middles and the lengths of its steps; or if it has no length, its points."""
    edge = Edge(zone.holds, zone.borders, (step, step))
    lengths = _lengths(edge)
    if lengths.any():
        return edge.between(np.flatnonzero(lengths).astype(float) + 0.5), lengths[lengths > 0]
    points = np.unique(edge.points)
    if not len(points):  # it barely reaches into the visible disk
        points = zone.borders[0][0].nearest(np.zeros(1, complex))
    return points, np.ones(len(points))


def _merged(points: Complexes, weights: Reals, steps: Reals) -> Directions:
    """One sample for each cell, at the centroid of its weights."""
    cells = np.floor(points.real / steps[0]) + 1j * np.floor(points.imag / steps[1])
    _, cell = np.unique(cells, return_inverse=True)
    weights_or_equal = weights + 1e-12 * weights.max() if weights.any() else np.ones(len(weights))
    u, v, total = (np.bincount(cell, weights_or_equal * x) for x in (points.real, points.imag, 1))
    return Directions(np.array([u, v]) / total, np.bincount(cell, weights).astype(float))


def mean_samples(
    problem: Problem, zone: Zone, spans: Reals | None = None, fineness: int = 1
) -> tuple[Directions, float]:
    """The samples for a zone's visible part, and that part's area. Its borders have no reach.

    A zone with no area is averaged along its length. The samples suit a layout with these
    ``spans`` in x and y, or else any in the aperture, and are ``fineness`` times closer than usual.
    """
    spans = np.array(sides(problem)) if spans is None else spans
    axis = int(spans[1] > spans[0])
    lobes = 1 / np.maximum(spans, 1)
    widest, finest = (np.minimum(lobes / count, _WIDEST_CELL) for count in _IN_A_LOBE)

    rough = _Slices(zone, [*zone.borders, *zone.rings(90)], axis, np.full(2, widest.max()))
    area = float(rough.width @ (rough.high - rough.low))
    narrow_way = 4 * area / _lengths(rough.edge).sum() if area else 0.0
    steps = np.clip(narrow_way / _CELLS_ACROSS, finest, widest) / fineness

    if area:
        slices = _Slices(zone, all_borders(problem, zone, fineness), axis, steps)
        points, weights = _of_an_area(slices, axis, steps[1 - axis])
    else:
        points, weights = _of_a_curve(zone, steps.min())
    weights = gains_at(problem, points) * weights / weights.sum()
    # Across a straight layout only the element changes, so one sample stands for a whole cone.
    return _merged(points, weights, np.where(spans, steps, np.inf)), area
