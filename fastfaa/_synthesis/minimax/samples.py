"""The directions on which a mask is optimised: an even grid, and the edges of its regions.

A peak sidelobe often lies on an edge, as on the main lobe's skirt, where a grid alone would miss it
by a step. With the edges sampled, the grid only has to find the tops of lobes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Indices, Mask, Reals
from ..elements import element_factor
from ..metrics import Judge
from ..problem import Beam, Problem, sides
from ..target import MAINLOBE, SIDELOBE, beam_amplitude
from .options import Minimax, Null

# The judge's grid is this many times finer.
FINER = 4
# The groups of samples start with these.
NEAR, FAR, PEAK = range(3)
# The least grid, for an aperture whose pattern is no finer than its element's.
_LEAST_GRID = 61
# Steps across a null at the search's own fineness, however narrow it is.
_ACROSS_A_NULL = 6
# Keeps the distances between two sets of directions within 16 MB.
_PAIRS_AT_ONCE = 10**6

# θ and φ in degrees, (2, samples).
Angles = Reals


def search_grid(problem: Problem) -> int:
    """Points on each axis: 27 in a lobe's width, so that a top between them is 0.06 dB higher."""
    return max(4 * math.ceil(20 * max(sides(problem)) / 3 - 1e-9) + 1, _LEAST_GRID)


def judging_grid(problem: Problem) -> int:
    """The grid of a minimax design's figures: the problem's own only if that is fine enough."""
    return max(FINER * (search_grid(problem) - 1) + 1, problem.evaluation_grid or 0)


def _spans(region: Beam | Null, radius: float, step: float) -> list[tuple[float, float, int]]:
    """The ends in θ and in φ of a share of a region, and the points for a ``step`` in (u, v)."""
    reach = radius * min(region.half_width_theta, 1e9)
    low, high = max(region.theta - reach, 0.0), min(region.theta + reach, 90.0)
    turn = min(radius * min(region.half_width_phi, 1e9), 180.0)
    lengths = (high - low) * math.cos(math.radians(low)), 2 * turn * math.sin(math.radians(high))
    down, across = (math.ceil(math.radians(x) / step) + 2 if x else 1 for x in lengths)
    return [(low, high, down), (region.phi - turn, region.phi + turn, across)]


def _outline(beam: Beam, radius: float, step: float) -> Angles:
    theta, phi = (np.linspace(*span) for span in _spans(beam, radius, step))
    edges = [np.meshgrid(theta, phi[[0, -1]]), np.meshgrid(theta[[0, -1]], phi)]
    return np.hstack([np.reshape(edge, (2, -1)) for edge in edges])


def _radius(beam: Beam, share: float) -> float:
    """Where a beam has fallen to this share of its amplitude."""
    return 1 - share * (1 - beam.flat_top)


def _core(beam: Beam, step: float) -> tuple[Angles, Reals]:
    """Gauss's points and weights for the mean over a beam's core, by area in (u, v)."""
    rules = []
    for low, high, count in _spans(beam, _radius(beam, MAINLOBE), 2 * step):
        nodes, weights = np.polynomial.legendre.leggauss(count + 1)
        rules.append((low + (high - low) * (nodes + 1) / 2, weights))
    (theta, down), (phi, across) = rules
    area = np.outer(down * np.sin(np.radians(2 * theta)), across).ravel()
    return np.reshape(np.meshgrid(theta, phi, indexing="ij"), (2, -1)), area / area.sum()


def _cosines(angles: Angles) -> Reals:
    theta, phi = np.radians(angles)
    return np.sin(theta) * np.array([np.cos(phi), np.sin(phi)])


def _gains(problem: Problem, directions: Reals) -> Reals:
    u, v = directions
    angles = np.degrees([np.arcsin(np.minimum(np.hypot(u, v), 1)), np.arctan2(v, u)])
    return (problem.element_scale * element_factor(problem.element, *angles)) ** 2


def region_samples(problem: Problem, region: Beam | Null, size: int) -> tuple[Reals, Reals]:
    """Directions that fill a null or a flat top to its edges and corners, and their gains.

    They are as close as the points of a grid of ``size``. A narrow null has its own few ripples
    whatever its width, so it gets a least number of points, which grows with that fineness.
    """
    is_null, finer = isinstance(region, Null), (size - 1) / (search_grid(problem) - 1)
    least = round(_ACROSS_A_NULL * finer) + 1 if is_null else 1
    spans = _spans(region, region.flat_top if isinstance(region, Beam) else 1, 2 / (size - 1))
    axes = (np.linspace(low, high, max(n, least) if high > low else 1) for low, high, n in spans)
    directions = _cosines(np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1)))
    return directions, _gains(problem, directions)


def core_samples(problem: Problem, beam: Beam, size: int) -> tuple[Reals, Reals]:
    """Directions in a beam's core, and gains under which their levels sum to its mean."""
    angles, area = _core(beam, 2 / (size - 1))
    return _cosines(angles), area * _gains(problem, _cosines(angles))


def edge_samples(problem: Problem, judge: Judge, size: int) -> tuple[Reals, Reals, Mask]:
    """Directions along the edges of the sidelobes, their gains, and which of them are far."""
    outer, fine = (_cosines(_sidelobe_edges(problem, 2 / (n - 1))) for n in (size, len(judge.far)))
    # Where those edges cross the far sidelobes' own, the corner is taken to be far.
    corners = fine[:, _lookup(_border(judge.close, ~judge.close), fine)]
    inner = np.hstack([corners, _far_edge(problem, judge)])
    is_far = np.append(~_lookup(judge.close, outer), np.ones(inner.shape[1], bool))
    return (directions := np.hstack([outer, inner])), _gains(problem, directions), is_far


def _far_edge(problem: Problem, judge: Judge) -> Reals:
    """Where the far sidelobes begin: on the judge's grid, and 1/L from the beams' outline."""
    cells = np.array(judge.grid.directions(_border(judge.far, judge.close)))
    step = 4 / len(judge.far)
    level = MAINLOBE * max(beam.amplitude for beam in problem.beams)
    beams = (beam for beam in problem.beams if beam.amplitude >= level)
    outline = [1, 1j] @ _cosines(
        np.hstack([_outline(b, _radius(b, level / b.amplitude), step) for b in beams])
    )
    exact = [1, 1j] @ cells
    for part in np.array_split(exact, exact.size * outline.size // _PAIRS_AT_ONCE + 1):
        nearest = outline[np.abs(part[:, None] - outline).argmin(axis=1)]
        part[:] = nearest + (part - nearest) / np.abs(part - nearest) / max(*sides(problem), 1e-3)
    moved = np.array([exact.real, exact.imag])[:, np.abs(exact) <= 1]
    return np.hstack([cells, moved[:, _lookup(judge.side, moved)]])


def _lookup(mask: Mask, directions: Reals) -> Mask:
    return mask[tuple(np.rint((directions + 1) * (len(mask) - 1) / 2).astype(int))]


def _sidelobe_edges(problem: Problem, step: float) -> Angles:
    """Where the sidelobes meet the beams, and the horizon."""
    floor = SIDELOBE * max(beam.amplitude for beam in problem.beams)
    phi = np.linspace(0, 360, 4 * math.ceil(np.pi / 2 / step), endpoint=False)
    outlines = (
        _outline(beam, _radius(beam, floor / beam.amplitude) + 1e-8, step / 2)
        for beam in problem.beams
        if beam.amplitude > floor
    )
    angles = np.hstack([[np.full(len(phi), 90.0), phi], *outlines])
    return angles[:, np.max([beam_amplitude(b, *angles) for b in problem.beams], axis=0) <= floor]


def _border(inside: Mask, outside: Mask) -> Mask:
    """The cells of one region that touch the other."""
    grown = np.pad(outside, 1)
    return inside & (grown[2:, 1:-1] | grown[:-2, 1:-1] | grown[1:-1, 2:] | grown[1:-1, :-2])


class Samples(NamedTuple):
    """Groups of directions: `NEAR`, `FAR`, `PEAK`, each core, each null, each flat top twice.

    A sample's level is its gain times the array factor's power. Over a core, these sum to the mean.
    """

    size: int
    directions: Reals
    gains: Reals
    starts: Indices

    @classmethod
    def of(cls, size: int, groups: Sequence[tuple[Reals, Reals]]) -> "Samples":
        """From the directions and gains of each group, for a field on a grid of ``size``."""
        directions, gains = zip(*groups, strict=True)
        return cls(size, np.hstack(directions), np.hstack(gains), np.cumsum([0, *map(len, gains)]))


def mask_samples(problem: Problem, options: Minimax, judge: Judge) -> Samples:
    """The samples of a request. ``judge`` says which directions are near a beam."""
    size = search_grid(problem)
    points = np.reshape(np.meshgrid(*[np.linspace(-1, 1, size)] * 2, indexing="ij"), (2, -1))
    points = points[:, np.hypot(*points) <= 1]
    inside = points[:, _lookup(judge.side, points)]
    edges, _, is_far = edge_samples(problem, judge, size)
    side, far = np.hstack([inside, edges]), np.append(~_lookup(judge.close, inside), is_far)
    if not side.size:
        raise ValueError("the beams fill the whole hemisphere, so there is no sidelobe to lower")
    cores = [core_samples(problem, beam, size) for beam in problem.beams]
    peak = np.hstack([points[:, _lookup(judge.main, points)], *(places for places, _ in cores)])
    tops = problem.beams if options.ripple_db else ()
    groups = [
        *((x, _gains(problem, x)) for x in (side[:, ~far], side[:, far], peak)),
        *cores,
        *(region_samples(problem, null, 2 * size - 1) for null in options.nulls),
        *(region_samples(problem, beam, size) for beam in tops for _ in range(2)),
    ]
    return Samples.of(size, groups)
