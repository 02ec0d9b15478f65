"""The calls on regions: round apertures, shaped beams on lines, equal amplitudes, port limits."""

import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import designs, inputs
from .arrays import api
from .case import Call

# Of each minimax search: enough to pass through all its stages, and few enough for the reference.
_STEPS = 100
_UNCOUPLED: dict[str, Any] = {"element": "isotropic", "coupling": "none", "min_spacing": 0.5}


def _equal_amplitudes(count: int, beam: "fastfaa.ShapedBeam", aperture: Any, backend: str) -> Call:
    problem = fastfaa.Problem(
        [beam], n_antennas=count, aperture=aperture, max_travel=math.inf, **_UNCOUPLED
    )
    request = fastfaa.Minimax(feed="uniform", iterations=_STEPS)
    return partial(fastfaa.design, problem, request, backend=backend)


def equal_disk(count: int, backend: str) -> Call:
    """The positions alone lower the sidelobes, in a disk as full as that of 100 in 4.5."""
    radius = 0.45 * math.sqrt(count)
    beam = fastfaa.ShapedBeam(fastfaa.Region.point(0, 0), 0.81 / radius)
    return _equal_amplitudes(count, beam, fastfaa.Region.disk(0, 0, radius), backend)


def equal_line(count: int, backend: str) -> Call:
    """The same on a line with 0.75 wavelengths for each antenna."""
    length = 0.75 * count
    beam = fastfaa.ShapedBeam(fastfaa.Region.band(0, 0), 1.44 / length)
    return _equal_amplitudes(count, beam, (length, 0), backend)


def _line(count: int, **changes: Any) -> fastfaa.Problem:
    """Dipoles half a wavelength apart, for a flat top with a guard of two lobes."""
    length = (count - 1) / 2
    beam = fastfaa.ShapedBeam(fastfaa.Region.band(0.2, 0.6), 2 / length)
    return fastfaa.Problem([beam], n_antennas=count, aperture=(length, 0), **changes)


def _evenly(count: int) -> inputs.Reals:
    return np.column_stack([np.arange(count) / 2, np.zeros(count)])


def line_evaluation(count: int, backend: str) -> Call:
    """The currents, F and gradient of a line, by the iterative route."""
    return partial(fastfaa.Objective(_line(count, solver="iterative"), backend), _evenly(count))


def flat_top(count: int, backend: str) -> Call:
    """The currents alone, under a ripple."""
    request = fastfaa.Minimax(ripple_db=1, iterations=5 * _STEPS)
    problem = _line(count, max_travel=0, **_UNCOUPLED)
    return partial(designs.nearest, problem, request, backend, _evenly(count))


def port_limits(count: int, backend: str) -> Call:
    """The paper's beams from moving antennas, under a VSWR and a voltage for each port."""
    problem = fastfaa.Problem.paper(math.isqrt(count))
    volts = 1.5 * problem.max_voltage / math.sqrt(count)
    request = fastfaa.Minimax(max_vswr=3, max_port_voltage=volts, iterations=5 * _STEPS)
    return partial(designs.nearest, problem, request, backend)


def repair(count: int, backend: str) -> Call:
    """A square lattice, shaken, in a disk with a hole that just fits between four antennas."""
    middle = inputs.aperture(count) / 2
    disk = partial(fastfaa.Region.disk, middle, middle)
    return partial(
        api(backend).repair_positions,
        inputs.off_grid(count),
        inputs.square(count, 0.5),
        aperture=disk(1.42 * middle) - disk(0.35),
        min_spacing=0.4,
        max_travel=0.3,
    )
