"""The directions on which a mask is optimised: an even grid, and the edges of its regions.

A peak sidelobe often lies on an edge, as on the main lobe's skirt, where a grid alone would miss it
by a step. With the edges sampled, the grid only has to find the tops of lobes.
"""

import math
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


def region_samples(problem: Problem, region: Beam | Null, step: float) -> tuple[Reals, Reals]:
    """Directions that fill a null or a flat top to its edges and corners, and their gains."""
    spans = _spans(region, region.flat_top if isinstance(region, Beam) else 1, step)
    angles = np.meshgrid(*(np.linspace(*span) for span in spans), indexing="ij")
    directions = _cosines(np.reshape(angles, (2, -1)))
    return directions, _gains(problem, directions)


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


def mask_samples(problem: Problem, options: Minimax, judge: Judge) -> Samples:
    """The samples of a request. ``judge`` says which directions are near a beam."""
    size, fine = search_grid(problem), len(judge.grid.axis)
    step, axis = 2 / (size - 1), np.linspace(-1, 1, size)

    def lookup(mask: Mask, directions: Reals) -> Mask:
        return mask[tuple(np.rint((directions + 1) * (fine - 1) / 2).astype(int))]

    points = np.reshape(np.meshgrid(axis, axis, indexing="ij"), (2, -1))
    points = points[:, np.hypot(*points) <= 1]
    far_edge = np.array(judge.grid.directions(_border(judge.far, judge.close)))
    side = np.hstack(
        [points[:, lookup(judge.side, points)], _cosines(_sidelobe_edges(problem, step))]
    )
    if not side.size:
        raise ValueError("the beams fill the whole hemisphere, so there is no sidelobe to lower")
    far = ~lookup(judge.close, side)
    cores = [_core(beam, step) for beam in problem.beams]
    centres = _cosines(np.hstack([angles for angles, _ in cores]))
    tops = problem.beams if options.ripple_db else ()
    groups = [
        side[:, ~far],
        np.hstack([side[:, far], far_edge]),
        np.hstack([points[:, lookup(judge.main, points)], centres]),
        *(_cosines(angles) for angles, _ in cores),
        *(region_samples(problem, null, step / 2)[0] for null in options.nulls),
        *(region_samples(problem, beam, step)[0] for beam in tops for _ in range(2)),
    ]
    gains = _gains(problem, directions := np.hstack(groups))
    starts = np.cumsum([0, *(group.shape[1] for group in groups)])
    gains[starts[PEAK + 1] :][: centres.shape[1]] *= np.concatenate([area for _, area in cores])
    return Samples(size, directions, gains, starts)
