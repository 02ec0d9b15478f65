"""The directions on which a mask is sampled, and the grids that say how close they are.

A limit fills its own region. The objective takes the sidelobes and the peak on an even grid, and
along edges. A peak sidelobe often lies on an edge, as on the main lobe's skirt, where a grid alone
would miss it by a step. With the edges sampled, the grid only has to find the tops of lobes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Mask, Reals
from ..._geometry.outline import Outline
from ..._model.converged import PeakSearch
from ..._model.embedded import embedded_response
from ..._model.grid import beam_amplitude
from ..._model.metrics import BeamGrid, MetricsGrid
from ..._model.problem import AnyBeam, Beam, Problem, patterns_of, sides
from ..._model.samples import (
    Angles,
    Directions,
    Span,
    at_cosines,
    cosines_of,
    mean_samples,
    sector_spans,
)
from ..._model.sampling import grid_of, region_samples, sampling_of
from ..._model.zones import (
    EVERYWHERE,
    MAINLOBE,
    SIDELOBE,
    Edge,
    Sector,
    Zone,
    Zones,
    core_of,
    radius_at,
    step_borders,
)

# Keeps the distances between two sets of directions within 16 MB.
_PAIRS_AT_ONCE = 10**6


def search_grid(problem: Problem) -> int:
    """See `Sampling.search_grid`."""
    return sampling_of(problem).search_grid


def stage_grid(problem: Problem, fineness: int | None) -> int:
    """That of a stage for which so many samples in 1/L will do, or else the `search_grid`."""
    if fineness is None:
        return search_grid(problem)
    fineness *= sampling_of(problem).lobe_narrowing
    return min(grid_of(problem, fineness), search_grid(problem))


def checking_grid(problem: Problem) -> int:
    """The grid of a minimax design's figures: the problem's own only if that is fine enough."""
    finer = sampling_of(problem).checking_fineness
    return max(finer * (search_grid(problem) - 1) + 1, problem.evaluation_grid or 0)


def checking_search(problem: Problem, outline: Outline) -> PeakSearch:
    """For the highest level in a region. One that is pressed down has narrow ripples."""
    return PeakSearch(problem, Zone.around(outline), np.array(sides(problem)), finer=2)


def halved_step(size: int) -> int:
    """The grid that has a point between each two of this one."""
    return 2 * size - 1


def waves(problem: Problem, positions: Reals, cosines: Reals) -> Complexes:
    """The field of each antenna's current, of about 1: (polarisations, directions, N)."""
    if patterns_of(problem):
        return embedded_response(problem, *cosines).swapaxes(0, 1)
    return np.exp(2j * np.pi * (problem.phase_sign * cosines.T @ positions.T))[None]


class Lobes(NamedTuple):
    """The samples of the search's objective."""

    near: Directions  # the sidelobes within 1/L of the mainlobe
    far: Directions  # the other sidelobes
    peak: Directions  # the mainlobe


def outline(sector: Sector, step: float) -> Angles:
    """The four edges of a sector, at a ``step`` in (u, v)."""
    theta, phi = (np.linspace(*span) for span in sector_spans(sector, step))
    edges = [np.meshgrid(theta, phi[[0, -1]]), np.meshgrid(theta[[0, -1]], phi)]
    return np.hstack([np.reshape(edge, (2, -1)) for edge in edges])


def fill(problem: Problem, sector: Sector, size: int, least: int = 1) -> Directions:
    """See `Sampling.sector_samples`."""
    return sampling_of(problem).sector_samples(sector, size, least)


def _gauss_rule(span: Span) -> tuple[Reals, Reals]:
    nodes, weights = np.polynomial.legendre.leggauss(span.points + 1)
    return span.low + (span.high - span.low) * (nodes + 1) / 2, weights


def beam_core(problem: Problem, beam: AnyBeam, size: int, fineness: int = 1) -> Directions:
    """Gauss's points where a beam has half its amplitude or more.

    Their gains are weighted by area in (u, v), so that their powers sum to the mean. A problem with
    exact regions has the `mean_samples` of that ``fineness``.
    """
    if not isinstance(beam, Beam) or sampling_of(problem).by_regions:
        return mean_samples(problem, Zone.around(core_of(beam)), fineness=fineness)[0]
    step = 2 / (size - 1)
    in_theta, in_phi = sector_spans(Sector.of(beam, radius_at(beam, MAINLOBE)), 2 * step)
    theta, down = _gauss_rule(in_theta)
    phi, across = _gauss_rule(in_phi)
    area = np.outer(down * np.sin(np.radians(2 * theta)), across).ravel()
    angles = np.reshape(np.meshgrid(theta, phi, indexing="ij"), (2, -1))
    cosines, gains = at_cosines(problem, cosines_of(angles))
    return Directions(cosines, area / area.sum() * gains)


def lobe_samples(problem: Problem, metrics_grid: MetricsGrid, size: int) -> Lobes:
    """On a grid of that size, in the figures' own zones."""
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
        near=sampling_of(problem).zone_samples(zones.near, size),
        far=sampling_of(problem).zone_samples(zones.far, size),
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
