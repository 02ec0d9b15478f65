"""The ways from place to place within an aperture: straight, or around its holes and notches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from .._checks.types import Complexes, Indices, Mask, Reals
from .._geometry.apertures import Aperture, as_pairs
from .._geometry.outline import Outline, cross
from .curves import leaves, require_few_pairs

# The fewest turning points around a round hole, and how many counts are tried.
_AROUND_A_HOLE = 12
_MOST_DOUBLINGS = 4
# Entries of a table of distances that are held at once.
_AT_ONCE = 2**22
# Added to each edge of a graph, in which a length of 0 would be no edge.
_LEAST_LENGTH = 1e-300


class Obstacles(NamedTuple):
    """Disks that stand for the parts of an aperture's edge that a straight way could cut.

    Those are its round holes, and the corners that point into it. Each corner is a disk of radius
    0, and has a larger one behind it, which pushes out a path that has cut the corner a little.
    """

    centres: Complexes
    radii: Reals
    turns: Complexes  # points of the aperture by which a way can pass around them


def _inward_corners(rows: Complexes) -> tuple[Complexes, Complexes]:
    """With the direction in which each points."""
    starts, ends, centres, radii, sides = rows[rows[:, 4] != 0].T
    starts, ends = np.where(sides.real > 0, [starts, ends], [ends, starts])  # the area on the left
    leaving, arriving = (
        np.exp(1j * np.angle(np.where(radii, 1j * sides * (end - centres), ends - starts)))
        for end in (starts, ends)
    )
    following = leaving[KDTree(as_pairs(starts)).query(as_pairs(ends))[1]]
    turns_right = cross(arriving, following) < -1e-9
    return ends[turns_right], np.exp(1j * np.angle(arriving - following))[turns_right]


def _around(outline: Outline, centre: complex, radius: float, clearance: float) -> Complexes:
    """The corners of a polygon around a round hole: more, where the aperture is too narrow."""
    count = max(math.ceil(math.pi / math.acos(radius / (radius + clearance))), _AROUND_A_HOLE)
    for _ in range(_MOST_DOUBLINGS):
        headings = np.exp(2j * np.pi * np.arange(count) / count)
        reach = radius * (1 + 1e-9) / math.cos(math.pi / count)
        corners = np.asarray(centre + reach * headings, complex)
        is_on_the_edge = outline.is_within(centre + (corners - centre) * (radius / reach), 1e-9)
        if outline.is_within(corners[is_on_the_edge]).all():
            break
        count *= 2
    return corners


def obstacles_in(aperture: Aperture, clearance: float) -> Obstacles:
    """Their turning points lie up to ``clearance`` from them."""
    if not isinstance(aperture, Outline) or not aperture.area:
        return Obstacles(np.empty(0, complex), np.empty(0), np.empty(0, complex))
    rows = aperture.rows
    centres, radii = np.unique(rows[(rows[:, 3] != 0) & (rows[:, 4].real < 0), 2:4], axis=0).T
    corners, headings = _inward_corners(rows)
    beside = corners + clearance * headings
    turns = [np.where(aperture.is_within(beside), beside, corners)]
    turns += [_around(aperture, *hole, clearance) for hole in zip(centres, radii.real, strict=True)]
    points = np.concatenate(turns)
    return Obstacles(
        np.concatenate([centres, corners - clearance * headings, corners]),
        np.append(radii.real, np.repeat([clearance, 0], len(corners))),
        points[aperture.is_within(points)],
    )


class Ways(NamedTuple):
    """Each leads from one of some points to one of some others."""

    first: Indices
    last: Indices
    lengths: Reals

    def within(self, reach: float) -> "Ways":
        """Those that are no longer."""
        is_short = self.lengths <= reach
        return Ways(self.first[is_short], self.last[is_short], self.lengths[is_short])


def straight_ways(first: Complexes, last: Complexes, reach: float) -> Ways:
    """All within that reach, wherever they lead."""
    trees = KDTree(as_pairs(first)), KDTree(as_pairs(last))
    require_few_pairs(*trees, reach)
    found = trees[0].sparse_distance_matrix(trees[1], reach, output_type="ndarray")
    return Ways(found["i"].astype(np.int32), found["j"].astype(np.int32), found["v"].copy())


class Roadmap:
    """The shortest ways from each of the ``start`` points to each of the ``end`` points.

    A graph has those two, and then the obstacles' turning points.
    """

    def __init__(
        self, start: Complexes, end: Complexes, outline: Outline, turns: Complexes
    ) -> None:
        self._start, self._end = start, end
        self._outline = outline
        self._nodes = np.concatenate([start, end, turns])
        self._graphs: dict[float, csr_array] = {}

    def _is_blocked(self, first: Complexes, last: Complexes) -> Mask:
        """Whether each straight way leaves the aperture."""
        return leaves(self._outline, first, (first + last) / 2, last)

    def _graph(self, reach: float) -> csr_array:
        """Its edges are the open straight ways within that reach, to or from a turning point."""
        if reach in self._graphs:
            return self._graphs[reach]
        count = len(self._start)
        starts, ends, turns = np.split(np.arange(len(self._nodes)), [count, 2 * count])
        edges = []
        for these, those in [(starts, turns), (turns, turns), (turns, ends)]:
            first, last, lengths = straight_ways(self._nodes[these], self._nodes[those], reach)
            first, last = these[first], those[last]
            is_open = ~self._is_blocked(self._nodes[first], self._nodes[last])
            edges.append((first[is_open], last[is_open], lengths[is_open] + _LEAST_LENGTH))
        first, last, lengths = map(np.concatenate, zip(*edges, strict=True))
        self._graphs[reach] = csr_array((lengths, (first, last)), (len(self._nodes),) * 2)
        return self._graphs[reach]

    def detoured(self, ways: Ways, reach: float) -> Ways:
        """With the length of each that is blocked; inf if it has no detour within that reach."""
        blocked = np.flatnonzero(self._is_blocked(self._start[ways.first], self._end[ways.last]))
        lengths = ways.lengths.copy()
        graph = self._graph(reach) if len(blocked) else None
        sources = np.unique(ways.first[blocked])
        at_once = _AT_ONCE // len(self._nodes) + 1
        for some in (sources[k : k + at_once] for k in range(0, len(sources), at_once)):
            own = blocked[np.isin(ways.first[blocked], some)]
            table = dijkstra(graph, indices=some, limit=reach)
            rows = np.searchsorted(some, ways.first[own])
            lengths[own] = table[rows, len(self._start) + ways.last[own]]
        return ways._replace(lengths=lengths)

    def detours(self, order: Indices, reach: float) -> Iterator[tuple[int, Complexes]]:
        """Each antenna whose way is not straight, with its corners. None is longer than that."""
        blocked = np.flatnonzero(self._is_blocked(self._start, self._end[order]))
        graph = self._graph(reach) if len(blocked) else None
        for antenna in blocked.tolist():
            _, before = dijkstra(graph, indices=antenna, return_predecessors=True, limit=reach)
            way = [len(order) + order[antenna]]
            while way[-1] != antenna:
                way.append(before[way[-1]])
            yield antenna, self._nodes[way[::-1]]
