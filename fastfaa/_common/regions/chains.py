"""Segments of an edge that are taken together, so that a point far from all of them costs little.

A tilted cone has hundreds of sides, and each of a grid's directions is near only a few.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ..types import Complexes, Mask, Reals
from .pieces import RAY, Piece, cross, nearest_on_segments, ray_crosses_segments

# The segments of a chain. An edge with no more pieces than this is taken piece by piece.
_LENGTH = 16
# Points that are tried at once, so that their pairs with the segments stay in the cache.
_BLOCK = 1024
# By this share the circle around a chain is too large, so that rounding hides no segment.
_SLACK = 1e-6


def _by_blocks(function: Callable[[Complexes], np.ndarray], points: Complexes) -> np.ndarray:
    """It is given each block as a column."""
    blocks = np.array_split(points, len(points) // _BLOCK + 1)
    return np.concatenate([function(block[:, None]) for block in blocks])


class Chain:
    """Segments that all bound an area, or all have no width."""

    def __init__(self, segments: Sequence[Piece]) -> None:
        self.side = segments[0].side
        self._starts, self._ends = np.array([(each.start, each.end) for each in segments]).T
        corners = np.append(self._starts, self._ends)
        self._centre = corners.mean()
        self._radius = np.abs(corners - self._centre).max() * (1 + _SLACK)

    def distance_at_most(self, points: Complexes) -> Reals:
        """Of each point from the chain."""
        return np.abs(points - self._centre) + self._radius

    def nearest(self, points: Complexes, reach: Reals) -> Complexes:
        """Of two as near, the first segment's. It is infinity where none can be within reach."""

        def of_block(column: Complexes) -> Complexes:
            each = nearest_on_segments(self._starts, self._ends, column)
            return each[np.arange(len(column)), np.abs(each - column).argmin(axis=1)]

        is_near = np.abs(points - self._centre) - self._radius <= reach
        nearest = np.full(points.shape, np.inf, complex)
        nearest[is_near] = _by_blocks(of_block, points[is_near])
        return nearest

    def is_crossed(self, points: Complexes) -> Mask:
        """Whether the `RAY` from each point crosses an odd number of the segments."""

        def of_block(column: Complexes) -> Mask:
            crossings = ray_crosses_segments(self._starts, self._ends, column)
            return np.logical_xor.reduce(crossings, axis=1)

        passes_near = np.abs(cross(RAY, points - self._centre)) <= self._radius
        is_odd = np.zeros(points.shape, bool)
        is_odd[passes_near] = _by_blocks(of_block, points[passes_near])
        return is_odd


def chained(pieces: Sequence[Piece]) -> list[Chain | Piece]:
    """The same edge in the same order. Arcs and points stay as they are."""

    def kind(piece: Piece) -> tuple[bool, bool]:
        return not piece.radius and piece.start != piece.end, bool(piece.side)

    if len(pieces) <= _LENGTH:
        return list(pieces)
    parts: list[Chain | Piece] = []
    for (are_segments, _), group in itertools.groupby(pieces, kind):
        alike = list(group)
        if are_segments:
            parts += [Chain(alike[k : k + _LENGTH]) for k in range(0, len(alike), _LENGTH)]
        else:
            parts += alike
    return parts
