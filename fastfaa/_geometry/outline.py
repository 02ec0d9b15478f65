"""The edge of a region, and what can be read from it. A point is x + jy.

An edge is made of segments and arcs. Many pieces at once are the rows of a complex table, whose
columns are the fields of `Piece`. A tilted cone has hundreds of sides and a perforated plate
thousands of arcs, but a point is near only a few, so a long edge is searched for those first.

Polygon libraries such as Shapely have no arcs, and a polygon that follows a disk to the 1e-8 to
which layouts are checked has some 50,000 sides.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .._runtime.machine import require_memory

# Whether a point is inside is counted along this direction. No layout or grid is likely to put a
# corner exactly on such a ray, as it would on one along an axis.
_RAY = complex(np.cos(1.0), np.sin(1.0))
_Points = Complexes | complex
# Points that are tried at once, so that their pairs with the pieces stay in the cache.
_BLOCK = 512
# By this share of the coordinates' size each bound is too wide, so that rounding hides no piece.
_SLACK = 1e-12
# An arc within one quadrant strays from its chord by less than this share of the chord.
_BULGE = 0.21
# A point this near a region, for each unit of its coordinates' size, is in it.
_ROUNDING = 1e-12
# An edge with no more pieces than this is taken piece by piece.
_FEW = 16
# The least that is held for each sample of an edge.
_SAMPLE_BYTES = 48.0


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


def _ray_crosses(
    starts: _Points, ends: _Points, centres: _Points, radii: Reals | float, points: Complexes
) -> Mask:
    """Whether the `_RAY` from each point crosses a piece an odd number of times. All broadcast.

    An arc counts as its chord does, but for the points between the two.
    """
    to_start = starts - points
    to_end = ends - points
    is_end_left = cross(_RAY, to_end) > 0
    is_between = (cross(_RAY, to_start) > 0) != is_end_left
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

    def at(self, shares: Reals) -> Complexes:
        """The points at these shares of its length."""
        if self.radius:
            return self.centre + (self.start - self.centre) * np.exp(1j * self.turn * shares)
        return self.start + shares * (self.end - self.start)


def _blocks(indices: Indices) -> Iterator[Indices]:
    return (indices[k : k + _BLOCK] for k in range(0, len(indices), _BLOCK))


def _crosses_oddly(rows: Complexes, points: Complexes, scale: float) -> Mask:
    """Whether the `_RAY` from each point crosses the edge of the area an odd number of times.

    The rays are parallel. With the points in order across them, a piece meets one run of points.
    """
    starts, ends, centres, radii, sides = rows.T
    across = cross(_RAY, starts), cross(_RAY, ends)
    margins = _BULGE * np.abs(ends - starts) * (radii != 0) + _SLACK * scale
    lows, highs = np.minimum(*across) - margins, np.maximum(*across) + margins
    places = cross(_RAY, points)
    is_odd = np.zeros(len(points), bool)
    for block in _blocks(np.argsort(places)):
        own = places[block]
        met = np.flatnonzero((lows <= own[-1]) & (highs >= own[0]) & (sides != 0))
        firsts = own.searchsorted(lows[met])
        counts = own.searchsorted(highs[met], "right") - firsts
        which = np.arange(counts.sum()) + np.repeat(firsts + counts - counts.cumsum(), counts)
        k = np.repeat(met, counts)
        paired = points[block][which]
        is_crossed = _ray_crosses(starts[k], ends[k], centres[k], radii.real[k], paired)
        is_odd[block] = np.bincount(which[is_crossed], minlength=len(block)) % 2
    return is_odd


class _Groups:
    """About √P groups of P neighbouring pieces, with a circle around each piece and each group.

    Every circle's centre is on the edge, so the edge is no farther than the nearest centre.
    """

    def __init__(self, rows: Complexes, scale: float) -> None:
        middles = middles_of(rows)[0]
        radii = np.abs(rows[:, 0] - middles) + _SLACK * scale
        across = math.ceil(len(rows) ** 0.25)
        size = math.ceil(len(rows) / across**2)
        strips = np.argsort(np.argsort(middles.real)) // (across * size)
        order = np.lexsort((middles.imag, strips))
        self._rows = rows
        self._members = np.pad(order, (0, -len(order) % size), "edge").reshape(-1, size)
        self._middles, self._radii = middles[self._members], radii[self._members]
        central = np.abs(self._middles - self._middles.mean(axis=1, keepdims=True)).argmin(axis=1)
        self._centres = self._middles[np.arange(len(central)), central]
        self._reaches = (np.abs(self._middles - self._centres[:, None]) + self._radii).max(axis=1)

    def _pairs(self, points: Complexes) -> tuple[Indices, Indices]:
        """Each point with every piece that could be its nearest."""
        distances = np.abs(points[:, None] - self._centres)
        at_most = distances.min(axis=1) * (1 + _SLACK)
        which, group = np.nonzero(distances - self._reaches <= at_most[:, None])
        distances = np.abs(points[which, None] - self._middles[group])
        np.minimum.at(at_most, which, distances.min(axis=1) * (1 + _SLACK))
        pair, member = np.nonzero(distances - self._radii[group] <= at_most[which, None])
        return which[pair], self._members[group[pair], member]

    def nearest(self, points: Complexes) -> Complexes:
        """The nearest point of any piece to each. Of two as near, the first piece's."""
        nearest = np.zeros(len(points), complex)
        for block in _blocks(np.arange(len(points))):
            which, piece = self._pairs(points[block])
            paired = points[block][which]
            each = nearest_on(self._rows[piece], paired)
            distances = np.abs(each - paired)
            least = np.full(len(block), np.inf)
            np.minimum.at(least, which, distances)
            best = np.flatnonzero(distances == least[which])
            best = best[np.lexsort((piece[best], which[best]))]
            found, firsts = np.unique(which[best], return_index=True)
            nearest[block[found]] = each[best[firsts]]
        return nearest


def require_edge_samples(count: float) -> None:
    """Raise ValueError if so many do not fit in memory."""
    require_memory(
        _SAMPLE_BYTES * count,
        f"a region whose edge is so long that it takes {count:.2g} samples",
        "make it smaller, or write inf for a side that has no end",
    )


class Outline:
    """The pieces that bound a region, in no order. The region is closed: it includes them.

    Attributes:
        rows: The pieces as a table, (P, 5).
    """

    def __init__(self, pieces: Sequence[Piece] | Complexes) -> None:
        self.rows: Complexes = np.asarray(pieces, complex).reshape(-1, len(Piece._fields))

    @functools.cached_property
    def pieces(self) -> Sequence[Piece]:
        """One for each row."""
        return [Piece(a, b, c, r.real, side.real) for a, b, c, r, side in self.rows.tolist()]

    @functools.cached_property
    def _groups(self) -> _Groups:
        return _Groups(self.rows, self.scale)

    @functools.cached_property
    def corners(self) -> Complexes:
        """Both ends of every piece."""
        return self.rows[:, :2].ravel()

    @functools.cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max."""
        x, y = self.corners.real, self.corners.imag
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    @property
    def middle(self) -> complex:
        """Of its box."""
        x_min, x_max, y_min, y_max = self.bounds
        return complex(x_min + x_max, y_min + y_max) / 2

    @functools.cached_property
    def scale(self) -> float:
        """The size of its coordinates, to which their rounding is proportional."""
        return float(np.abs(self.corners).max(initial=1))

    @functools.cached_property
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

    @functools.cached_property
    def perimeter(self) -> float:
        """A part with no width counts on both its sides."""
        return sum(piece.length * (1 if piece.side else 2) for piece in self.pieces)

    def encloses(self, points: Complexes) -> Mask:
        """Whether each point is in the region's area. One on the edge can go either way."""
        if len(self.rows) > _FEW:
            return _crosses_oddly(self.rows, points.ravel(), self.scale).reshape(points.shape)
        is_inside = np.zeros(points.shape, bool)
        for start, end, centre, radius, side in self.pieces:
            if side:
                is_inside ^= _ray_crosses(start, end, centre, radius, points)
        return is_inside

    def nearest_on_edge(self, points: Complexes) -> Complexes:
        """The nearest point of any piece. Of two as near, the first piece's."""
        if len(self.rows) > _FEW:
            return self._groups.nearest(points.ravel()).reshape(points.shape)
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
        if is_outside.any():
            nearest[is_outside] = self.nearest_on_edge(nearest[is_outside])
        return nearest

    def distance(self, points: Complexes) -> Reals:
        """From the region: 0 inside it."""
        return np.abs(self.nearest(points) - points)

    def is_within(self, points: Complexes, reach: float = 0.0) -> Mask:
        """Whether each of a row of points is no farther than ``reach`` from the region."""
        reach += _ROUNDING * self.scale
        x_min, x_max, y_min, y_max = self.bounds
        is_near = (points.real >= x_min - reach) & (points.real <= x_max + reach)
        is_near &= (points.imag >= y_min - reach) & (points.imag <= y_max + reach)
        if is_near.any():
            is_near[is_near] = self.distance(points[is_near]) <= reach
        return is_near

    def walk(self, step: float) -> Iterator[Complexes]:
        """The points of each piece, from end to end and at most ``step`` apart."""
        require_edge_samples(sum(piece.length for piece in self.pieces) / step)
        for piece in self.pieces:
            yield piece.at(np.linspace(0, 1, int(np.ceil(piece.length / step)) + 1))

    def edge_points(self, step: float) -> Complexes:
        """Along all of the edge, at most ``step`` apart."""
        return np.unique(np.concatenate(list(self.walk(step))))
