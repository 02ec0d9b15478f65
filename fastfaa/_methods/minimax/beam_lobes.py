"""The sidelobes and the peak of the paper's `Beam`s: an even grid, and edges.

A peak sidelobe often lies on an edge, as on the main lobe's skirt, where a grid alone would miss it
by a step. With the edges sampled, the grid only has to find the tops of lobes.
"""

import math

import numpy as np

from ..._checks.types import Mask, Reals
from ..._model.beam_grid import BeamGrid
from ..._model.edge import Edge
from ..._model.grid import beam_amplitude
from ..._model.problem import Beam, Problem, sides
from ..._model.region_samples import EVERYWHERE, step_borders
from ..._model.samples import Directions
from ..._model.zones import MAINLOBE, SIDELOBE, radius_at
from .directions import (
    Angles,
    Lobes,
    Sector,
    at_cosines,
    beam_core,
    cosines_of,
    outline,
)

# Keeps the distances between two sets of directions within 16 MB.
_PAIRS_AT_ONCE = 10**6


def beam_lobes(problem: Problem, metrics_grid: BeamGrid, size: int) -> Lobes:
    """On a grid of ``size``. ``metrics_grid`` says which region each direction is in."""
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
