"""The figures of merit that no finer grid would change: on exact zones, with their edges.

A direction is u + jv.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .metrics import FarField, Powers, mainlobe_shares
from .problem import Problem
from .samples import gains_at, mean_samples
from .sampling import sampling_of
from .zones import Edge, Zone, Zones, all_borders, core_of, mainlobe_of

# The power, or any other positive level, in a row of directions.
Level = Callable[[Complexes], Reals]
# Samples in a lobe's width 1/L. A lobe a fifth as wide, as beside a deep guard, still has two.
_FINENESS = 10
# A close-packed array has the lobes of one that is longer by about so many wavelengths.
_EXTRA_LENGTH = 2.0
# The fewest steps across a zone: however small, a null in it can have several ripples.
_LEAST_STEPS = 48
# A local maximum is climbed if its sample has this share of the highest.
_CANDIDATE_SHARE = 0.5
# Each climb halves its step so often, which leaves 0.003 dB on the narrowest lobe.
_HALVINGS = 5
# Levels this near are equal, as they are along the ridges of a straight layout.
_TIE = 1 + 1e-9
# Directions in one call of the level, whose temporaries take about 120 bytes for each.
_AT_ONCE = 2**20
# A mean on samples so much closer than a search's is within 0.005 dB.
MEAN_FINENESS = 2


def climb(
    level: Callable[..., Reals], places: Reals, steps: Reals, halvings: int
) -> tuple[Reals, Reals]:
    """The highest ``level`` within about a step of each place, and where.

    ``places`` is (axes, any), and ``level`` takes one array for each axis.
    """
    axes, count = places.shape
    offsets = (np.indices([5] * axes) - 2).reshape(axes, 1, -1) * steps[:, None, None]
    for _ in range(halvings):
        offsets = offsets / 2
        trials = places[..., None] + offsets
        levels = level(*trials)
        places = trials[:, np.arange(count), levels.argmax(axis=1)]
    return levels.max(axis=1), places


def _in_parts(level: Level, points: Complexes) -> Reals:
    """For directions of any shape and number."""
    parts = np.array_split(points.ravel(), points.size // _AT_ONCE + 1)
    return np.concatenate([level(part) for part in parts]).reshape(points.shape)


def _is_top(before: Reals, levels: Reals, after: Reals) -> Mask:
    """Of two equal samples the first is the top, and a flat run has none."""
    return (levels > _TIE * before) & (_TIE * levels >= after)


class PeakSearch:
    """A zone's grid and edge, for layouts with these ``spans`` in x and y.

    The highest level is the top of a lobe, or on the zone's edge, or in a corner of that. So the
    local maxima of both are climbed, which a finer grid would take far longer to match.

    The samples are ``finer`` times closer than a pattern without deep nulls needs.
    """

    def __init__(self, problem: Problem, zone: Zone, spans: Reals, finer: int = 1) -> None:
        self._zone = zone
        low, high = zone.ranges.T
        widest = max((high - low).max() / _LEAST_STEPS, 1e-9)
        self._steps = np.minimum(1 / (_FINENESS * (spans + _EXTRA_LENGTH)), widest) / finer
        self._u, self._v = (
            np.arange(first - step, last + 2 * step, step)
            for first, last, step in zip(low, high, self._steps, strict=True)
        )
        # Around each cone of a straight layout, a built-in element is strongest on the zone's edge.
        self._has_tops = spans.all() or not isinstance(problem.element, str)
        self._edge = Edge(zone.holds, all_borders(problem, zone), tuple(self._steps))

    def _holds(self, points: Complexes) -> Mask:
        return (np.abs(points) <= 1) & self._zone.holds(points)

    def _tops_of_the_grid(self, level: Level) -> Iterator[tuple[Complexes, Reals]]:
        """A patch at a time, with a sample more on each side. A square one has the least table."""
        height = _AT_ONCE // min(len(self._v), math.isqrt(_AT_ONCE))
        width = _AT_ONCE // min(len(self._u), height)
        for row in range(0, len(self._u) - 2, height - 2):
            for column in range(0, len(self._v) - 2, width - 2):
                points = self._u[row : row + height, None] + 1j * self._v[column : column + width]
                levels = level(points.ravel()).reshape(points.shape)
                inner = levels[1:-1, 1:-1]
                is_top = _is_top(levels[:-2, 1:-1], inner, levels[2:, 1:-1])
                is_top &= _is_top(levels[1:-1, :-2], inner, levels[1:-1, 2:])
                is_top[is_top] = self._holds(points[1:-1, 1:-1][is_top])
                yield points[1:-1, 1:-1][is_top], inner[is_top]

    def _along_the_edge(self, level: Level) -> tuple[Complexes, Reals]:
        """The tops that may be its highest, climbed."""
        edge = self._edge
        if not len(edge.points):
            return edge.points, np.empty(0)
        levels = _in_parts(level, edge.points)
        before = np.where(np.roll(edge.is_joined, 1), np.roll(levels, 1), -1)
        after = np.where(edge.is_joined, np.roll(levels, -1), -1)
        is_high = levels >= _CANDIDATE_SHARE * levels.max()
        tops = np.flatnonzero((levels > before) & (levels >= after) & is_high)
        levels, (places,) = climb(
            lambda places: _in_parts(level, edge.between(places)),
            np.array([tops], float),
            np.ones(1),
            _HALVINGS,
        )
        return edge.between(places), levels

    def highest(self, level: Level) -> float:
        """In the zone, with its edge; or 0 if it is empty."""
        in_the_grid = self._tops_of_the_grid(level) if self._has_tops else []
        points, levels = map(
            np.concatenate, zip(self._along_the_edge(level), *in_the_grid, strict=True)
        )
        if not len(points):
            return 0.0
        # A top just inside the edge may have no sample of the grid, so the edge's climb inward too.
        starts = points[levels >= _CANDIDATE_SHARE * levels.max()]
        tops, (u, v) = climb(
            lambda u, v: _in_parts(level, u + 1j * v),
            np.array([starts.real, starts.imag]),
            self._steps,
            _HALVINGS,
        )
        return float(tops[self._holds(u + 1j * v)].max(initial=levels.max()))


def power_pattern(
    problem: Problem, far_field: FarField, positions: Reals, currents: Complexes
) -> Level:
    """|y|² of one array, at directions u + jv."""

    def power(points: Complexes) -> Reals:
        u, v = points.real, points.imag
        field = far_field(positions, currents, u, v, phase_sign=problem.phase_sign)
        return gains_at(problem, points) * (field.real**2 + field.imag**2)

    return power


def converged_powers(
    problem: Problem, far_field: FarField, positions: Reals, currents: Complexes
) -> Powers:
    """Of any array, in the aperture or not."""
    spans = np.ptp(positions, axis=0)

    def mean_and_area(zone: Zone) -> tuple[float, float]:
        ((u, v), gains), area = mean_samples(problem, zone, spans, MEAN_FINENESS)
        field = far_field(positions, currents, u, v, phase_sign=problem.phase_sign)
        return gains @ np.abs(field) ** 2, area

    cores = [Zone.around(core_of(beam)) for beam in problem.beams]
    means, areas = np.transpose([mean_and_area(core) for core in cores])
    if sampling_of(problem).by_regions:
        mainlobe = mainlobe_shares(problem, areas) @ means
    else:
        mainlobe, _ = mean_and_area(mainlobe_of(problem))

    power = power_pattern(problem, far_field, positions, currents)
    near, far, beams = (PeakSearch(problem, zone, spans).highest(power) for zone in Zones(problem))
    return Powers.of_zones(near, far, beams, mainlobe, means)
