"""The edge of a region as segments and arcs, and what can be read from it. A point is x + jy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..types import Complexes, Indices, Mask, Reals

# Whether a point is inside is counted along this direction. No layout or grid is likely to put a
# corner exactly on such a ray, as it would on one along an axis.
RAY = complex(np.cos(1.0), np.sin(1.0))
# A point this near a region, for each unit of its coordinates' size, is in it.
_ROUNDING = 1e-12


def cross(a: Complexes | complex, b: Complexes | complex) -> Reals:
    """a × b, which is positive if b points to the left of a."""
    return np.asarray(a.real * b.imag - a.imag * b.real)


class Piece(NamedTuple):
    """A segment, or an arc that turns counter-clockwise within one quadrant."""

    start: complex
    end: complex
    centre: complex  # of an arc
    radius: float  # 0 for a segment
    side: float  # where the region lies: 1 on the left, −1 on the right, 0 if it is just this piece

    def _spans(self, offsets: Complexes) -> Mask:
        """Whether an arc crosses each of these directions from its centre."""
        is_after_start = cross(self.start - self.centre, offsets) >= 0
        return is_after_start & (cross(offsets, self.end - self.centre) >= 0)

    def nearest(self, points: Complexes) -> Complexes:
        """The piece's nearest point to each."""
        if not self.radius:
            chord = self.end - self.start
            share = ((points - self.start) / chord).real if chord else np.zeros(points.shape)
            return self.start + share.clip(0, 1) * chord
        offsets = points - self.centre
        distances = np.abs(offsets)
        on_circle = self.centre + offsets * (self.radius / np.maximum(distances, 1e-300))
        is_start_nearer = np.abs(points - self.start) <= np.abs(points - self.end)
        nearer_end = np.where(is_start_nearer, self.start, self.end)
        return np.where(self._spans(offsets) & (distances > 0), on_circle, nearer_end)

    def is_crossed(self, points: Complexes) -> Mask:
        """Whether the `RAY` from each point crosses the piece an odd number of times."""
        if not self.radius:
            to_start = self.start - points
            to_end = self.end - points
            is_end_left = cross(RAY, to_end) > 0
            is_between = (cross(RAY, to_start) > 0) != is_end_left
            return is_between & ((cross(to_start, to_end) > 0) == is_end_left)
        offsets = points - self.centre
        along = (offsets / RAY).real
        square = self.radius**2 - cross(RAY, offsets) ** 2
        half_chord = np.sqrt(np.maximum(square, 0))
        is_odd = np.zeros(points.shape, bool)
        for reach in (-along - half_chord, -along + half_chord):
            is_odd ^= (square > 0) & (reach > 0) & self._spans(offsets + reach * RAY)
        return is_odd

    @property
    def turn(self) -> float:
        """Of an arc, in radians."""
        return float(np.angle((self.end - self.centre) / (self.start - self.centre)))

    @property
    def length(self) -> float:
        """Along the piece."""
        return self.radius * self.turn if self.radius else abs(self.end - self.start)

    def at(self, shares: Reals) -> tuple[Complexes, Complexes]:
        """The points at these shares of its length, and the unit normals to their left."""
        if self.radius:
            offsets = (self.start - self.centre) * np.exp(1j * self.turn * shares)
            return self.centre + offsets, -offsets / self.radius
        chord = self.end - self.start
        normal = 1j * chord / abs(chord) if chord else 1j
        return self.start + shares * chord, np.full(len(shares), normal)


@dataclass(frozen=True)
class Outline:
    """The pieces that bound a region, in no order. The region is closed: it includes them."""

    pieces: Sequence[Piece]

    @property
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
        for piece in self.pieces:
            if piece.side:
                is_inside ^= piece.is_crossed(points)
        return is_inside

    def nearest_on_edge(self, points: Complexes) -> Complexes:
        """The nearest point of any piece. Of two as near, the first piece's."""
        nearest = np.zeros(points.shape, complex)
        least = np.full(points.shape, np.inf)
        for piece in self.pieces:
            own = piece.nearest(points)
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
        count = 4 * int(np.ceil(np.pi / 2 * reach / step))
        ring = reach * np.exp(2j * np.pi * np.arange(count) / count)
        points = np.concatenate([*beside, (np.unique(self.corners)[:, None] + ring).ravel()])
        return points[self.distance(points) >= reach - _ROUNDING * self.scale]
