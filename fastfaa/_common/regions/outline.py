"""The edge of a region, and what can be read from it. A point is x + jy."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..types import Complexes, Indices, Mask, Reals
from .chains import Chain, chained
from .pieces import Piece, cross

# A point this near a region, for each unit of its coordinates' size, is in it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Outline:
    """The pieces that bound a region, in no order. The region is closed: it includes them."""

    pieces: Sequence[Piece]

    @functools.cached_property
    def _parts(self) -> list[Chain | Piece]:
        return chained(self.pieces)

    @functools.cached_property
    def corners(self) -> Complexes:
        """Both ends of every piece."""
        return np.array([end for piece in self.pieces for end in (piece.start, piece.end)], complex)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max."""
        x, y = self.corners.real, self.corners.imag
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    @property
    def scale(self) -> float:
        """The size of its coordinates, to which their rounding is proportional."""
        return float(np.abs(self.corners).max(initial=1))

    @property
    def area(self) -> float:
        """By Green's theorem."""
        origin = self.pieces[0].start
        total = 0.0
        for piece in self.pieces:
            twice = float(cross(piece.start - origin, piece.end - origin))
            if piece.radius:
                twice += piece.radius**2 * (piece.turn - np.sin(piece.turn))
            total += piece.side * twice / 2
        return total

    @property
    def perimeter(self) -> float:
        """A part with no width counts on both its sides."""
        return sum(piece.length * (1 if piece.side else 2) for piece in self.pieces)

    def encloses(self, points: Complexes) -> Mask:
        """Whether each point is in the region's area. One on the edge can go either way."""
        is_inside = np.zeros(points.shape, bool)
        for part in self._parts:
            if part.side:
                is_inside ^= part.is_crossed(points)
        return is_inside

    def _nearest_of_each_part(self, points: Complexes) -> Iterator[Complexes]:
        """A chain gives infinity for the points to which another chain is surely nearer."""
        at_most = np.full(points.shape, np.inf)
        for part in self._parts:
            if isinstance(part, Chain):
                at_most = np.minimum(part.distance_at_most(points), at_most)
        for part in self._parts:
            yield part.nearest(points, at_most) if isinstance(part, Chain) else part.nearest(points)

    def nearest_on_edge(self, points: Complexes) -> Complexes:
        """The nearest point of any piece. Of two as near, the first piece's."""
        nearest = np.zeros(points.shape, complex)
        least = np.full(points.shape, np.inf)
        for own in self._nearest_of_each_part(points):
            distances = np.abs(own - points)
            nearest = np.where(distances < least, own, nearest)
            least = np.minimum(distances, least)
        return nearest

    def nearest(self, points: Complexes) -> Complexes:
        """The region's nearest point to each, which inside it is that point itself."""
        nearest = np.array(points, complex)
        is_outside = ~self.encloses(nearest)
        nearest[is_outside] = self.nearest_on_edge(nearest[is_outside])
        return nearest

    def distance(self, points: Complexes) -> Reals:
        """From the region: 0 inside it."""
        return np.abs(self.nearest(points) - points)

    def _in_box(self, points: Complexes, reach: float) -> Indices:
        x_min, x_max, y_min, y_max = self.bounds
        in_x = (points.real >= x_min - reach) & (points.real <= x_max + reach)
        return np.flatnonzero(
            in_x & (points.imag >= y_min - reach) & (points.imag <= y_max + reach)
        )

    def is_within(self, points: Complexes, reach: float = 0.0) -> Mask:
        """Whether each of a row of points is no farther than ``reach`` from the region."""
        reach += _ROUNDING * self.scale
        near = self._in_box(points, reach)
        is_near = np.zeros(len(points), bool)
        is_near[near] = self.distance(points[near]) <= reach
        return is_near

    def walk(self, step: float) -> Iterator[tuple[Complexes, Complexes]]:
        """What `Piece.at` gives for each piece, from end to end and at most ``step`` apart."""
        for piece in self.pieces:
            yield piece.at(np.linspace(0, 1, int(np.ceil(piece.length / step)) + 1))

    def edge_points(self, step: float) -> Complexes:
        """Along all of the edge, at most ``step`` apart."""
        return np.unique(np.concatenate([points for points, _ in self.walk(step)]))

    def points_around(self, reach: float, step: float) -> Complexes:
        """Points that are just ``reach`` from the region, about ``step`` apart."""
        least_radius = min((piece.radius for piece in self.pieces if piece.radius), default=np.inf)
        beside = [
            points + sign * reach * normals
            for points, normals in self.walk(step / (1 + min(reach / least_radius, 100)))
            for sign in (1, -1)
        ]
        least = reach - _ROUNDING * self.scale
        points = np.concatenate([*beside, *self._around_corners(reach, step, least)])
        return points[self.distance(points) >= least]

    def _around_corners(self, reach: float, step: float, least: float) -> Iterator[Complexes]:
        """Of a circle about each, the part that is at ``least`` so far from the pieces there."""
        count = 4 * int(np.ceil(np.pi / 2 * reach / step))
        ring = reach * np.exp(2j * np.pi * np.arange(count) / count)
        meeting = defaultdict(list)
        for piece in self.pieces:
            meeting[piece.start].append(piece)
            meeting[piece.end].append(piece)
        for corner in np.unique(self.corners).tolist():
            points = corner + ring
            for piece in meeting[corner]:
                points = points[np.abs(piece.nearest(points) - points) >= least]
            yield points
