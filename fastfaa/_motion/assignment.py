"""Which antenna goes where: the least longest way, and within that the least sum of squares.

The first sets the duration. The second keeps the ways from crossing, so that they need little
bending. Only pairs within a growing reach are listed, so no matrix has the order of the antennas.
"""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes, Indices, Reals
from .._geometry.apertures import as_pairs
from .._geometry.outline import Outline
from .detours import Roadmap, Ways, straight_ways
from .site import Faults, Site

# The reach grows by this factor until every antenna can be given a place.
_GROWTH = 1.3
# Costs are counted in whole steps, so many in the longest way's: rounding can stall the matching.
_STEPS = 1e6
# A length that is found again may be longer by this factor.
_ROUNDING = 1 + 1e-9
# No assignment takes a way that is longer than the least longest by more than this factor.
_MOST_STRETCH = 1.3


def _has_places(ways: Ways, longest: float, count: int) -> bool:
    first, last, _ = ways.within(longest)
    graph = csr_array((np.ones(len(first), bool), (first, last)), (count, count))
    return bool(maximum_bipartite_matching(graph).min() >= 0)


def _bottleneck(
    ways_within: Callable[[float], Ways], count: int, reach: float, most: float
) -> float:
    """The least length within which each of ``count`` antennas has a place; inf if ``most`` fails.

    The search begins at this ``reach``.
    """
    too_short = -1.0
    reach = max(_ROUNDING * reach, LAYOUT_TOLERANCE)
    while not _has_places(ways := ways_within(reach), reach, count):
        if reach >= most:
            return math.inf
        too_short, reach = reach, _GROWTH * reach
    lengths = np.unique(ways.lengths[(ways.lengths > too_short) & (ways.lengths <= reach)])
    least = bisect.bisect_left(lengths, True, key=lambda each: _has_places(ways, each, count))
    return float(lengths[least])


class Assignment:
    """The places and the ways of one move. Unless it may ``assign``, they are as numbered.

    Attributes:
        least: No assignment has a shorter longest move, even straight through the holes.
        longest: The same for ways that keep to the aperture.
    """

    def __init__(self, site: Site, assign: bool) -> None:
        self._site = site
        self._assign = assign
        count = len(site.start)
        self._tolls = csr_array((count, count))
        self._roadmap: Roadmap | None = None
        nearest = KDTree(as_pairs(site.end)).query(as_pairs(site.start))[0].max()
        self.longest = self.least = _bottleneck(self._ways, count, nearest, math.inf)
        if isinstance(site.aperture, Outline):
            straight = site.end[self.order(1)]
            self._roadmap = Roadmap(site.start, site.end, site.aperture, site.obstacles.turns)
            along_the_edge = site.aperture.perimeter + self.least
            self.longest = _bottleneck(self._ways, count, self.least, along_the_edge)
            if math.isinf(self.longest):
                blocked = np.flatnonzero(self._roadmap.is_blocked(site.start, straight))
                raise Faults(outside=blocked).refusal("a path cannot turn where it has no width")

    def _ways(self, reach: float) -> Ways:
        start, end = self._site.start, self._site.end
        each: Any = np.arange(len(start), dtype=np.int32)  # as older SciPy wants them
        as_numbered = Ways(each, each, np.abs(end - start))
        ways = straight_ways(start, end, reach) if self._assign else as_numbered.within(reach)
        return self._roadmap.detoured(ways, reach) if self._roadmap else ways

    def _reach(self, stretch: float) -> float:
        return max(min(stretch, _MOST_STRETCH) * _ROUNDING * self.longest, 1e-300)

    def order(self, stretch: float) -> Indices:
        """Each antenna's place, by ways up to ``stretch`` times the `longest`, with their tolls."""
        reach = self._reach(stretch)
        first, last, lengths = self._ways(reach).within(reach)
        costs = np.rint(_STEPS * (lengths / reach) ** 2) + 1
        graph = csr_array((costs, (first, last)), self._tolls.shape)
        graph += self._tolls.multiply(graph != 0)
        return min_weight_full_bipartite_matching(graph)[1].astype(np.int64)

    def avoid(self, order: Indices, blame: Reals) -> None:
        """Put a toll on each antenna's way, by its blame: at most the cost of the longest way."""
        tolls = np.rint(_STEPS * blame / (blame.max() or 1))
        each = np.arange(len(order), dtype=np.int32)
        self._tolls += csr_array((tolls, (each, order.astype(np.int32))), self._tolls.shape)

    def along(self, order: Indices, progress: Reals) -> Complexes:
        """The points at these shares of each antenna's way, (shares, N)."""
        start, end = self._site.start, self._site.end[order]
        points = start + np.outer(progress, end - start)
        points[-1] = end
        reach = self._reach(_MOST_STRETCH)
        for antenna, corners in self._roadmap.detours(order, reach) if self._roadmap else ():
            lengths = np.append(0, np.cumsum(np.abs(np.diff(corners))))
            points[:, antenna] = np.interp(progress * lengths[-1], lengths, corners)
        return points
