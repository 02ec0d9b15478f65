"""Designs for errors and for phase shifters, and the move between two layouts."""

import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from .inputs import Call, Figures

ERRORS = {"position": 0.01, "amplitude_db": 0.3, "phase_degrees": 3}


def pencil(count: int, aperture: float, guard: float, **changes: Any) -> fastfaa.Problem:
    """One narrow beam, off broadside."""
    beam = fastfaa.ShapedBeam(fastfaa.Region.point(0.5, 0.35), guard)
    return fastfaa.Problem([beam], n_antennas=count, aperture=aperture, **changes)


def _short_search(count: int, backend: str, **request: Any) -> Call:
    side = (math.sqrt(count) - 1) / 2
    options = fastfaa.Minimax(iterations=100, **request)
    return partial(fastfaa.design, pencil(count, side, 1 / side), options, backend=backend)


def robust(count: int, backend: str) -> Call:
    """A short search, with the 1,000 draws of its figures."""
    return _short_search(count, backend, errors=fastfaa.Errors(**ERRORS))


def stepped(count: int, backend: str) -> Call:
    """A short search, for shifters of 4 bits."""
    return _short_search(count, backend, phase_bits=4)


def motion(count: int, backend: str) -> Call:
    """Between two random layouts, too dense for straight paths."""
    side = math.sqrt(count) / 2
    random = np.random.default_rng(0)
    rough = random.uniform(0, side, (2, count, 2))
    limits: dict[str, Any] = {"aperture": side, "min_spacing": 0.35}
    ends = [fastfaa.repair_positions(each, each, max_travel=math.inf, **limits) for each in rough]
    return partial(fastfaa.plan_motion, *ends, **limits)


def motion_figures(planned: Any) -> Figures:
    """Lower is better, as for a misfit."""
    return {"F": planned.duration}
