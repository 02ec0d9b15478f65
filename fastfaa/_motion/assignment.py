"""Which antenna goes where: the least longest way, and within that the least sum of squares.

The first sets the duration. The second keeps the ways from crossing, so that they need little
bending. Only pairs within a growing reach are listed, so no matrix has the order of the antennas.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow, min_weight_full_bipartite_matching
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


def _matching(ways: Ways, count: int) -> Indices | None:
    """A place for each antenna by these ways, if all have one.

    It is the greatest flow from a source through the antennas and the places. SciPy's own
    ``maximum_bipartite_matching`` did not end in five minutes on 10,000 antennas.
    """
    each = np.arange(count, dtype=np.int32)
    source, sink = 2 * count, 2 * count + 1
    tails = np.concatenate([np.full_like(each, source), ways.first, count + each])
    heads = np.concatenate([each, count + ways.last, np.full_like(each, sink)])
    graph = csr_array((np.ones(len(tails), np.int32), (tails, heads)), (sink + 1,) * 2)
    found = maximum_flow(graph, source, sink)
    if found.flow_value < count:
        return None
    return (found.flow[:count, count:source] > 0).nonzero()[1].astype(np.int64)


def _has_places(ways: Ways, longest: float, count: int) -> bool:
    return _matching(ways.within(longest), count) is not None


def _bottleneck(
    ways_within: Callable[[float], Ways], count: int, reach: float, most: float
) -> float:
    """The least length within which each of ``count`` antennas has a place; inf if ``most`` fails.

    It is known to be ``reach`` or more.
    """
    too_short = reach / _ROUNDING - LAYOUT_TOLERANCE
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
        self._roadmap: Roadmap | None = None
        nearest = KDTree(as_pairs(site.end)).query(as_pairs(site.start))[0].max()
        self.longest = self.least = _bottleneck(self._ways, count, nearest, math.inf)
        if isinstance(site.aperture, Outline):
            self._roadmap = Roadmap(site.start, site.end, site.aperture, site.obstacles.turns)
            along_the_edge = site.aperture.perimeter + self.least
            self.longest = _bottleneck(self._ways, count, self.least, along_the_edge)
            if math.isinf(self.longest):
                first, _, lengths = self._ways(self.least * _ROUNDING)
                stuck = Faults(outside=np.unique(first[np.isinf(lengths)]).astype(np.int64))
                raise stuck.refusal("a path cannot turn where the aperture has no width")
        self._reach = _MOST_STRETCH * _ROUNDING * self.longest + LAYOUT_TOLERANCE
        self._listed = self._ways(self._reach)
        matched = _matching(self._listed.within(_ROUNDING * self.longest), count)
        assert matched is not None
        self._any_order = matched

    def _ways(self, reach: float) -> Ways:
        start, end = self._site.start, self._site.end
        each: Any = np.arange(len(start), dtype=np.int32)  # as older SciPy wants them
        as_numbered = Ways(each, each, np.abs(end - start))
        ways = straight_ways(start, end, reach) if self._assign else as_numbered.within(reach)
        return self._roadmap.detoured(ways, reach) if self._roadmap else ways

    def order(self, stretch: float, blamed: Sequence[tuple[Indices, Reals]] = ()) -> Indices:
        """Each antenna's place, by ways up to ``stretch`` times the `longest`.

        ``blamed`` has earlier orders, each with every antenna's blame for its failure. Their ways
        cost more: for the most blamed, by as much as the longest way costs.
        """
        count = len(self._any_order)
        reach = max(min(stretch, _MOST_STRETCH) * _ROUNDING * self.longest, 1e-300)
        first, last, lengths = self._listed.within(reach)
        costs = np.rint(_STEPS * (lengths / reach) ** 2) + 1
        graph = csr_array((costs, (first, last)), (count, count))
        for earlier, blame in blamed:
            tolls = np.rint(_STEPS * blame / (blame.max() or 1))
            graph += csr_array((tolls, earlier, np.arange(count + 1)), graph.shape)
        graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        # SciPy first runs that matching of its own, which ends at once on a full diagonal.
        graph = graph[:, self._any_order].sorted_indices()
        return self._any_order[min_weight_full_bipartite_matching(graph)[1]]

    def along(self, order: Indices, progress: Reals) -> Complexes:
        """The points at these shares of each antenna's way, (shares, N)."""
        start, end = self._site.start, self._site.end[order]
        points = start + np.outer(progress, end - start)
        points[-1] = end
        for antenna, corners in self._roadmap.detours(order, self._reach) if self._roadmap else ():
            lengths = np.append(0, np.cumsum(np.abs(np.diff(corners))))
            points[:, antenna] = np.interp(progress * lengths[-1], lengths, corners)
        return points
