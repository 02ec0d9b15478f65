"""The directions on which a mask is sampled, and the grids that say how close they are.

A limit fills its own region. The objective takes the sidelobes and the peak on an even grid, and
along edges. A peak sidelobe often lies on an edge, as on the main lobe's skirt, where a grid alone
would miss it by a step. With the edges sampled, the grid only has to find the tops of lobes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks.types import Mask, Reals
from ..._geometry.outline import Outline
from ..._model.beam_grid import BeamGrid
from ..._model.edge import Edge
from ..._model.grid import beam_amplitude
from ..._model.mean_samples import mean_samples
from ..._model.metrics import MetricsGrid
from ..._model.peaks import PeakSearch
from ..._model.problem import AnyBeam, Beam, Problem, is_sampled_by_regions, line_axis, sides
from ..._model.region_samples import EVERYWHERE, Zone, region_samples, step_borders, zone_samples
from ..._model.samples import Directions
from ..._model.zones import MAINLOBE, SIDELOBE, Zones, core_of, radius_at, sector_outline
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
# Keeps the distances between two sets of directions within 16 MB.
_PAIRS_AT_ONCE = 10**6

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


def stage_grid(problem: Problem, fineness: int | None) -> int:
    """That of a stage for which so many samples in 1/L will do, or else the `search_grid`."""
    if fineness is None:
        return search_grid(problem)
    # The lobes beside a line's beam are a third as wide as the rest, and set its level.
    fineness *= 1 if line_axis(problem) is None else 3
    return min(grid_of(problem, fineness), search_grid(problem))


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


def lobe_samples(problem: Problem, metrics_grid: MetricsGrid, size: int | None = None) -> Lobes:
    """On a grid of that size, or else on the `search_grid`, in the figures' own zones."""
    size = size or search_grid(problem)
    if isinstance(metrics_grid, BeamGrid):
        lobes = _beam_lobes(problem, metrics_grid, size)
    else:
        lobes = _region_lobes(problem, size)
    if not lobes.near.gains.size + lobes.far.gains.size:
        raise ValueError(
            "the beams and their guards fill the hemisphere, so there is no sidelobe to lower"
        )
    if not lobes.peak.gains.any():
        raise ValueError("the element radiates nothing toward any part of the beams")
    return lobes


def _region_lobes(problem: Problem, size: int) -> Lobes:
    zones = Zones(problem)
    strongest = max(beam.amplitude for beam in problem.beams)
    strong = (beam for beam in problem.beams if beam.amplitude >= MAINLOBE * strongest)
    cosines, gains = zip(*(region_samples(problem, core_of(b), size) for b in strong), strict=True)
    return Lobes(
        near=zone_samples(problem, zones.near, size),
        far=zone_samples(problem, zones.far, size),
        peak=Directions(np.hstack(cosines), np.hstack(gains)),
    )


def _beam_lobes(problem: Problem, metrics_grid: BeamGrid, size: int) -> Lobes:
    """For the paper's `Beam`s. ``metrics_grid`` says which region each direction is in."""
    axis = np.linspace(-1, 1, size)
    points = np.reshape(np.meshgrid(axis, axis, indexing="ij"), (2, -1))
    points = points[:, np.hypot(*points) <= 1]
    inside = points[:, _is_in(metrics_grid.side, points)]
    edges, edge_is_far = _edge_samples(problem, metrics_grid, size)
    side = np.hstack([inside, edges.cosines])
    is_far = np.append(~_is_in(metrics_grid.close, inside), edge_is_far)
    cores = [beam_core(problem, beam, size).cosines for beam in problem.beams]
    peak = np.hstack([points[:, _is_in(metrics_grid.main, points)], *cores])
    return Lobes(
        near=at_cosines(problem, side[:, ~is_far]),
        far=at_cosines(problem, side[:, is_far]),
        peak=at_cosines(problem, peak),
    )


def _edge_samples(problem: Problem, metrics_grid: BeamGrid, size: int) -> tuple[Directions, Mask]:
    """Directions along the edges of the sidelobes, and which of them are far."""
    close = metrics_grid.close
    outer = cosines_of(_sidelobe_edges(problem, 2 / (size - 1)))
    # Where those edges cross the far sidelobes' own, the corner is taken to be far.
    fine = cosines_of(_sidelobe_edges(problem, 2 / (metrics_grid.size - 1)))
    corners = fine[:, _is_in(_border(close, ~close), fine)]
    inner = np.hstack([corners, _far_edge(problem, metrics_grid)])
    is_far = np.append(~_is_in(close, outer), np.ones(inner.shape[1], bool))
    return at_cosines(problem, np.hstack([outer, inner])), is_far


def _beams_of(problem: Problem) -> list[Beam]:
    """All of them, on a `BeamGrid`."""
    return [beam for beam in problem.beams if isinstance(beam, Beam)]


def _sidelobe_edges(problem: Problem, step: float) -> Angles:
    """Where the sidelobes meet the beams, the horizon, and the element's steps."""
    floor = SIDELOBE * max(beam.amplitude for beam in problem.beams)
    phi = np.linspace(0, 360, 4 * math.ceil(np.pi / 2 / step), endpoint=False)
    edges = [np.array([np.full(len(phi), 90.0), phi])]
    steps = Edge(EVERYWHERE.holds, step_borders(problem, EVERYWHERE), (step, step)).points
    edges.append(np.degrees([np.arcsin(np.abs(steps).clip(0, 1)), np.angle(steps)]))
    for beam in _beams_of(problem):
        if beam.amplitude > floor:
            just_outside = radius_at(beam, floor / beam.amplitude) + 1e-8
            edges.append(outline(Sector.of(beam, just_outside), step / 2))
    angles = np.hstack(edges)
    target = np.max([beam_amplitude(beam, *angles) for beam in problem.beams], axis=0)
    return angles[:, target <= floor]


def _mainlobe_edges(problem: Problem, step: float) -> Angles:
    level = MAINLOBE * max(beam.amplitude for beam in problem.beams)
    return np.hstack(
        [
            outline(Sector.of(beam, radius_at(beam, level / beam.amplitude)), step)
            for beam in _beams_of(problem)
            if beam.amplitude >= level
        ]
    )


def _far_edge(problem: Problem, metrics_grid: BeamGrid) -> Reals:
    """Where the far sidelobes begin: on the evaluation grid, and exactly 1/L from the mainlobe."""
    cells = np.array(metrics_grid.grid.directions(_border(metrics_grid.far, metrics_grid.close)))
    # As u + jv. Each cell moves to 1/L from its nearest point on the mainlobe's edge.
    mainlobe = [1, 1j] @ cosines_of(_mainlobe_edges(problem, 4 / metrics_grid.size))
    exact = [1, 1j] @ cells
    longer_side = max(*sides(problem), 1e-3)
    for part in np.array_split(exact, exact.size * mainlobe.size // _PAIRS_AT_ONCE + 1):
        nearest = mainlobe[np.abs(part[:, None] - mainlobe).argmin(axis=1)]
        part[:] = nearest + (part - nearest) / np.abs(part - nearest) / longer_side
    moved = np.array([exact.real, exact.imag])[:, np.abs(exact) <= 1]
    return np.hstack([cells, moved[:, _is_in(metrics_grid.side, moved)]])


def _is_in(mask: Mask, cosines: Reals) -> Mask:
    """Whether the point of a grid that is nearest to each direction is masked."""
    return mask[tuple(np.rint((cosines + 1) * (len(mask) - 1) / 2).astype(int))]


def _border(inside: Mask, outside: Mask) -> Mask:
    """The cells of one region that touch the other."""
    grown = np.pad(outside, 1)
    return inside & (grown[2:, 1:-1] | grown[:-2, 1:-1] | grown[1:-1, 2:] | grown[1:-1, :-2])
