"""Samples of the regions that a mask speaks of, and the grids that say how close they are."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks.types import Reals
from ..._geometry.outline import Outline
from ..._model.mean_samples import mean_samples
from ..._model.peaks import PeakSearch
from ..._model.problem import AnyBeam, Beam, Problem, is_sampled_by_regions, line_axis, sides
from ..._model.region_samples import Zone, region_samples
from ..._model.samples import Directions
from ..._model.zones import MAINLOBE, core_of, radius_at, sector_outline
from ..._radiation.elements import element_factor

# The evaluation grid is this many times finer than the search's.
_FINER = 4
# The least grid, for an aperture whose pattern is no finer than its element's.
_LEAST_GRID = 61
# A line's samples are cheap, so it has so many in 1/L, and at least so many on each side. At 16,
# the narrow lobes beside the beam ended 0.04 dB higher.
_LINE_FINENESS = 40
_LEAST_LINE_SAMPLES = 200
# A plane's exact regions keep every sample. Above this size their grid grows only as far as it must
# to have so many in 1/L, at which a lobe's top between them is about 0.1 dB higher;
_LARGE_GRID = 1601
_LEAST_FINENESS = 6
# and above this size the evaluation grid is only twice as fine.
_SMALL_GRID = 601
# A half width beyond this many degrees counts as this many, so that inf times 0 is never formed.
_WIDEST = 1e9

# θ and φ in degrees, (2, samples).
Angles = Reals


def grid_of(problem: Problem, fineness: float) -> int:
    """The size of a grid with so many samples in 1/L."""
    return max(2 * math.ceil(fineness * max(sides(problem))) + 1, _LEAST_GRID)


def search_grid(problem: Problem) -> int:
    """Points on each axis: 27 in a lobe's width, so that a top between them is 0.06 dB higher."""
    if line_axis(problem) is not None:
        return max(grid_of(problem, _LINE_FINENESS), 2 * _LEAST_LINE_SAMPLES + 1)
    size = max(4 * math.ceil(20 * max(sides(problem)) / 3 - 1e-9) + 1, _LEAST_GRID)
    if is_sampled_by_regions(problem):
        return min(size, max(_LARGE_GRID, grid_of(problem, _LEAST_FINENESS)))
    return size


def checking_grid(problem: Problem) -> int:
    """The grid of a minimax design's figures: the problem's own only if that is fine enough."""
    size = search_grid(problem)
    is_a_wide_plane = line_axis(problem) is None and size > _SMALL_GRID
    finer = 2 if is_a_wide_plane and is_sampled_by_regions(problem) else _FINER
    return max(finer * (size - 1) + 1, problem.evaluation_grid or 0)


def checking_search(problem: Problem, outline: Outline) -> PeakSearch:
    """For the highest level in a region. One that is pressed down has narrow ripples."""
    return PeakSearch(problem, Zone.around(outline), np.array(sides(problem)), finer=2)


def halved_step(size: int) -> int:
    """The grid that has a point between each two of this one."""
    return 2 * size - 1


class Lobes(NamedTuple):
    """The samples of the search's objective."""

    near: Directions  # the sidelobes within 1/L of the mainlobe
    far: Directions  # the other sidelobes
    peak: Directions  # the mainlobe


class Sector(NamedTuple):
    """A region of θ and φ, in degrees. It is cut off at the pole and at the horizon."""

    theta: float
    phi: float
    half_width_theta: float
    half_width_phi: float  # inf for a ring

    @classmethod
    def of(cls, beam: Beam, radius: float) -> "Sector":
        """A beam out to this share of its half widths."""
        in_theta = radius * min(beam.half_width_theta, _WIDEST)
        in_phi = radius * min(beam.half_width_phi, _WIDEST)
        return cls(beam.theta, beam.phi, in_theta, in_phi)


class _Span(NamedTuple):
    """The ends of a sector in one angle, and how many points it takes."""

    low: float
    high: float
    points: int


def _spans(sector: Sector, step: float) -> tuple[_Span, _Span]:
    """In θ and in φ, for a ``step`` in (u, v)."""

    def points(degrees: float) -> int:
        return math.ceil(math.radians(degrees) / step) + 2 if degrees else 1

    low = max(sector.theta - sector.half_width_theta, 0.0)
    high = min(sector.theta + sector.half_width_theta, 90.0)
    turn = min(sector.half_width_phi, 180.0)
    down = points((high - low) * math.cos(math.radians(low)))
    across = points(2 * turn * math.sin(math.radians(high)))
    return _Span(low, high, down), _Span(sector.phi - turn, sector.phi + turn, across)


def cosines_of(angles: Angles) -> Reals:
    """u and v, (2, samples)."""
    theta, phi = np.radians(angles)
    return np.sin(theta) * np.array([np.cos(phi), np.sin(phi)])


def at_cosines(problem: Problem, cosines: Reals) -> Directions:
    """These directions, (2, samples), with the element's gain in each."""
    u, v = cosines
    angles = np.degrees([np.arcsin(np.minimum(np.hypot(u, v), 1)), np.arctan2(v, u)])
    gains = (problem.element_scale * element_factor(problem.element, *angles)) ** 2
    return Directions(cosines, gains)


def outline(sector: Sector, step: float) -> Angles:
    """The four edges of a sector, at a ``step`` in (u, v)."""
    theta, phi = (np.linspace(*span) for span in _spans(sector, step))
    edges = [np.meshgrid(theta, phi[[0, -1]]), np.meshgrid(theta[[0, -1]], phi)]
    return np.hstack([np.reshape(edge, (2, -1)) for edge in edges])


def fill(problem: Problem, sector: Sector, size: int, least: int = 1) -> Directions:
    """Directions that fill a sector to its edges and corners, as close as a grid of ``size``.

    There are at ``least`` so many across it each way, unless it has no width that way.
    """
    if line_axis(problem) is not None:
        return region_samples(problem, sector_outline(*sector), size, least)
    axes = [
        np.linspace(low, high, max(points, least) if high > low else 1)
        for low, high, points in _spans(sector, 2 / (size - 1))
    ]
    angles = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
    return at_cosines(problem, cosines_of(angles))


def _gauss_rule(span: _Span) -> tuple[Reals, Reals]:
    nodes, weights = np.polynomial.legendre.leggauss(span.points + 1)
    return span.low + (span.high - span.low) * (nodes + 1) / 2, weights


def beam_core(problem: Problem, beam: AnyBeam, size: int, fineness: int = 1) -> Directions:
    """Gauss's points where a beam has half its amplitude or more.

    Their gains are weighted by area in (u, v), so that their powers sum to the mean. A problem with
    exact regions has the `mean_samples` of that ``fineness``.
    """
    if not isinstance(beam, Beam) or is_sampled_by_regions(problem):
        return mean_samples(problem, Zone.around(core_of(beam)), fineness=fineness)[0]
    step = 2 / (size - 1)
    in_theta, in_phi = _spans(Sector.of(beam, radius_at(beam, MAINLOBE)), 2 * step)
    theta, down = _gauss_rule(in_theta)
    phi, across = _gauss_rule(in_phi)
    area = np.outer(down * np.sin(np.radians(2 * theta)), across).ravel()
    angles = np.reshape(np.meshgrid(theta, phi, indexing="ij"), (2, -1))
    cosines, gains = at_cosines(problem, cosines_of(angles))
    return Directions(cosines, area / area.sum() * gains)
