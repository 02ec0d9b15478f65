"""The calls of the array functions and operators, each from a size and a backend's name."""

import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs
from .inputs import Call, api

# An aperture this many times wider than the paper's is summed directly, with no table.
SPARSE = 40
# Shrinks the half-wave grid to 0.2 wavelengths.
_CROWDED = 0.4


def of_distances(name: str, count: int, backend: str) -> Call:
    """`mutual_impedance` or its derivative, on one distance for each pair."""
    distances = np.random.default_rng(0).uniform(0, math.isqrt(count) / 2, count**2 // 2)
    return partial(getattr(api(backend), name), distances)


def impedance_matrix(count: int, backend: str) -> Call:
    """With the paper's loading."""
    return partial(api(backend).impedance_matrix, inputs.off_grid(count), inputs.LOADING)


def coupling_gradient(count: int, backend: str) -> Call:
    """For voltages that are the currents in reverse."""
    currents = inputs.currents(count)
    voltages = currents[::-1].copy()
    return partial(api(backend).coupling_gradient, inputs.off_grid(count), voltages, currents)


def response_matrix(count: int, backend: str) -> Call:
    """On the design grid."""
    return partial(api(backend).response_matrix, inputs.off_grid(count), *inputs.directions(count))


def far_field(count: int, backend: str, stretch: float = 1) -> Call:
    """On the design grid, from a layout that is ``stretch`` times as wide as the paper's."""
    positions = stretch * inputs.off_grid(count)
    u, v = inputs.directions(count)
    return partial(api(backend).far_field, positions, inputs.currents(count), u, v)


def gram_matrix(count: int, backend: str) -> Call:
    """On the design grid, with uneven weights."""
    u, v = inputs.directions(count)
    return partial(api(backend).gram_matrix, inputs.off_grid(count), u, v, 1 + u)


def solve_currents(count: int, backend: str, solver: str = "auto") -> Call:
    """Under a voltage limit that binds."""
    return partial(api(backend).solve_currents, *inputs.limited_system(count), solver=solver)


def repair(positions: inputs.Reals, aperture: Any, backend: str) -> Call:
    """Of one layout or a batch near the half-wave grid, to a spacing that some pairs break."""
    anchors = inputs.square(positions.shape[-2], 0.5)
    limits = {"aperture": aperture, "min_spacing": 0.4, "max_travel": 0.3}
    return partial(api(backend).repair_positions, positions, anchors, **limits)


def repair_in_square(count: int, backend: str) -> Call:
    """In the paper's aperture."""
    return repair(inputs.off_grid(count), inputs.aperture(count), backend)


def repair_in_region(count: int, backend: str) -> Call:
    """In a disk with a hole that just fits between four antennas."""
    middle = inputs.aperture(count) / 2
    disk = partial(fastfaa.Region.disk, middle, middle)
    return repair(inputs.off_grid(count), disk(1.42 * middle) - disk(0.35), backend)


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


def _network_product(positions: inputs.Reals, backend: str) -> Call:
    network = api(backend).NetworkOperator(positions, inputs.LOADING)
    return partial(network.matvec, inputs.currents(len(positions)))


def network_product(count: int, backend: str, stretch: float = 1) -> Call:
    """C·i, with the operator ready."""
    return _network_product(stretch * inputs.off_grid(count), backend)


def network_gradient(count: int, backend: str) -> Call:
    """The coupling gradient, with the operator ready."""
    network = api(backend).NetworkOperator(inputs.off_grid(count), inputs.LOADING)
    currents = inputs.currents(count)
    return partial(network.coupling_gradient, currents[::-1].copy(), currents)


def network_setup(count: int, backend: str) -> Call:
    """A new operator and one product, in a layout so crowded that its near pairs dominate."""
    positions = _CROWDED * inputs.off_grid(count)
    return lambda: _network_product(positions, backend)()


def gram_product(count: int, backend: str) -> Call:
    """G·i, with the operator ready."""
    u, v = inputs.directions(count)
    gram = api(backend).GramOperator(inputs.off_grid(count), u, v, 1 + u)
    return partial(gram.matvec, inputs.currents(count))
