"""Which pieces of a long edge matter to each point, so that the others cost little.

A tilted cone has hundreds of sides and a perforated plate thousands of arcs, but a point is near
only a few. The pieces are the rows of a table, and a point is x + jy.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._checks.types import Complexes, Indices, Mask
from .pieces import RAY, cross, middles_of, nearest_on, ray_crosses

# Points that are tried at once, so that their pairs with the pieces stay in the cache.
_BLOCK = 512
# By this share of the coordinates' size each bound is too wide, so that rounding hides no piece.
_SLACK = 1e-12
# An arc within one quadrant strays from its chord by less than this share of the chord.
_BULGE = 0.21


def _blocks(indices: Indices) -> Iterator[Indices]:
    return (indices[k : k + _BLOCK] for k in range(0, len(indices), _BLOCK))


def crosses_oddly(rows: Complexes, points: Complexes, scale: float) -> Mask:
    """Whether the `RAY` from each point crosses the edge of the area an odd number of times.

    The rays are parallel. With the points in order across them, a piece meets one run of points.
    """
    starts, ends, centres, radii, sides = rows.T
    across = cross(RAY, starts), cross(RAY, ends)
    margins = _BULGE * np.abs(ends - starts) * (radii != 0) + _SLACK * scale
    lows, highs = np.minimum(*across) - margins, np.maximum(*across) + margins
    places = cross(RAY, points)
    is_odd = np.zeros(len(points), bool)
    for block in _blocks(np.argsort(places)):
        own = places[block]
        met = np.flatnonzero((lows <= own[-1]) & (highs >= own[0]) & (sides != 0))
        firsts = own.searchsorted(lows[met])
        counts = own.searchsorted(highs[met], "right") - firsts
        which = np.arange(counts.sum()) + np.repeat(firsts + counts - counts.cumsum(), counts)
        k = np.repeat(met, counts)
        paired = points[block][which]
        is_crossed = ray_crosses(starts[k], ends[k], centres[k], radii.real[k], paired)
        is_odd[block] = np.bincount(which[is_crossed], minlength=len(block)) % 2
    return is_odd


class Groups:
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
