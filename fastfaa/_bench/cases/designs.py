"""The calls of whole designs and of their stages, and the figures that say how good they are."""

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs
from .inputs import Call, Figures

# The fields of a problem that takes the routes of a large aperture at any size.
MATRIX_FREE: dict[str, Any] = {"solver": "iterative", "selection": "block"}
# Iterations of a short design, which reaches sizes where a hundred would take too long.
_FEW_ITERATIONS = 3
# For each N_a, an SNR in dB that Minimax can meet, but only at a cost in sidelobes.
_SNR_DB = {16: 0, 100: 15, 400: 22}
# Of a short minimax search: enough to pass through all its stages, and few for the reference.
_STEPS = 100
_UNCOUPLED: dict[str, Any] = {"element": "isotropic", "coupling": "none", "min_spacing": 0.5}


def whole(method: str, count: int, backend: str, **changes: Any) -> Call:
    """A design of the paper's problem, from nothing."""
    return partial(fastfaa.design, inputs.problem(count, **changes), method, backend=backend)


def with_ports(method: str, ports: int, backend: str) -> Call:
    """The same for 100 antennas, on a lattice of ``ports`` candidates."""
    return whole(method, 100, backend, candidate_spacing=4.5 / (math.isqrt(ports) - 1))


def short(count: int, backend: str, **changes: Any) -> Call:
    """The paper's method with a few iterations, by the dense route unless ``changes`` say not."""
    problem = inputs.problem(count, **inputs.dense_route(count) | changes)
    return partial(fastfaa.design, problem, fastfaa.Adam(_FEW_ITERATIONS), backend=backend)


def design_figures(design: fastfaa.Design) -> Figures:
    """Of a least-squares design."""
    return {"F": design.objective, "PSLL": design.metrics.psll_db}


def converged(count: int, backend: str) -> Call:
    """The converged figures of the steered array. A copy has not kept them."""
    design = whole("steered", count, backend)()
    return lambda: dataclasses.replace(design).converged_metrics


def evaluation(count: int, backend: str) -> Call:
    """The currents, F and gradient of one layout, by the dense route."""
    problem = inputs.limited_problem(count, **inputs.dense_route(count))
    return partial(fastfaa.Objective(problem, backend), inputs.off_grid(count))


def iterative_evaluation(count: int, backend: str) -> Call:
    """The same by the iterative route: the currents in full, and from nothing."""
    objective = fastfaa.Objective(inputs.problem(count, **MATRIX_FREE), backend)
    return partial(objective, inputs.off_grid(count))


def evaluation_figures(result: tuple[float, inputs.Reals]) -> Figures:
    """F is higher if the currents are not the best."""
    return {"F": result[0]}


def tolerance(count: int, backend: str, draws: int = 100, **changes: Any) -> Call:
    """Draws of a design that is built with errors."""
    problem = inputs.problem(count, **changes)
    design = fastfaa.design(problem, "omp", start=inputs.off_grid(count), backend=backend)
    return partial(fastfaa.tolerance, design, position=0.01, phase_degrees=5, draws=draws)


def nearest(
    problem: fastfaa.Problem,
    request: Any,
    backend: str = "numba",
    start: inputs.Reals | None = None,
) -> fastfaa.Design:
    """The design, even if it misses a limit: its ``limits`` tell."""
    try:
        return fastfaa.design(problem, request, start=start, backend=backend)
    except fastfaa.LimitsNotMet as error:
        return error.design


def minimax(count: int, backend: str) -> Call:
    """The lowest sidelobes for an SNR, with antennas that move."""
    return partial(nearest, inputs.problem(count), fastfaa.Minimax(_SNR_DB[count]), backend)


def minimax_fixed(count: int, backend: str) -> Call:
    """The currents alone, under every kind of limit."""
    null = fastfaa.Null(theta=50, phi=200, depth_db=40)
    request = fastfaa.Minimax(_SNR_DB[count] - 5, far_depth_db=3, nulls=[null], ripple_db=6)
    return partial(nearest, inputs.problem(count, max_travel=0), request, backend)


def minimax_figures(design: fastfaa.Design) -> Figures:
    """The shortfall is the most by which a limit is missed, in dB."""
    least_margin = min(limit.margin_db for limit in design.limits)
    return {"PSLL": design.metrics.psll_db, "shortfall": max(0.0, -least_margin)}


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
    return partial(nearest, problem, request, backend, _evenly(count))


def port_limits(count: int, backend: str) -> Call:
    """The paper's beams from moving antennas, under a VSWR and a voltage for each port."""
    problem = inputs.problem(count)
    volts = 1.5 * problem.max_voltage / math.sqrt(count)
    request = fastfaa.Minimax(max_vswr=3, max_port_voltage=volts, iterations=5 * _STEPS)
    return partial(nearest, problem, request, backend)
