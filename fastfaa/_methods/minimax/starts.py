"""Where each of a request's searches begins."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.problem import Problem, aperture_of, is_sampled_by_regions, sides
from ..._model.zones import core_of
from ..interface import Context
from ..steering import mean_slope, middle_of, steered, steered_to_each
from .options import Minimax
from .taper import tapered_layout

# Seeded errors of the first excitations, as a share of each. Least squares often gives a symmetric
# array, which is a saddle point for a shaped beam: the first start only has to leave that.
_FIRST_SCATTER = 0.02
_LATER_SCATTER = 0.4
# A later start moves each antenna by about this share of its travel, or of the mean spacing.
_LAYOUT_SCATTER = 0.5
# A beam up to this wide, in units of 1/L, is one that steering alone forms.
_PENCIL = 2.0


class Start(NamedTuple):
    """The array before the first step."""

    anchors: Reals  # from which travel is measured
    positions: Reals
    excitations: Complexes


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


def _excitations(context: Context, options: Minimax, positions: Reals) -> Complexes:
    problem = context.problem
    if options.feed == "uniform" or (options.feed == "phase" and _is_pencil(problem)):
        return steered(positions, mean_slope(problem))
    if options.max_vswr is not None:  # least squares leaves many ports that send power back
        return _conjugate_phases(problem, positions)
    solution = context.model.evaluate(positions).solution
    return solution.currents if options.feed == "free" else solution.voltages


def _scattered(context: Context, anchors: Reals, random: np.random.Generator) -> Reals:
    p = context.problem
    width, height = sides(p)
    spacing = max(math.sqrt(width * height / len(anchors)), max(width, height) / len(anchors))
    moves = random.normal(0, _LAYOUT_SCATTER * min(p.max_travel, spacing), anchors.shape)
    limits = (aperture_of(p), p.min_spacing, p.max_travel)
    moved = context.backend.repair(anchors + moves, anchors, *limits)
    return anchors if moved is None else moved


def start_of(context: Context, options: Minimax, layout: Reals, index: int, moving: bool) -> Start:
    """Start number ``index`` from a layout. It depends on no other start."""
    problem = context.problem
    anchors = positions = layout
    if index and moving:
        fresh = own_start(problem, options, index) if math.isinf(problem.max_travel) else None
        if fresh is None:
            positions = _scattered(context, layout, _random(options, index, 0))
        else:
            anchors = positions = fresh
    excitations = _excitations(context, options, positions)
    is_the_papers = options.feed == "free" and not is_sampled_by_regions(problem)
    if index or not is_the_papers:
        scatter = _LATER_SCATTER if index else _FIRST_SCATTER
        errors = _random(options, index, 1).normal(0, scatter, 2 * len(layout)).view(complex)
        excitations = excitations * np.exp(errors)
    return Start(anchors, positions, excitations)
