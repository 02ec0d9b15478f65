"""Layouts whose density falls toward the edge. With equal amplitudes, that is the only taper."""

import math

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._geometry.apertures import as_complex, as_pairs, outline_around
from ..._geometry.outline import Outline
from ..._geometry.straight import line_of
from ..._model.feasible import feasible_layout
from ..._model.problem import AnyBeam, Problem, aperture_of, middle, sides
from ..._model.shaped_beam import ShapedBeam
from ..._model.uniform import uniform_layout
from ..._model.zones import core_of
from ..steering import middle_of

# The first null of an even line, and of an even disk, in units of 1/L.
_LINE_NULL = 1.0
_DISK_NULL = 1.22
# The steepest Kaiser window: its density falls to 4 % at the edge. Searches from steeper ones
# spend their steps on spreading out again.
_STEEPEST = 5.0
# Seeded scatter, as a share of the local spacing. Less left the starts on a line too much alike.
_LINE_SCATTER = 0.6
_PLANE_SCATTER = 0.15
# The densest part of a plane is filled to this share of a hexagonal packing.
_MOST_FILLING = 0.9
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Steps of the tables from which places are interpolated.
_STEPS = 4096
# A sunflower is grown by this factor until enough of it is in the aperture, at most so often.
_GROWTH = 1.01
_MOST_GROWTHS = 40
# An aperture with under this share of its ellipse, such as a thin ring, gets no taper.
_LEAST_SHARE = 0.02


def _reach(beam: AnyBeam) -> float:
    """From the middle of a beam to its nearest sidelobe, in (u, v)."""
    centre = np.array([middle_of(beam)])
    to_the_edge = float(np.abs(core_of(beam).nearest_on_edge(centre) - centre)[0])
    return to_the_edge + beam.guard if isinstance(beam, ShapedBeam) else 1.5 * to_the_edge


def _window(problem: Problem, radii: Reals, length: float, first_null: float) -> Reals:
    """The Kaiser window whose main lobe is as wide as the narrowest beam, from 0 out to 1."""
    widths = min(map(_reach, problem.beams)) * length
    steepness = min(math.pi * math.sqrt(max(widths**2 - first_null**2, 0)), _STEEPEST)
    return np.i0(steepness * np.sqrt(1 - radii**2))


def _quantiles(places: Reals, density: Reals, shares: Reals) -> Reals:
    """Where so much of the density lies before. ``density`` is given between the ``places``."""
    before = np.append(0, np.cumsum(density))
    return np.interp(shares * before[-1], before, places)


def _on_a_line(problem: Problem, outline: Outline, random: np.random.Generator) -> Complexes:
    count = problem.n_antennas
    corners = outline.corners
    first = corners[np.abs(corners - corners[0]).argmax()]
    last = corners[np.abs(corners - first).argmax()]
    places = np.linspace(0, 1, _STEPS + 1)
    middles = (places[1:] + places[:-1]) / 2
    density = _window(problem, 2 * middles - 1, abs(last - first), _LINE_NULL)
    density *= outline.is_within(first + middles * (last - first), abs(last - first) / _STEPS)
    shares = (np.arange(count) + 0.5 + random.uniform(-1, 1, count) * _LINE_SCATTER) / count
    return first + _quantiles(places, density, np.sort(shares)) * (last - first)


def _in_a_plane(
    problem: Problem, outline: Outline, random: np.random.Generator
) -> Complexes | None:
    """The part of a sunflower that lies in the aperture, on the ellipse around that."""
    count = problem.n_antennas
    centre = complex(*middle(problem))
    width, height = sides(problem)
    edge = outline.edge_points(outline.perimeter / _STEPS) - centre
    radius = float(np.hypot(edge.real / width, edge.imag / height).max())

    def stretched(points: Complexes) -> Complexes:
        return centre + radius * as_complex(as_pairs(points) * (width, height))

    radii = np.linspace(0, 1, _STEPS + 1)
    middles = (radii[1:] + radii[:-1]) / 2
    rings = 2 * np.pi * middles / _STEPS * radius**2 * width * height  # their areas
    is_inside = outline.is_within(
        stretched(middles * np.exp(1j * _GOLDEN_ANGLE * np.arange(_STEPS)))
    )
    if rings[is_inside].sum() < _LEAST_SHARE * rings.sum():
        return None
    density = _window(problem, middles, 2 * radius * math.sqrt(width * height), _DISK_NULL)
    densest = _MOST_FILLING * 2 / math.sqrt(3) / problem.min_spacing**2
    for _ in range(_MOST_GROWTHS):
        density = np.minimum(density * count / (density * rings)[is_inside].sum(), densest)

    seeds = count * (density @ rings) / (density * rings)[is_inside].sum()
    turn = random.uniform(0, 2 * np.pi)
    for _ in range(_MOST_GROWTHS):
        each = np.arange(round(seeds))
        own_radii = _quantiles(radii, density * rings, (each + 0.5) / len(each))
        points = stretched(own_radii * np.exp(1j * (turn + _GOLDEN_ANGLE * each)))
        points = points[outline.is_within(points)]
        if len(points) >= count:
            spacing = math.sqrt(outline.area / count)
            scatter = random.normal(0, _PLANE_SCATTER * spacing, 2 * count).view(complex)
            return points[np.rint(np.linspace(0, len(points) - 1, count)).astype(int)] + scatter
        seeds = _GROWTH * seeds + 1
    return None


def tapered_layout(problem: Problem, random: np.random.Generator) -> Reals:
    """One of many, which keeps the aperture and the spacing."""
    outline = outline_around(aperture_of(problem))
    rough = None
    if outline.area:
        rough = _in_a_plane(problem, outline, random)
    elif outline.perimeter and line_of(outline):
        rough = _on_a_line(problem, outline, random)
    return uniform_layout(problem) if rough is None else feasible_layout(problem, as_pairs(rough))
