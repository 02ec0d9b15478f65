"""Sums around the cones of a line: the directions that share one cosine along it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals
from .._geometry.outline import Outline
from .edge import Margin
from .region_samples import Zone, is_band

# Cells across the visible disk. A dipole's power around a cone is then within 0.1 %.
_CELLS = 32
# Further cells across a beam that is not whole cones.
_BEAM_CELLS = 32
# The most corners of its outline that get cells of their own, so that no small part is missed.
_MOST_CORNERS = 16
# Cones that are worked on at once: their temporaries then stay in the processor's cache.
_STRIP = 1024


class Strip(NamedTuple):
    """Some cones, with a sample in each cell. The arrays are indexed [cone, cell]."""

    cones: slice
    points: Complexes  # u + jv
    counts: Reals  # how many samples of the square grid each stands for


def _edges_across(outline: Outline, reach: float, axis: int) -> Reals:
    if is_band(outline, axis):
        return np.empty(0)
    low, high = np.reshape(Zone.around(outline, reach).bounds, (2, 2))[1 - axis]
    corners = np.unique(outline.corners.real if axis else outline.corners.imag)
    corners = corners[:: math.ceil(len(corners) / _MOST_CORNERS)]
    around = corners[:, None] + reach * np.array([-1, -0.5, 0, 0.5, 1])
    return np.append(np.linspace(low, high, _BEAM_CELLS + 1), around.clip(low, high))


class Cones:
    """The cones at the even ``cosines`` along an axis, cut into cells that resolve the ``beams``.

    Attributes:
        spans: For each beam, the cones that it can reach.
    """

    def __init__(self, cosines: Reals, axis: int, beams: list[Margin]) -> None:
        self._cosines = cosines
        self._axis = axis
        self._step = step = 2 / (len(cosines) - 1)
        self._edges = [_edges_across(outline, reach, axis) for outline, reach in beams]
        boxes = (np.reshape(Zone.around(*beam).bounds, (2, 2))[axis] for beam in beams)
        self.spans = [slice(*np.searchsorted(cosines, (a - step, b + step))) for a, b in boxes]

    def reaches(self, beam: int, cones: slice) -> bool:
        """Whether the beam of that index can light any of these cones."""
        span = self.spans[beam]
        return bool(span.start < cones.stop and cones.start < span.stop)

    def strips(self, span: slice) -> Iterator[Strip]:
        """The strips that hold these cones. Each is the same whichever span asks for it."""
        for first in range(span.start // _STRIP * _STRIP, span.stop, _STRIP):
            cones = slice(first, min(first + _STRIP, len(self._cosines)))
            own = [edges for k, edges in enumerate(self._edges) if self.reaches(k, cones)]
            edges = np.unique(np.concatenate([np.linspace(-1, 1, _CELLS + 1), *own]))
            along = self._cosines[cones, None]
            # A cone at endfire is one direction, which the grid counts as a whole sample.
            horizon = np.sqrt(np.maximum(1 - along**2, 0))
            half_length = np.maximum(horizon, self._step / 2)
            ends = edges.clip(-half_length, half_length)
            across = ((ends[:, 1:] + ends[:, :-1]) / 2).clip(-horizon, horizon)
            points = across + 1j * along if self._axis else along + 1j * across
            yield Strip(cones, points, np.diff(ends) / self._step)
