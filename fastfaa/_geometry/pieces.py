"""The segments and arcs of which a region's edge is made. A point is x + jy.

Many pieces at once are the rows of a complex table, whose columns are the fields of `Piece`.
"""

from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Mask, Reals

# Whether a point is inside is counted along this direction. No layout or grid is likely to put a
# corner exactly on such a ray, as it would on one along an axis.
RAY = complex(np.cos(1.0), np.sin(1.0))

_Points = Complexes | complex


def cross(a: _Points, b: _Points) -> Reals:
    """a × b, which is positive if b points to the left of a."""
    return np.asarray(a.real * b.imag - a.imag * b.real)


def _nearest_on_segments(starts: _Points, ends: _Points, points: Complexes) -> Complexes:
    """All three broadcast. No segment is a single point."""
    chords = ends - starts
    return starts + ((points - starts) / chords).real.clip(0, 1) * chords


def _nearest_on_arcs(
    starts: _Points, ends: _Points, centres: _Points, radii: Reals | float, points: Complexes
) -> Complexes:
    """All five broadcast."""
    offsets = points - centres
    distances = np.abs(offsets)
    on_circle = centres + offsets * (radii / np.where(distances > 1e-200, distances, 1))
    is_spanned = (cross(starts - centres, offsets) >= 0) & (cross(offsets, ends - centres) >= 0)
    nearer_end = np.where(np.abs(points - starts) <= np.abs(points - ends), starts, ends)
    return np.where(is_spanned & (distances > 1e-200), on_circle, nearer_end)


def nearest_on(rows: Complexes, points: Complexes) -> Complexes:
    """The nearest point of each piece to its own point."""
    starts, ends, centres, radii, _ = rows.T
    nearest = starts.copy()
    if len(k := np.flatnonzero((radii == 0) & (starts != ends))):
        nearest[k] = _nearest_on_segments(starts[k], ends[k], points[k])
    if len(k := np.flatnonzero((radii != 0) & (starts != ends))):
        nearest[k] = _nearest_on_arcs(starts[k], ends[k], centres[k], radii.real[k], points[k])
    return nearest


def middles_of(rows: Complexes) -> tuple[Complexes, Complexes]:
    """The middle of each piece, and the unit normal to its left there."""
    starts, ends, centres, radii, _ = rows.T
    halfway = (starts + ends) / 2
    leftward = np.where(radii, centres - halfway, 1j * (ends - starts))
    normals = np.exp(1j * np.angle(leftward))
    return np.where(radii, centres - radii * normals, halfway), normals


def ray_crosses(
    starts: _Points, ends: _Points, centres: _Points, radii: Reals | float, points: Complexes
) -> Mask:
    """Whether the `RAY` from each point crosses a piece an odd number of times. All broadcast.

    An arc counts as its chord does, but for the points between the two.
    """
    to_start = starts - points
    to_end = ends - points
    is_end_left = cross(RAY, to_end) > 0
    is_between = (cross(RAY, to_start) > 0) != is_end_left
    is_left = cross(to_start, to_end) > 0
    is_crossed = is_between & (is_left == is_end_left)
    if np.any(radii):
        is_beside = to_start.real * to_end.real + to_start.imag * to_end.imag < 0
        is_crossed ^= is_beside & ~is_left & (np.abs(points - centres) < radii)
    return is_crossed


class Piece(NamedTuple):
    """A segment, or an arc that turns counter-clockwise within one quadrant."""

    start: complex
    end: complex
    centre: complex  # of an arc
    radius: float  # 0 for a segment
    side: float  # where the region lies: 1 on the left, −1 on the right, 0 if it is just this piece

    def nearest(self, points: Complexes) -> Complexes:
        """The piece's nearest point to each."""
        if self.start == self.end:
            return np.full(points.shape, self.start)
        if not self.radius:
            return _nearest_on_segments(self.start, self.end, points)
        return _nearest_on_arcs(self.start, self.end, self.centre, self.radius, points)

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
