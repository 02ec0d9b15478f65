"""One layout for nine beams and a band: the panel of real dipoles, scanned to 45°."""

import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import wires
from .inputs import Call, Figures

BAND = (0.97, 1.03)
# Of the panel of 64 antennas. Other sizes keep its filling, and its guard in lobes.
_SIDE = 5.0
_GUARD = 0.24


def panel(count: int, **changes: Any) -> fastfaa.Problem:
    """At broadside, with sources that match a lone dipole."""
    growth = math.sqrt(count / 64)
    fields: dict[str, Any] = {
        "beams": [fastfaa.ShapedBeam(fastfaa.Region.point(0, 0), _GUARD / growth)],
        "n_antennas": count,
        "aperture": _SIDE * growth,
        "min_spacing": 0.5,
        "max_travel": math.inf,
        "element": wires.dipole(),
        "source_impedance": wires.dipole().self_impedance.conjugate(),
    }
    return fastfaa.Problem(**{**fields, **changes})


def nine_beams(problem: fastfaa.Problem) -> list[fastfaa.Problem]:
    """Broadside, and θ = 45° at every 45° of φ."""
    return [problem, *(problem.steered(45, phi) for phi in range(0, 360, 45))]


def evaluation_of(problems: list[fastfaa.Problem], band: tuple[float, float], backend: str) -> Call:
    """Of a minimax search that moves the antennas under max_vswr=3: its value and its gradient."""
    from fastfaa._checks.types import no_tick
    from fastfaa._methods.minimax import search, starts, verdict
    from fastfaa._methods.shared.between import Searcher
    from fastfaa._model.band import Band

    options = fastfaa.Minimax(max_vswr=3)
    states = Searcher(options, backend).states(problems, Band.checked(band, False), no_tick)
    layout = starts.tapered_layout(problems[0], np.random.default_rng(0))
    start = starts.start_of(states, options, layout, 0, moving=True)
    limits_in = {each: verdict.StateLimits(each, options) for each in states}.__getitem__
    own = search.Search(states, options, limits_in, start, True, None)
    merit, terms, x, _ = own._prepared(own._schedule.moving[0])
    return partial(merit.evaluate, terms, x)


def evaluation(count: int, backend: str) -> Call:
    """Of the 18 states."""
    return evaluation_of(nine_beams(panel(count)), BAND, backend)


def minimax(count: int, backend: str) -> Call:
    """A short search, with no limit."""
    request = fastfaa.Minimax(min_snr_db=0, iterations=100)
    return partial(
        fastfaa.design_shared, nine_beams(panel(count)), request, band=BAND, backend=backend
    )


def adam(count: int, backend: str) -> Call:
    """Ten iterations."""
    problems = nine_beams(panel(count))
    return partial(fastfaa.design_shared, problems, fastfaa.Adam(10), band=BAND, backend=backend)


def adam_figures(shared: Any) -> Figures:
    """The sum of the misfits."""
    return {"F": shared.designs[0].objective}
