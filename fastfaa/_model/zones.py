"""Sets of directions with exact edges: a problem's main lobes, transitions and sidelobes.

A direction is u + jv. A `Beam` counts here as the sectors in which it has half its amplitude, and
more than a sidelobe's.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .._geometry import shapes
from .._geometry.outline import Outline, Piece, require_edge_samples
from .._geometry.region import Region, outline_of
from .._radiation.elements import step_angles
from .problem import AnyBeam, Beam, Problem, sides
from .shaped_beam import HORIZON_ROUNDING, ShapedBeam

# A region, and a distance around it.
Margin = tuple[Outline, float]
# A segment or an arc: origin + chord·t + arm·exp(j·turn·t), for t from 0 to 1.
Curve = tuple[complex, complex, complex, float]
# The paper's sidelobes have at most this share of the strongest beam's amplitude.
SIDELOBE = 0.05
# Its mainlobe has at least this share.
MAINLOBE = 0.5
# A half width beyond this many degrees counts as this many, so that inf times 0 is never formed.
_WIDEST = 1e9
# A direction this near the end of a guard is beyond it, whichever way it was rounded.
_EDGE = 1e-9
# A guard of 0 counts as this, so that a region's own edge is no sidelobe.
_LEAST_GUARD = 1e-8
# Samples on each axis, for a centroid.
_FOR_A_CENTROID = 512
# Degrees to each side of a step in the element's field.
_BESIDE_A_STEP = (-1e-6, 1e-6)
# So many rings resolve an element's table between these degrees above the horizon.
_LOW_RINGS = 16
_LOW_ELEVATIONS = (16, 0.2)
# The step along an edge, for a line. It only has to find the edge's first and last cones.
LINE_EDGE_STEP = 2e-3
# A corner is found by cutting a step into so many parts, so many times: to 1/4096 of it.
_PARTS = 16
_CUTS = 3


def _beside(piece: Piece, reach: float) -> Iterator[Curve]:
    """The curves that run ``reach`` outside a piece: on both sides, if it has no width."""
    chord = piece.end - piece.start
    for sign in (-piece.side,) if piece.side or not reach else (1, -1):
        if piece.radius:
            arm = (piece.start - piece.centre) * (1 - sign * reach / piece.radius)
            yield piece.centre, 0, arm, piece.turn
        elif chord:
            yield piece.start + sign * reach * 1j * chord / abs(chord), chord, 0, 0
        elif not reach:
            yield piece.start, 0, 0, 0


def _around_corners(outline: Outline, reach: float) -> Iterator[Curve]:
    """The arcs that join those curves, where the pieces leave a corner within half a turn."""
    leaving = defaultdict(list)
    for start, end, centre, radius, _ in outline.pieces:
        if start == end:
            yield start, 0, reach, 2 * math.pi
            continue
        leaving[start].append(1j * (start - centre) if radius else end - start)
        leaving[end].append(-1j * (end - centre) if radius else start - end)
    for corner, tangents in leaving.items():
        angles = sorted(math.atan2(tangent.imag, tangent.real) for tangent in tangents)
        for angle, following in zip(angles, [*angles[1:], angles[0] + 2 * math.pi], strict=True):
            if (turn := following - angle - math.pi) > 1e-9:
                yield corner, 0, 1j * reach * complex(math.cos(angle), math.sin(angle)), turn


def _curves(borders: Sequence[Margin]) -> Iterator[Curve]:
    for outline, reach in borders:
        for piece in outline.pieces:
            yield from _beside(piece, reach)
        if reach:
            yield from _around_corners(outline, reach)


class Edge:
    """The visible parts of some ``borders`` that a set of directions ``holds``, in order.

    A level is often highest in a corner, where two edges cross or one meets the horizon. Even
    points miss a corner by up to a step, and its level by the slope, so each is found exactly.

    Args:
        steps: The widest gap between neighbouring points, in u and in v.
        least: The fewest steps along a segment, or a quarter of a circle.

    Attributes:
        points: Stretch after stretch, each from end to end.
        is_joined: Whether the edge runs on from each point to the next.
    """

    def __init__(
        self,
        holds: Callable[[Complexes], Mask],
        borders: Sequence[Margin],
        steps: tuple[float, float],
        least: int = 1,
    ) -> None:
        self._holds = holds
        self._curves = np.array([*_curves(borders)], complex).reshape(-1, 4).T
        curve, share = self._even_places(steps, least)
        is_in = self._is_in(curve, share)

        before = np.flatnonzero((is_in[:-1] != is_in[1:]) & (curve[:-1] == curve[1:]))
        inner, outer = before + is_in[before + 1], before + is_in[before]
        corners = self._last_inside(curve[before], share[inner], share[outer])
        curve = np.insert(curve, before + 1, curve[before])
        share = np.insert(share, before + 1, corners)
        is_in = np.insert(is_in, before + 1, True)

        runs_on = np.append(is_in[1:] & (curve[:-1] == curve[1:]), False)
        self.is_joined = runs_on[: len(curve)][is_in]
        self._curve = curve[is_in]
        self._share = share[is_in]
        self.points = self._at(self._curve, self._share)

    def _even_places(self, steps: tuple[float, float], least: int) -> tuple[Indices, Reals]:
        """The index of each point's curve, and its t."""
        origin, chord, arm, turn = self._curves
        along_segments = np.hypot(chord.real / steps[0], chord.imag / steps[1])
        along_arcs = np.abs(arm * turn) / min(steps)
        fewest = np.where(arm, np.ceil(least * turn.real / (np.pi / 2) - 1e-9), least)
        counts = np.maximum(np.ceil(along_segments + along_arcs), fewest).astype(int).clip(1)
        is_invisible = np.abs(np.abs(origin + chord / 2) - np.abs(arm)) > 1.001 + np.abs(chord) / 2
        points = np.where(is_invisible, 0, counts + 1)
        require_edge_samples(points.sum(dtype=float))
        curve = np.repeat(np.arange(len(points)), points)
        firsts = np.cumsum(points) - points
        return curve, (np.arange(len(curve)) - firsts[curve]) / counts[curve]

    def _at(self, curve: Indices, share: Reals) -> Complexes:
        origin, chord, arm, turn = self._curves
        around = np.exp(1j * turn[curve] * share) * arm[curve]
        return chord[curve] * share + origin[curve] + around

    def _is_in(self, curve: Indices, share: Reals) -> Mask:
        points = self._at(curve, share)
        is_in = np.abs(points) <= 1 + HORIZON_ROUNDING
        is_in[is_in] = self._holds(points[is_in])
        return is_in

    def _last_inside(self, curve: Indices, inner: Reals, outer: Reals) -> Reals:
        """The t at which each curve leaves the set, between one inside it and one outside."""
        step = outer - inner
        for _ in range(_CUTS):
            step = step / _PARTS
            trials = inner[:, None] + step[:, None] * np.arange(1, _PARTS)
            still_in = self._is_in(curve[:, None], trials).cumprod(axis=1).sum(axis=1)
            inner = inner + step * still_in
        return inner

    def between(self, places: Reals) -> Complexes:
        """The edge at indices into `points` that need not be whole. In a gap, the point before."""
        places = places.clip(0, len(self.points) - 1)
        before = places.astype(int)
        first, last = self._share[before], self._share[before + self.is_joined[before]]
        return self._at(self._curve[before], first + (places - before) * (last - first))


def points_around(outline: Outline, reach: float, step: float) -> Complexes:
    """The visible directions that are just ``reach`` from a region, at most ``step`` apart."""

    def is_clear(points: Complexes) -> Mask:
        return ~outline.is_within(points, reach - 1e-9)

    return Edge(is_clear, [(outline, reach)], (step, step)).points


class Zone(NamedTuple):
    """A set of directions."""

    holds: Callable[[Complexes], Mask]
    borders: Sequence[Margin]  # its edge lies just so far from these regions
    bounds: tuple[float, float, float, float] = (-1.0, 1.0, -1.0, 1.0)

    @classmethod
    def around(cls, outline: Outline, reach: float = 0.0) -> "Zone":
        """The directions no farther than ``reach`` from a region."""
        u_min, u_max, v_min, v_max = np.add(outline.bounds, reach * np.array([-1, 1, -1, 1]))
        bounds = (max(u_min, -1), min(u_max, 1), max(v_min, -1), min(v_max, 1))
        return cls(lambda points: outline.is_within(points, reach), [(outline, reach)], bounds)

    @property
    def ranges(self) -> Reals:
        """Its bounds, with a row for u and a row for v."""
        return np.reshape(self.bounds, (2, 2))

    def _thetas(self) -> tuple[float, float]:
        """The least and the greatest θ within its bounds."""
        low, high = self.ranges.T
        sines = np.hypot(*np.transpose([np.clip(0, low, high), np.maximum(-low, high)]))
        first, last = np.degrees(np.arcsin(sines.clip(0, 1))).tolist()
        return first, last

    def rings(self, *thetas: float) -> list[Margin]:
        """The arcs at these θ that pass through its bounds, as borders. The horizon's is 90."""
        u_min, u_max, v_min, v_max = self.bounds
        turns = np.array([0, 360])
        if not (u_min <= 0 <= u_max and v_min <= 0 <= v_max):
            corners = np.add.outer([u_min, u_max], [1j * v_min, 1j * v_max])
            middle = corners.mean()
            turns = np.angle(middle, deg=True) + np.angle(corners / middle, deg=True)
        first, last = self._thetas()
        inside = (theta for theta in thetas if first <= theta <= last)
        return [(shapes.sector(theta, theta, turns.min(), turns.max()), 0.0) for theta in inside]

    def rays(self, *phis: float) -> list[Margin]:
        """The segments at these φ that span the θ of its bounds, as borders."""
        return [(shapes.sector(*self._thetas(), phi, phi), 0.0) for phi in phis]


EVERYWHERE = Zone(lambda points: np.ones(len(points), bool), [])


def step_borders(problem: Problem, zone: Zone) -> list[Margin]:
    """Just to each side of where the element's field jumps. A level can be highest there."""
    thetas, phis = (np.add.outer(at, _BESIDE_A_STEP).ravel() for at in step_angles(problem.element))
    return zone.rings(*thetas[thetas < 89.9]) + zone.rays(*phis)


def all_borders(problem: Problem, zone: Zone, fineness: int = 1) -> list[Margin]:
    """Its own, the horizon and the element's steps. For a real one, also rings near the horizon.

    There θ changes so fast in (u, v) that a grid would miss a whole lobe of the element.
    """
    elevations = np.geomspace(*_LOW_ELEVATIONS, _LOW_RINGS * fineness)
    low = zone.rings(*90 - elevations) if not isinstance(problem.element, str) else []
    return [*zone.borders, *zone.rings(90), *step_borders(problem, zone), *low]


def visible_in(zone: Zone, points: Complexes) -> Complexes:
    """Those of the points that are in the zone, and in the unit disk."""
    visible = points[np.abs(points) <= 1 + HORIZON_ROUNDING]
    return visible[zone.holds(visible)]


def edge_points(zone: Zone, step: float) -> Complexes:
    """Along its edge, in no order."""
    return np.unique(Edge(zone.holds, zone.borders, (step, step)).points.round(14))


def centroid(outline: Outline) -> complex:
    """Of a region's visible part: of its area, or else along its length."""
    zone = Zone.around(outline)
    low, high = zone.ranges.T
    shares = (np.arange(_FOR_A_CENTROID) + 0.5) / _FOR_A_CENTROID
    u, v = (low + (high - low) * shares[:, None]).T
    points = np.empty(0, complex)
    if any(piece.side for piece in outline.pieces):
        points = visible_in(zone, (u[:, None] + 1j * v).ravel())
    if not len(points):
        points = edge_points(zone, LINE_EDGE_STEP)
    middle = points.mean() if len(points) else outline.nearest(np.zeros(1, complex))[0]
    return complex(round(middle.real, 12), round(middle.imag, 12))  # so that broadside is exact


@functools.lru_cache(maxsize=256)  # every search of every start asks
def middle_of(beam: AnyBeam) -> complex:
    """As u + jv: a `Beam`'s own direction, or the centroid of a region's visible part."""
    if isinstance(beam, Beam):
        return complex(np.sin(np.radians(beam.theta)) * np.exp(1j * np.radians(beam.phi)))
    return centroid(outline_of(beam.region))


def cosine_along(axis: int, points: Complexes) -> Reals:
    """u for an ``axis`` of 0, and v for 1."""
    return points.imag if axis else points.real


def on_cones(axis: int, along: Reals, across: Reals) -> Complexes:
    """The directions with these cosines along an ``axis``, and across it."""
    return across + 1j * along if axis else along + 1j * across


def is_band(outline: Outline, axis: int) -> bool:
    """Whether a region holds only whole cones of a line along this axis."""
    for start, end, _, radius, _ in outline.pieces:
        ends = np.array([start, end])
        along, across = cosine_along(axis, ends), cosine_along(1 - axis, ends)
        is_invisible = (np.abs(across) > 1).all() and across[0] * across[1] > 0
        is_invisible |= (np.abs(along) > 1).all() and along[0] * along[1] > 0
        spans_a_cone = (
            not radius and np.ptp(along) < 1e-12 and across.min() <= -1 <= 1 <= across.max()
        )
        if not (is_invisible or spans_a_cone):
            return False
    return True


def radius_at(beam: Beam, share: float) -> float:
    """Where a beam has fallen to this share of its amplitude, in half widths."""
    return 1 - share * (1 - beam.flat_top)


def sector_outline(theta: float, phi: float, in_theta: float, in_phi: float) -> Outline:
    """Of the directions within two half widths of (θ, φ), cut off at the pole and the horizon."""
    turn = min(in_phi, 180)
    polar = max(theta - in_theta, 0), min(theta + in_theta, 90)
    return outline_of(Region.sector(*polar, phi % 360 - turn, phi % 360 + turn))


class Sector(NamedTuple):
    """A region of θ and φ, in degrees. It is cut off at the pole and at the horizon."""

    theta: float
    phi: float
    half_width_theta: float
    half_width_phi: float  # inf for a ring

    @classmethod
    def of(cls, beam: Beam, radius: float) -> "Sector":
        """A beam out to this share of its half widths."""
        in_theta = radius * min(beam.half_width_theta, _WIDEST)
        in_phi = radius * min(beam.half_width_phi, _WIDEST)
        return cls(beam.theta, beam.phi, in_theta, in_phi)


def _above(beam: Beam, share: float) -> Outline:
    """Where a beam has this share of its amplitude, or more."""
    return sector_outline(*Sector.of(beam, radius_at(beam, share)))


def core_of(beam: AnyBeam) -> Outline:
    """Where its SNR is taken."""
    return outline_of(beam.region) if isinstance(beam, ShapedBeam) else _above(beam, MAINLOBE)


def top_of(beam: AnyBeam) -> Outline:
    """Where its ripple is taken."""
    if isinstance(beam, ShapedBeam):
        return outline_of(beam.region)
    return sector_outline(*Sector.of(beam, beam.flat_top))


def _is_within(margins: Sequence[Margin], points: Complexes, short: float = _EDGE) -> Mask:
    is_within = np.zeros(len(points), bool)
    for outline, reach in margins:
        is_within[~is_within] = outline.is_within(points[~is_within], reach - short)
    return is_within


def _box_around(margins: Sequence[Margin]) -> tuple[float, float, float, float]:
    boxes = np.array([Zone.around(*margin).bounds for margin in margins])
    return boxes[:, 0].min(), boxes[:, 1].max(), boxes[:, 2].min(), boxes[:, 3].max()


def mainlobe_of(problem: Problem) -> Zone:
    """Where any `Beam` has half the strongest one's amplitude or more."""
    least = MAINLOBE * max(beam.amplitude for beam in problem.beams)
    margins = [
        (_above(beam, least / beam.amplitude), 0.0)
        for beam in problem.beams
        if isinstance(beam, Beam) and beam.amplitude >= least
    ]
    return Zone(lambda points: _is_within(margins, points, 0), margins, _box_around(margins))


class Zones:
    """The three zones that together are all visible directions, in this order.

    Attributes:
        near: The sidelobes within 1/L of a `ShapedBeam`'s guard, or of the `Beam`s' mainlobe.
        far: The other sidelobes.
        beams: The main lobes with their transitions.
    """

    def __init__(self, problem: Problem) -> None:
        strongest = max(beam.amplitude for beam in problem.beams)
        lobe_width = min(1 / max(*sides(problem), 1e-3), 2)
        lit: list[Margin] = []
        close: list[Margin] = []
        for beam in problem.beams:
            share = strongest / beam.amplitude
            if isinstance(beam, ShapedBeam):
                lit.append((core_of(beam), max(beam.guard, _LEAST_GUARD)))
                close.append((core_of(beam), beam.guard + lobe_width))
                continue
            if SIDELOBE * share < 1:
                lit.append((_above(beam, SIDELOBE * share), _LEAST_GUARD))
            if MAINLOBE * share <= 1:
                close.append((_above(beam, MAINLOBE * share), lobe_width))

        def is_near(points: Complexes) -> Mask:
            return _is_within(close, points) & ~_is_within(lit, points)

        edges = [(outline, 0.0) for outline, _ in lit]
        self.beams = Zone(lambda points: _is_within(lit, points), edges, _box_around(lit))
        self.near = Zone(is_near, lit + close, _box_around(close))
        self.far = Zone(lambda points: ~_is_within(lit + close, points), lit + close)

    def __iter__(self) -> Iterator[Zone]:
        return iter((self.near, self.far, self.beams))
