"""The calls of the array functions, each from a size and a backend's name."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs
from .case import Call

# An aperture this many times wider than the paper's is summed directly, with no table.
SPARSE = 40


def api(backend: str) -> Any:
    """The module that has a backend's functions."""
    return fastfaa if backend == "numba" else fastfaa.reference


def _of_distances(name: str, count: int, backend: str) -> Call:
    """One distance for each pair."""
    distances = np.random.default_rng(0).uniform(0, math.isqrt(count) / 2, count**2 // 2)
    return partial(getattr(api(backend), name), distances)


def _impedance_matrix(count: int, backend: str) -> Call:
    return partial(api(backend).impedance_matrix, inputs.off_grid(count), inputs.LOADING)


def _coupling_gradient(count: int, backend: str) -> Call:
    currents = inputs.currents(count)
    voltages = currents[::-1].copy()
    return partial(api(backend).coupling_gradient, inputs.off_grid(count), voltages, currents)


def _response_matrix(count: int, backend: str) -> Call:
    return partial(api(backend).response_matrix, inputs.off_grid(count), *inputs.directions(count))


def _far_field(stretch: float, count: int, backend: str) -> Call:
    positions = stretch * inputs.off_grid(count)
    u, v = inputs.directions(count)
    return partial(api(backend).far_field, positions, inputs.currents(count), u, v)


def _gram_matrix(count: int, backend: str) -> Call:
    u, v = inputs.directions(count)
    return partial(api(backend).gram_matrix, inputs.off_grid(count), u, v, 1 + u)


def _solve_currents(solver: str, count: int, backend: str) -> Call:
    return partial(api(backend).solve_currents, *inputs.limited_system(count), solver=solver)


def _repair_positions(count: int, backend: str) -> Call:
    return partial(
        api(backend).repair_positions,
        inputs.off_grid(count),
        inputs.square(count, 0.5),
        aperture=inputs.aperture(count),
        min_spacing=0.4,
        max_travel=0.3,
    )


ON_ANTENNAS: dict[str, Callable[[int, str], Call]] = {
    "mutual_impedance": partial(_of_distances, "mutual_impedance"),
    "mutual_impedance_derivative": partial(_of_distances, "mutual_impedance_derivative"),
    "impedance_matrix": _impedance_matrix,
    "coupling_gradient": _coupling_gradient,
    "response_matrix": _response_matrix,
    "far_field": partial(_far_field, 1),
    "far_field_sparse": partial(_far_field, SPARSE),
    "gram_matrix": _gram_matrix,
    "solve_currents": partial(_solve_currents, "auto"),
    "solve_currents_eigen": partial(_solve_currents, "eigen"),
    "repair_positions": _repair_positions,
}


def on_candidates(name: str, count: int, ports: int, backend: str) -> Call:
    """A function of ``ports`` candidates in the aperture of ``count`` antennas."""
    function = getattr(api(backend), name)
    lattice = inputs.square(ports, inputs.aperture(count) / (math.isqrt(ports) - 1))
    if name == "retrieve_phase":
        u, v = inputs.directions(count)
        return partial(function, lattice, inputs.beam(u, v), u, v)
    system = inputs.system(lattice, count)
    if name == "innovation_scores":
        support = np.random.default_rng(0).choice(ports, count, replace=False)
        return partial(function, *system, support)
    return partial(function, *system, count, positions=lattice, min_spacing=0.2)


def with_own_lattice(name: str, count: int, backend: str) -> Call:
    """The same, on the lattice of `Problem.paper`."""
    return on_candidates(name, count, (2 * math.isqrt(count) - 1) ** 2, backend)
