"""Samples of the directions in a zone, for its highest level or its mean. A direction is u + jv.

A line's array factor is the same all around each cone about it. So a line has one sample a cone:
the direction in which the element is strongest, among those that are wanted. Only a layout that
stands beside its line, as a built one does, needs more around each cone.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._geometry.outline import Piece
from .._radiation.elements import dipole_factor, element_factor
from .._runtime.machine import require_memory
from .problem import Problem, patterns_of, sides
from .zones import (
    LINE_EDGE_STEP,
    Edge,
    Margin,
    Sector,
    Zone,
    all_borders,
    cosine_along,
    edge_points,
    is_band,
    on_cones,
    step_borders,
    visible_in,
)

# Directions that are tried around each cone of a line, from horizon to horizon.
_AROUND_A_CONE = 61
# Directions that are tested at once.
_STRIP = 2**18
# Cells across a zone's narrower way; but in a lobe's width 1/L, at least and at most so many. The
# mean is then within 0.02 dB, and that error falls as the square of the cells' side.
_CELLS_ACROSS = 24
_IN_A_LOBE = (4, 48)
# No cell is wider than this, so that the element's pattern is resolved.
_WIDEST_CELL = 1 / 24
# The fewest steps along a quarter of a circle, which leave its area within 0.1 %.
_AROUND_AN_ARC = 16
# A layout this narrow, in wavelengths, is straight: its width changes no field by 1e-8.
STRAIGHT = 1e-9
# Directions around a cone: both horizons and the zenith, and 13 more for each lobe across the line.
_LEAST_AROUND = 3
_AROUND_A_WAVELENGTH = 41
# A mean takes at least this many, for the element's pattern.
_LEAST_FOR_A_MEAN = 12
# Bytes for each direction at the peak, with the field's temporaries.
_DIRECTION_BYTES = 160.0
# θ and φ in degrees, (2, samples).
Angles = Reals


class Directions(NamedTuple):
    """Samples of a pattern. A sample's power is its gain times that of the array factor."""

    cosines: Reals  # u and v, (2, samples)
    gains: Reals  # |f|², times any weight


class Samples(NamedTuple):
    """Groups of `Directions`, end to end, on which the patterns of one or more beams are read."""

    cosines: Reals
    gains: Reals
    starts: Indices  # of each group, and then the end of the last
    firsts: Indices  # each beam's first group, and then the number of groups
    size: int  # of the even grid from which the compiled backend interpolates them

    @classmethod
    def of(cls, size: int, *beams: Sequence[Directions]) -> "Samples":
        """Join the groups of each beam."""
        groups = [group for beam in beams for group in beam]
        cosines = np.hstack([group.cosines for group in groups])
        gains = np.hstack([group.gains for group in groups])
        starts = np.cumsum([0, *(len(group.gains) for group in groups)])
        return cls(cosines, gains, starts, np.cumsum([0, *map(len, beams)]), size)

    @property
    def empty_groups(self) -> Indices:
        """The groups that have no sample, and so no level."""
        return np.flatnonzero(np.diff(self.starts) == 0)


def points_of(directions: Directions) -> Complexes:
    """As u + jv."""
    return directions.cosines[0] + 1j * directions.cosines[1]


def gains_at(problem: Problem, points: Complexes) -> Reals:
    """The element's power, |f|²."""
    if problem.element == "isotropic":
        return np.full(points.shape, problem.element_scale**2)
    sines = np.minimum(np.abs(points), 1)
    if problem.element == "dipole":
        factor = dipole_factor(sines)
    else:
        angles = np.degrees(np.arcsin(sines)), np.degrees(np.angle(points))
        factor = element_factor(problem.element, *angles)
    return (problem.element_scale * factor) ** 2


def directions_at(points: Complexes, gains: Reals) -> Directions:
    """From u + jv."""
    return Directions(np.array([points.real, points.imag]), gains)


def _with_steps(problem: Problem, zone: Zone) -> Zone:
    return zone._replace(borders=[*zone.borders, *step_borders(problem, zone)])


def _horizon(step: float) -> Complexes:
    count = 4 * math.ceil(np.pi / 2 / step)
    return np.exp(2j * np.pi * np.arange(count) / count)


def _grid_points(ends: Reals, size: int) -> Reals:
    """The points of linspace(−1, 1, size) between two ends."""
    half = (size - 1) / 2
    first, last = (ends + 1) * half
    return np.arange(math.ceil(first - 1e-9), last + 1e-9) / half - 1


def plane_samples(problem: Problem, zone: Zone, size: int) -> Directions:
    """The points of a square grid that are in a zone, and its edges about as closely."""
    step = 2 / (size - 1)
    u, v = (_grid_points(ends, size) for ends in zone.ranges)
    strips = np.array_split(u, len(u) * len(v) // _STRIP + 1)
    parts = [visible_in(zone, (rows[:, None] + 1j * v).ravel()) for rows in strips]
    parts += [edge_points(_with_steps(problem, zone), step / 2), visible_in(zone, _horizon(step))]
    gains = np.concatenate([gains_at(problem, part) for part in parts])
    return directions_at(np.concatenate(parts), gains)


def line_samples(problem: Problem, zone: Zone, size: int, axis: int) -> Directions:
    """The same for a line along that axis, with one sample a cone."""
    edges = edge_points(_with_steps(problem, zone), LINE_EDGE_STEP)
    even = _grid_points(zone.ranges[axis], size)
    along = np.union1d(even, cosine_along(axis, edges))
    best = np.zeros(len(along), complex)
    gains = np.full(len(along), -1.0)

    def offer(cones: Reals, points: Complexes) -> None:
        own = gains_at(problem, points)
        order = np.argsort(own, kind="stable")  # of several in one cone, the last is kept
        places = np.searchsorted(along, cones[order])
        is_better = own[order] > gains[places]
        best[places[is_better]] = points[order][is_better]
        gains[places[is_better]] = own[order][is_better]

    # The built-in elements are strongest on the horizon.
    is_simple = isinstance(problem.element, str) and all(is_band(o, axis) for o, _ in zone.borders)
    turns = np.zeros(1) if is_simple else np.linspace(0, np.pi, _AROUND_A_CONE)
    for block in np.array_split(turns, min(len(turns) * len(along) // _STRIP + 1, len(turns))):
        across = np.cos(block[::-1, None]) * np.sqrt(np.maximum(1 - along**2, 0))  # first ties win
        points = visible_in(zone, on_cones(axis, along, across).ravel())
        offer(cosine_along(axis, points), points)
    offer(cosine_along(axis, edges), edges)
    return directions_at(best[gains >= 0], gains[gains >= 0])


def count_around(positions: Reals, axis: int) -> int:
    """The directions that a layout needs around each cone; 1 if the problem's own samples serve."""
    width = float(np.ptp(positions[:, 1 - axis]))
    if width <= STRAIGHT:
        return 1
    return _LEAST_AROUND + 2 * math.ceil(_AROUND_A_WAVELENGTH * width / 2)


def _around(axis: int, own: Directions, across: Callable[[Reals], Reals]) -> Complexes:
    """Indexed [cone, direction]. ``across`` gives the second cosines from each cone's largest."""
    along = own.cosines[axis, :, None]
    return on_cones(axis, along, across(np.sqrt(np.maximum(1 - along**2, 0))))


def _require_room(cones: int, count: int) -> None:
    what = "the pattern of a layout that lies off its line"
    advice = "give the problem an aperture that holds the layout, or use a smaller grid"
    require_memory(_DIRECTION_BYTES * cones * count, what, advice)


def around_cones(
    problem: Problem, axis: int, zone: Zone, own: Directions, count: int
) -> Directions:
    """A zone's ``own`` samples, and those of ``count`` around each of their cones that it holds."""
    if count == 1:
        return own
    _require_room(len(own.gains), count)
    shares = np.cos(np.linspace(0, np.pi, count))
    points = _around(axis, own, lambda horizon: horizon * shares).ravel()
    points = np.append(points_of(own), points[zone.holds(points)])
    return directions_at(points, gains_at(problem, points))


def mean_around_cones(
    problem: Problem, axis: int, zone: Zone, own: Directions, count: int
) -> Directions:
    """The same for `mean_samples`. Each cone keeps its sum of gains."""
    count = max(count, _LEAST_FOR_A_MEAN)
    _require_room(len(own.gains), count)
    ends = zone.ranges[1 - axis]
    shares = (np.arange(count) + 0.5) / count

    def across(horizon: Reals) -> Reals:
        low, high = (np.clip(end, -horizon, horizon) for end in ends)
        return np.asarray(low + (high - low) * shares)

    points = _around(axis, own, across)
    gains = gains_at(problem, points) * zone.holds(points.ravel()).reshape(points.shape)
    is_missed = ~gains.any(axis=1)  # where the region is too thin for these directions
    points[is_missed] = points_of(own)[is_missed, None]
    gains[is_missed] = 1
    gains *= (own.gains / gains.sum(axis=1))[:, None]
    return directions_at(points.ravel(), gains.ravel())


class Span(NamedTuple):
    """The ends of a sector in one angle, and how many points it takes."""

    low: float
    high: float
    points: int


def sector_spans(sector: Sector, step: float) -> tuple[Span, Span]:
    """In θ and in φ, for a ``step`` in (u, v)."""

    def points(degrees: float) -> int:
        return math.ceil(math.radians(degrees) / step) + 2 if degrees else 1

    low = max(sector.theta - sector.half_width_theta, 0.0)
    high = min(sector.theta + sector.half_width_theta, 90.0)
    turn = min(sector.half_width_phi, 180.0)
    down = points((high - low) * math.cos(math.radians(low)))
    across = points(2 * turn * math.sin(math.radians(high)))
    return Span(low, high, down), Span(sector.phi - turn, sector.phi + turn, across)


def cosines_of(angles: Angles) -> Reals:
    """u and v, (2, samples)."""
    theta, phi = np.radians(angles)
    return np.sin(theta) * np.array([np.cos(phi), np.sin(phi)])


def angles_of(u: Reals, v: Reals) -> Angles:
    """θ and φ in degrees, (2, samples), in the upper hemisphere."""
    return np.degrees([np.arcsin(np.minimum(np.hypot(u, v), 1)), np.arctan2(v, u)])


def at_cosines(problem: Problem, cosines: Reals) -> Directions:
    """These directions, (2, samples), with the element's gain in each."""
    gains = (problem.element_scale * element_factor(problem.element, *angles_of(*cosines))) ** 2
    return Directions(cosines, gains)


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
    """Samples whose powers sum to the mean over a zone's visible part, and that part's area.

    Its borders have no reach. A zone with no area is averaged along its length. The samples suit a
    layout with these ``spans`` in x and y, or else any in the aperture, and are ``fineness`` times
    closer than usual.

    The zone is cut along lines of one cosine, whose crossings with its edge are exact. So a thin
    ring or a small part has its true weight, however it lies between the points of a grid.
    """
    spans = np.array(sides(problem)) if spans is None else spans
    if patterns_of(problem):  # which change across a straight layout too
        spans = np.maximum(spans, 1)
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
