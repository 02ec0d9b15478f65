"""Samples of the directions in a region, with its edges. A direction here is u + jv.

A line's array factor is the same all around each cone about it. So a line has one sample a cone:
the direction in which the element is strongest, among those that are wanted.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .._geometry import shapes
from .._geometry.outline import Outline
from .._radiation.elements import ElementPattern, dipole_factor, step_angles
from .edge import Edge, Margin
from .problem import Problem, line_axis
from .samples import Directions
from .shaped_beam import HORIZON_ROUNDING

# Directions that are tried around each cone of a line, from horizon to horizon.
_AROUND_A_CONE = 61
# The step along an edge, for a line. It only has to find the edge's first and last cones.
_LINE_EDGE_STEP = 2e-3
# Directions that are tested at once.
_STRIP = 2**18
# Samples on each axis, for a centroid.
_FOR_A_CENTROID = 512
# Degrees to each side of a step in the element's field.
_BESIDE_A_STEP = (-1e-6, 1e-6)
# So many rings resolve an element's table between these degrees above the horizon.
_LOW_RINGS = 16
_LOW_ELEVATIONS = (16, 0.2)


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

    def _thetas(self) -> tuple[float, float]:
        """The least and the greatest θ within its bounds."""
        low, high = np.reshape(self.bounds, (2, 2)).T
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
    """Its own, the horizon and the element's steps. For a table, also rings near the horizon.

    There θ changes so fast in (u, v) that a grid would miss a whole lobe of the element.
    """
    elevations = np.geomspace(*_LOW_ELEVATIONS, _LOW_RINGS * fineness)
    low = zone.rings(*90 - elevations) if isinstance(problem.element, ElementPattern) else []
    return [*zone.borders, *zone.rings(90), *step_borders(problem, zone), *low]


def points_of(directions: Directions) -> Complexes:
    """As u + jv."""
    return directions.cosines[0] + 1j * directions.cosines[1]


def gains_at(problem: Problem, points: Complexes) -> Reals:
    """The element's power, |f|²."""
    if problem.element == "isotropic":
        return np.full(points.shape, problem.element_scale**2)
    sines = np.minimum(np.abs(points), 1)
    if isinstance(problem.element, ElementPattern):
        factor = problem.element(np.degrees(np.arcsin(sines)), np.degrees(np.angle(points)))
    else:
        factor = dipole_factor(sines)
    return (problem.element_scale * factor) ** 2


def directions_at(points: Complexes, gains: Reals) -> Directions:
    """From u + jv."""
    return Directions(np.array([points.real, points.imag]), gains)


def _visible_in(zone: Zone, points: Complexes) -> Complexes:
    visible = points[np.abs(points) <= 1 + HORIZON_ROUNDING]
    return visible[zone.holds(visible)]


def _edge_points(zone: Zone, step: float) -> Complexes:
    return np.unique(Edge(zone.holds, zone.borders, (step, step)).points.round(14))


def _with_steps(problem: Problem, zone: Zone) -> Zone:
    return zone._replace(borders=[*zone.borders, *step_borders(problem, zone)])


def _horizon(step: float) -> Complexes:
    count = 4 * math.ceil(np.pi / 2 / step)
    return np.exp(2j * np.pi * np.arange(count) / count)


def _axis(low: float, high: float, size: int) -> Reals:
    """The points of linspace(−1, 1, size) between two ends."""
    half = (size - 1) / 2
    return np.arange(math.ceil((low + 1) * half - 1e-9), (high + 1) * half + 1e-9) / half - 1


def _in_a_plane(problem: Problem, zone: Zone, size: int) -> Directions:
    step = 2 / (size - 1)
    u, v = _axis(*zone.bounds[:2], size), _axis(*zone.bounds[2:], size)
    strips = np.array_split(u, len(u) * len(v) // _STRIP + 1)
    parts = [_visible_in(zone, (rows[:, None] + 1j * v).ravel()) for rows in strips]
    parts += [_edge_points(_with_steps(problem, zone), step / 2), _visible_in(zone, _horizon(step))]
    gains = np.concatenate([gains_at(problem, part) for part in parts])
    return directions_at(np.concatenate(parts), gains)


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


def _on_a_line(problem: Problem, zone: Zone, size: int, axis: int) -> Directions:
    edges = _edge_points(_with_steps(problem, zone), _LINE_EDGE_STEP)
    even = _axis(zone.bounds[2 * axis], zone.bounds[2 * axis + 1], size)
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
    turns = [0.0] if is_simple else np.linspace(0, np.pi, _AROUND_A_CONE)
    for turn in turns:
        across = math.cos(turn) * np.sqrt(np.maximum(1 - along**2, 0))
        points = _visible_in(zone, on_cones(axis, along, across))
        offer(cosine_along(axis, points), points)
    offer(cosine_along(axis, edges), edges)
    return directions_at(best[gains >= 0], gains[gains >= 0])


def zone_samples(problem: Problem, zone: Zone, size: int) -> Directions:
    """The points of a grid of ``size`` that are in a zone, and its edges about as closely."""
    axis = line_axis(problem)
    return (
        _in_a_plane(problem, zone, size) if axis is None else _on_a_line(problem, zone, size, axis)
    )


def region_samples(problem: Problem, outline: Outline, size: int, least: int = 1) -> Directions:
    """`zone_samples` of a region, on a grid that has at ``least`` so many steps across it."""
    zone = Zone.around(outline)
    spans = np.diff(zone.bounds)[::2]
    axis = line_axis(problem)
    span = spans.max() if axis is None else spans[axis]
    steps = span * (size - 1) / 2
    finer = math.ceil(least / steps) if 1e-3 < steps < least else 1
    found = zone_samples(problem, zone, finer * (size - 1) + 1)
    if found.gains.size:
        return found
    grazing = outline.nearest(np.zeros(1, complex))  # it barely reaches into the visible disk
    return directions_at(grazing, gains_at(problem, grazing))


def centroid(outline: Outline) -> complex:
    """Of a region's visible part: of its area, or else along its length."""
    zone = Zone.around(outline)
    low, high = np.reshape(zone.bounds, (2, 2)).T
    shares = (np.arange(_FOR_A_CENTROID) + 0.5) / _FOR_A_CENTROID
    u, v = (low + (high - low) * shares[:, None]).T
    points = np.empty(0, complex)
    if any(piece.side for piece in outline.pieces):
        points = _visible_in(zone, (u[:, None] + 1j * v).ravel())
    if not len(points):
        points = _edge_points(zone, _LINE_EDGE_STEP)
    middle = points.mean() if len(points) else outline.nearest(np.zeros(1, complex))[0]
    return complex(round(middle.real, 12), round(middle.imag, 12))  # so that broadside is exact
