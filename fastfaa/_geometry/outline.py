"""The edge of a region, and what can be read from it. A point is x + jy."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .._runtime.machine import require_memory
from .pieces import Piece, cross, ray_crosses
from .search import Groups, crosses_oddly

# A point this near a region, for each unit of its coordinates' size, is in it.
_ROUNDING = 1e-12
# An edge with no more pieces than this is taken piece by piece.
_FEW = 16
# The least that is held for each sample of an edge.
_SAMPLE_BYTES = 48.0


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
    def _groups(self) -> Groups:
        return Groups(self.rows, self.scale)

    @functools.cached_property
    def corners(self) -> Complexes:
        """Both ends of every piece."""
        return self.rows[:, :2].ravel()

    @functools.cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max."""
        x, y = self.corners.real, self.corners.imag
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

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
            return crosses_oddly(self.rows, points.ravel(), self.scale).reshape(points.shape)
        is_inside = np.zeros(points.shape, bool)
        for start, end, centre, radius, side in self.pieces:
            if side:
                is_inside ^= ray_crosses(start, end, centre, radius, points)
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
        if near.size:
            is_near[near] = self.distance(points[near]) <= reach
        return is_near

    def walk(self, step: float) -> Iterator[tuple[Complexes, Complexes]]:
        """What `Piece.at` gives for each piece, from end to end and at most ``step`` apart."""
        require_edge_samples(sum(piece.length for piece in self.pieces) / step)
        for piece in self.pieces:
            yield piece.at(np.linspace(0, 1, int(np.ceil(piece.length / step)) + 1))

    def edge_points(self, step: float) -> Complexes:
        """Along all of the edge, at most ``step`` apart."""
        return np.unique(np.concatenate([points for points, _ in self.walk(step)]))
