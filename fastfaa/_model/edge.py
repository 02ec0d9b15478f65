"""Points in order along the edge of a set of directions, with its corners. A direction is u + jv.

A level is often highest in a corner, where two edges cross or one meets the horizon. Evenly spaced
points miss a corner by up to a step, and the level there by its slope, so each is found exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .._geometry.outline import Outline, Piece, require_edge_samples
from .shaped_beam import HORIZON_ROUNDING

# A region, and a distance around it.
Margin = tuple[Outline, float]
# A segment or an arc: origin + chord·t + arm·exp(j·turn·t), for t from 0 to 1.
Curve = tuple[complex, complex, complex, float]

# A corner is found by cutting a step into so many parts, so many times: to 1/4096 of it.
_PARTS = 16
_CUTS = 3


def _beside(piece: Piece, reach: float) -> Iterator[Curve]:
    """The curves that run ``reach`` outside a piece: on both sides, if it has no width."""
    chord = piece.end - piece.start
    for sign in (-piece.side,) if piece.side or not reach else (1, -1):
        if piece.radius:
            arm = (piece.start - piece.centre) * (1 - sign * reach / piece.radius)
            yield piece.centre, 0, arm, piece.turn
        elif chord:
            yield piece.start + sign * reach * 1j * chord / abs(chord), chord, 0, 0
        elif not reach:
            yield piece.start, 0, 0, 0


def _around_corners(outline: Outline, reach: float) -> Iterator[Curve]:
    """The arcs that join those curves, where the pieces leave a corner within half a turn."""
    leaving = defaultdict(list)
    for start, end, centre, radius, _ in outline.pieces:
        if start == end:
            yield start, 0, reach, 2 * math.pi
            continue
        leaving[start].append(1j * (start - centre) if radius else end - start)
        leaving[end].append(-1j * (end - centre) if radius else start - end)
    for corner, tangents in leaving.items():
        angles = sorted(math.atan2(tangent.imag, tangent.real) for tangent in tangents)
        for angle, following in zip(angles, [*angles[1:], angles[0] + 2 * math.pi], strict=True):
            if (turn := following - angle - math.pi) > 1e-9:
                yield corner, 0, 1j * reach * complex(math.cos(angle), math.sin(angle)), turn


def _curves(borders: Sequence[Margin]) -> Iterator[Curve]:
    for outline, reach in borders:
        for piece in outline.pieces:
            yield from _beside(piece, reach)
        if reach:
            yield from _around_corners(outline, reach)


class Edge:
    """The visible parts of some ``borders`` that a set of directions ``holds``.

    Args:
        steps: The widest gap between neighbouring points, in u and in v.
        least: The fewest steps along a segment, or a quarter of a circle.

    Attributes:
        points: Stretch after stretch, each from end to end.
        is_joined: Whether the edge runs on from each point to the next.
    """

    def __init__(
        self,
        holds: Callable[[Complexes], Mask],
        borders: Sequence[Margin],
        steps: tuple[float, float],
        least: int = 1,
    ) -> None:
        self._holds = holds
        self._curves = np.array([*_curves(borders)], complex).reshape(-1, 4).T
        curve, share = self._even_places(steps, least)
        is_in = self._is_in(curve, share)

        before = np.flatnonzero((is_in[:-1] != is_in[1:]) & (curve[:-1] == curve[1:]))
        inner, outer = before + is_in[before + 1], before + is_in[before]
        corners = self._last_inside(curve[before], share[inner], share[outer])
        curve = np.insert(curve, before + 1, curve[before])
        share = np.insert(share, before + 1, corners)
        is_in = np.insert(is_in, before + 1, True)

        self.is_joined = np.append(is_in[1:] & (curve[:-1] == curve[1:]), False)[: len(curve)][
            is_in
        ]
        self._curve = curve[is_in]
        self._share = share[is_in]
        self.points = self._at(self._curve, self._share)

    def _even_places(self, steps: tuple[float, float], least: int) -> tuple[Indices, Reals]:
        """The index of each point's curve, and its t."""
        origin, chord, arm, turn = self._curves
        along_segments = np.hypot(chord.real / steps[0], chord.imag / steps[1])
        along_arcs = np.abs(arm * turn) / min(steps)
        fewest = np.where(arm, np.ceil(least * turn.real / (np.pi / 2) - 1e-9), least)
        counts = np.maximum(np.ceil(along_segments + along_arcs), fewest).astype(int).clip(1)
        is_invisible = np.abs(np.abs(origin + chord / 2) - np.abs(arm)) > 1.001 + np.abs(chord) / 2
        points = np.where(is_invisible, 0, counts + 1)
        require_edge_samples(points.sum(dtype=float))
        curve = np.repeat(np.arange(len(points)), points)
        firsts = np.cumsum(points) - points
        return curve, (np.arange(len(curve)) - firsts[curve]) / counts[curve]

    def _at(self, curve: Indices, share: Reals) -> Complexes:
        origin, chord, arm, turn = self._curves
        around = np.exp(1j * turn[curve] * share) * arm[curve]
        return chord[curve] * share + origin[curve] + around

    def _is_in(self, curve: Indices, share: Reals) -> Mask:
        points = self._at(curve, share)
        is_in = np.abs(points) <= 1 + HORIZON_ROUNDING
        is_in[is_in] = self._holds(points[is_in])
        return is_in

    def _last_inside(self, curve: Indices, inner: Reals, outer: Reals) -> Reals:
        """The t at which each curve leaves the set, between one inside it and one outside."""
        step = outer - inner
        for _ in range(_CUTS):
            step = step / _PARTS
            trials = inner[:, None] + step[:, None] * np.arange(1, _PARTS)
            still_in = self._is_in(curve[:, None], trials).cumprod(axis=1).sum(axis=1)
            inner = inner + step * still_in
        return inner

    def between(self, places: Reals) -> Complexes:
        """The edge at indices into `points` that need not be whole. In a gap, the point before."""
        places = places.clip(0, len(self.points) - 1)
        before = places.astype(int)
        first, last = self._share[before], self._share[before + self.is_joined[before]]
        return self._at(self._curve[before], first + (places - before) * (last - first))


def points_around(outline: Outline, reach: float, step: float) -> Complexes:
    """The visible directions that are just ``reach`` from a region, at most ``step`` apart."""

    def is_clear(points: Complexes) -> Mask:
        return ~outline.is_within(points, reach - 1e-9)

    return Edge(is_clear, [(outline, reach)], (step, step)).points
