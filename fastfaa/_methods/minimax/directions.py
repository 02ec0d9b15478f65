"""Samples of the regions that a mask speaks of, and the grids that say how close they are."""

import math
from typing import NamedTuple

import numpy as np

from ..._common.types import Reals
from ..._model.elements import element_factor
from ..._model.problem import Beam, Problem, sides
from ..._model.samples import Directions
from ..._model.zones import MAINLOBE, radius_at

# The evaluation grid is this many times finer than the search's.
_FINER = 4
# The least grid, for an aperture whose pattern is no finer than its element's.
_LEAST_GRID = 61
# A half width beyond this many degrees counts as this many, so that inf times 0 is never formed.
_WIDEST = 1e9

# θ and φ in degrees, (2, samples).
Angles = Reals


def search_grid(problem: Problem) -> int:
    """Points on each axis: 27 in a lobe's width, so that a top between them is 0.06 dB higher."""
    return max(4 * math.ceil(20 * max(sides(problem)) / 3 - 1e-9) + 1, _LEAST_GRID)


def checking_grid(problem: Problem) -> int:
    """The grid of a minimax design's figures: the problem's own only if that is fine enough."""
    return max(_FINER * (search_grid(problem) - 1) + 1, problem.evaluation_grid or 0)


def halved_step(size: int) -> int:
    """The grid that has a point between each two of this one."""
    return 2 * size - 1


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
    axes = [
        np.linspace(low, high, max(points, least) if high > low else 1)
        for low, high, points in _spans(sector, 2 / (size - 1))
    ]
    angles = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
    return at_cosines(problem, cosines_of(angles))


def _gauss_rule(span: _Span) -> tuple[Reals, Reals]:
    nodes, weights = np.polynomial.legendre.leggauss(span.points + 1)
    return span.low + (span.high - span.low) * (nodes + 1) / 2, weights


def beam_core(problem: Problem, beam: Beam, size: int) -> Directions:
    """Gauss's points where a beam has half its amplitude or more.

    Their gains are weighted by area in (u, v), so that their powers sum to the mean.
    """
    step = 2 / (size - 1)
    in_theta, in_phi = _spans(Sector.of(beam, radius_at(beam, MAINLOBE)), 2 * step)
    theta, down = _gauss_rule(in_theta)
    phi, across = _gauss_rule(in_phi)
    area = np.outer(down * np.sin(np.radians(2 * theta)), across).ravel()
    angles = np.reshape(np.meshgrid(theta, phi, indexing="ij"), (2, -1))
    cosines, gains = at_cosines(problem, cosines_of(angles))
    return Directions(cosines, area / area.sum() * gains)
