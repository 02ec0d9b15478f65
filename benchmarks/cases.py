"""The table of benchmark cases. Each builds its inputs and returns the call to be timed."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import fastfaa
from fastfaa import Problem, reference

LOADING = 51.05


class Case(NamedTuple):
    name: str
    axis: str
    size: int
    build: Callable[[str], Callable[[], object]]  # from a backend's name to the call


def _api(backend):
    return fastfaa if backend == "numba" else reference


def _square(side, pitch):
    return pitch * np.column_stack(np.divmod(np.arange(side**2), side))


def _off_grid(side):
    """side² antennas in the aperture of `Problem.paper(side)`, each up to 0.12 off the grid."""
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, (side**2, 2))
    return np.clip(_square(side, 0.5) + shifts, 0, (side - 1) / 2)


def _samples(side):
    """u, v and the amplitude of one beam, on the visible design grid of `Problem.paper(side)`."""
    axis = np.linspace(-1, 1, 2 * math.ceil(10 * (side - 1) / 3) + 1)
    u, v = (c[np.hypot(*np.meshgrid(axis, axis)) <= 1] for c in np.meshgrid(axis, axis))
    return u, v, np.maximum(1 - np.hypot(u - 0.6, v - 0.3) / 0.15, 0)


def _system(positions, side):
    u, v, amplitude = _samples(side)
    correlation = fastfaa.far_field(np.c_[u, v], amplitude, *(positions.mean(0) - positions).T)
    gram = fastfaa.gram_matrix(positions, u, v, 1)
    return gram, correlation, fastfaa.impedance_matrix(positions, LOADING)


def _arguments(name, side):
    """Arguments of an array function for side² antennas."""
    positions, (u, v, _) = _off_grid(side), _samples(side)
    currents = np.exp(1j * np.arange(side**2))
    if name == "solve_currents":
        system = _system(positions, side)
        free = np.linalg.norm(fastfaa.solve_currents(*system, np.inf).voltages)
        return (*system, free / 2), {}
    if name == "repair_positions":
        limits = {"aperture": (side - 1) / 2, "min_spacing": 0.4, "max_travel": 0.3}
        return (positions, _square(side, 0.5)), limits
    return {
        "impedance_matrix": (positions, LOADING),
        "coupling_gradient": (positions, currents, currents),
        "response_matrix": (positions, u, v),
        "far_field": (positions, currents, u, v),
        "gram_matrix": (positions, u, v, 1 + u),
    }[name], {}


def array_function(name, side, backend):
    args, options = _arguments(name, side)
    return partial(getattr(_api(backend), name), *args, **options)


def on_candidates(name, per_side, backend):
    """100 antennas, and per_side² candidate ports in the paper's aperture."""
    ports, (u, v, amplitude) = _square(per_side, 4.5 / (per_side - 1)), _samples(10)
    function = getattr(_api(backend), name)
    if name == "retrieve_phase":
        return partial(function, ports, amplitude, u, v)
    if name == "innovation_scores":
        support = np.random.default_rng(0).choice(len(ports), 100, replace=False)
        return partial(function, *_system(ports, 10), support)
    return partial(function, *_system(ports, 10), 100, positions=ports, min_spacing=0.2)


def evaluation(side, backend):
    """Currents, F and gradient off the grid, with the voltage limit active."""
    return partial(fastfaa.Objective(Problem.paper(side, max_voltage=20), backend), _off_grid(side))


def whole_design(side, backend):
    return partial(fastfaa.design, Problem.paper(side), backend=backend)


_ON_ANTENNAS = (
    "impedance_matrix",
    "coupling_gradient",
    "response_matrix",
    "far_field",
    "gram_matrix",
    "solve_currents",
    "repair_positions",
)
CASES = [
    *(Case("design", "N_a", side**2, partial(whole_design, side)) for side in (5, 10)),
    *(Case("Objective", "N_a", side**2, partial(evaluation, side)) for side in (5, 10, 20)),
    *(
        Case(name, "N_a", side**2, partial(array_function, name, side))
        for name in _ON_ANTENNAS
        for side in (5, 10, 20)
    ),
    *(
        Case(name, "N_p", per_side**2, partial(on_candidates, name, per_side))
        for name in ("retrieve_phase", "innovation_scores", "select_ports")
        for per_side in (19, 37)
    ),
]
