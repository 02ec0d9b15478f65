"""The segments and arcs of which a region's edge is made. A point is x + jy."""

from typing import NamedTuple

import numpy as np

from ..types import Complexes, Mask, Reals

# Whether a point is inside is counted along this direction. No layout or grid is likely to put a
# corner exactly on such a ray, as it would on one along an axis.
RAY = complex(np.cos(1.0), np.sin(1.0))


def cross(a: Complexes | complex, b: Complexes | complex) -> Reals:
    """a × b, which is positive if b points to the left of a."""
    return np.asarray(a.real * b.imag - a.imag * b.real)


def nearest_on_segments(
    starts: Complexes | complex, ends: Complexes | complex, points: Complexes
) -> Complexes:
    """All three broadcast. No segment is a single point."""
    chords = ends - starts
    return starts + ((points - starts) / chords).real.clip(0, 1) * chords


def ray_crosses_segments(
    starts: Complexes | complex, ends: Complexes | complex, points: Complexes
) -> Mask:
    """Whether the `RAY` from each point does. All three broadcast."""
    to_start = starts - points
    to_end = ends - points
    is_end_left = cross(RAY, to_end) > 0
    is_between = (cross(RAY, to_start) > 0) != is_end_left
    return is_between & ((cross(to_start, to_end) > 0) == is_end_left)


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
        if self.start == self.end:
            return np.full(points.shape, self.start)
        if not self.radius:
            return nearest_on_segments(self.start, self.end, points)
        offsets = points - self.centre
        distances = np.abs(offsets)
        on_circle = self.centre + offsets * (self.radius / np.maximum(distances, 1e-300))
        is_start_nearer = np.abs(points - self.start) <= np.abs(points - self.end)
        nearer_end = np.where(is_start_nearer, self.start, self.end)
        return np.where(self._spans(offsets) & (distances > 0), on_circle, nearer_end)

    def is_crossed(self, points: Complexes) -> Mask:
        """Whether the `RAY` from each point crosses the piece an odd number of times."""
        if not self.radius:
            return ray_crosses_segments(self.start, self.end, points)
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
