"""Where each of a request's searches begins: its layout and its excitations.

With equal amplitudes the only taper is that of the antennas' density. So those feeds begin from a
layout whose density falls toward the edge.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._geometry.apertures import as_complex, as_pairs, outline_around
from ..._geometry.outline import Outline
from ..._geometry.straight import line_of
from ..._model.design import Design
from ..._model.layouts import feasible_layout, uniform_layout
from ..._model.problem import AnyBeam, Problem, aperture_of, middle, sides
from ..._model.sampling import sampling_of
from ..._model.shaped_beam import ShapedBeam
from ..._model.zones import core_of, middle_of
from ..interface import Context
from ..states import States
from ..steering import mean_slope, steered, steered_to_each
from .options import Minimax
from .variables import FEEDS

# Seeded errors of the first excitations, as a share of each. Least squares often gives a symmetric
# array, which is a saddle point for a shaped beam: the first start only has to leave that.
_FIRST_SCATTER = 0.02
_LATER_SCATTER = 0.4
# A later start moves each antenna by about this share of its travel, or of the mean spacing.
_LAYOUT_SCATTER = 0.5
# A beam up to this wide, in units of 1/L, is one that steering alone forms.
_PENCIL = 2.0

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
_SUNFLOWER_GROWTH = 1.01
_MOST_GROWTHS = 40
# An aperture with under this share of its ellipse, such as a thin ring, gets no taper.
_LEAST_SHARE = 0.02


class Start(NamedTuple):
    """The array before the first step."""

    anchors: Reals  # from which travel is measured
    positions: Reals
    excitations: Complexes  # a row for each beam
    histories: Sequence[Reals] = ()  # of each beam, if it goes on from an earlier search

    @classmethod
    def after(cls, designs: Sequence[Design], excitations: Complexes) -> "Start":
        """To go on from a design of each beam."""
        histories = [each.history[:-1] for each in designs]
        return cls(designs[0].start, designs[0].positions, excitations, histories)

    def of_beam(self, beam: int) -> "Start":
        """That of one beam alone."""
        own = slice(beam, beam + 1)
        return self._replace(excitations=self.excitations[own], histories=self.histories[own])


def _random(options: Minimax, index: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng([options.seed, index, purpose])


def own_start(problem: Problem, options: Minimax, index: int = 0) -> Reals | None:
    """The layout that stands for the selection: OMP's suits free currents, not equal amplitudes."""
    return None if options.feed == "free" else tapered_layout(problem, _random(options, index, 0))


def require_feed(problem: Problem, options: Minimax) -> None:
    """Raise ValueError if the feed cannot form the beams."""
    if options.feed == "uniform" and len(problem.beams) > 1:
        raise ValueError(
            f'feed="uniform" steers to one beam, and the problem has {len(problem.beams)}; '
            'use feed="phase", which keeps the amplitudes equal and frees the phases'
        )


def _is_pencil(problem: Problem) -> bool:
    spans = np.diff(np.clip(core_of(problem.beams[0]).bounds, -1, 1))[::2]
    return len(problem.beams) == 1 and bool((spans * sides(problem) <= _PENCIL).all())


def _conjugate_phases(problem: Problem, positions: Reals) -> Complexes:
    """Unit excitations with the phase of the sum of those that steer to each beam."""
    total = steered_to_each(problem, positions, map(middle_of, problem.beams))
    return np.exp(1j * np.angle(total))


def _excitations(
    context: Context, options: Minimax, positions: Reals, are_voltages: bool
) -> Complexes:
    problem = context.problem
    if options.feed == "uniform" or (options.feed == "phase" and _is_pencil(problem)):
        return steered(positions, mean_slope(problem))
    if options.max_vswr is not None:  # least squares leaves many ports that send power back
        return _conjugate_phases(problem, positions)
    solution = context.model.evaluate(positions).solution
    return solution.voltages if are_voltages else solution.currents


def _scattered(context: Context, anchors: Reals, random: np.random.Generator) -> Reals:
    p = context.problem
    width, height = sides(p)
    spacing = max(math.sqrt(width * height / len(anchors)), max(width, height) / len(anchors))
    moves = random.normal(0, _LAYOUT_SCATTER * min(p.max_travel, spacing), anchors.shape)
    moved = context.repair(anchors + moves, anchors)
    return anchors if moved is None else moved


def start_of(states: States, options: Minimax, layout: Reals, index: int, moving: bool) -> Start:
    """Start number ``index`` from a layout. It depends on no other start."""
    context = states.centres[0]
    problem = context.problem
    anchors = positions = layout
    if index and moving:
        fresh = own_start(problem, options, index) if math.isinf(problem.max_travel) else None
        if fresh is None:
            positions = _scattered(context, layout, _random(options, index, 0))
        else:
            anchors = positions = fresh
    are_voltages = FEEDS[options.feed](states).sets_voltages
    excitations = np.array(
        [_excitations(centre, options, positions, are_voltages) for centre in states.centres]
    )
    is_the_papers = options.feed == "free" and not sampling_of(problem).by_regions
    if index or not is_the_papers:
        scatter = _LATER_SCATTER if index else _FIRST_SCATTER
        errors = _random(options, index, 1).normal(0, scatter, 2 * excitations.size)
        excitations = excitations * np.exp(errors.view(complex)).reshape(excitations.shape)
    return Start(anchors, positions, excitations)


def start_at(states: States, options: Minimax, designs: Sequence[Design]) -> Start:
    """To go on from a design of each beam, with the excitations that this feed sets."""
    are_voltages = FEEDS[options.feed](states).sets_voltages
    rows = [each.voltages if are_voltages else each._radiating_currents for each in designs]
    return Start.after(designs, np.array(rows))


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
        seeds = _SUNFLOWER_GROWTH * seeds + 1
    return None


def tapered_layout(problem: Problem, random: np.random.Generator) -> Reals:
    """One of many whose density falls toward the edge, which keeps the aperture and the spacing."""
    outline = outline_around(aperture_of(problem))
    rough = None
    if outline.area:
        rough = _in_a_plane(problem, outline, random)
    elif outline.perimeter and line_of(outline):
        rough = _on_a_line(problem, outline, random)
    return uniform_layout(problem) if rough is None else feasible_layout(problem, as_pairs(rough))
