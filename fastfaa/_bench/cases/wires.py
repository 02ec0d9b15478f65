"""Real antennas: a panel of dipoles along x over a ground plane, its map and its patterns."""

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs, links
from .inputs import Call, api

# Of the panel's lattice, and the most by which an antenna is off it. The wires then never touch.
_PITCH = 0.55
_SCATTER = 0.02
_BATCH = 200


def dipole() -> "fastfaa.Dipole":
    """The panel's."""
    return fastfaa.Dipole(0.47, axis="x", height=0.25)


def layout(count: int) -> inputs.Reals:
    """Near that lattice."""
    shifts = np.random.default_rng(0).uniform(0, 2 * _SCATTER, (count, 2))
    return inputs.square(count, _PITCH) + shifts


def _side(count: int) -> float:
    return _PITCH * (math.isqrt(count) - 1) + 2 * _SCATTER


def _problem(count: int, **changes: Any) -> fastfaa.Problem:
    """The paper's beams, under a budget of half the voltage that their fit would like."""
    usual = inputs.problem(count, aperture=_side(count), min_spacing=0.5, **changes)
    solved = fastfaa.design(usual, "omp", start=layout(count))
    return dataclasses.replace(usual, max_voltage=float(np.linalg.norm(solved.voltages)) / 2)


def evaluation(count: int, backend: str, element: Any = None, **changes: Any) -> Call:
    """The currents, F and gradient, by the route that suits the size."""
    problem = _problem(count, element=element or dipole(), **changes)
    return partial(fastfaa.Objective(problem, backend), layout(count))


def map_evaluation(count: int, backend: str) -> Call:
    """The same under a map of those dipoles, in steps of a tenth of a wavelength."""
    steps = np.arange(0, _side(count) + 0.1, 0.1)
    impedance = dipole().mutual_impedance(steps[:, None], np.maximum(steps, 0.01))
    own = dipole().self_impedance
    table = fastfaa.CouplingMap(steps, steps, impedance, self_impedance=own)
    return evaluation(count, backend, coupling=table)


def impedance_matrix(count: int, backend: str) -> Call:
    """Of the ports."""
    function = api(backend).impedance_matrix
    return partial(function, layout(count), inputs.LOADING, coupling=dipole())


def impedance_batch(count: int, backend: str) -> Call:
    """Of many panels."""
    layouts = layout(count) * np.linspace(1, 2, _BATCH)[:, None, None]
    return partial(api(backend).impedance_matrix, layouts, inputs.LOADING, coupling=dipole())


def network_product(count: int, backend: str) -> Call:
    """One product of the ports' operator."""
    network = api(backend).NetworkOperator(layout(count), inputs.LOADING, coupling=dipole())
    return partial(network.matvec, inputs.currents(count))


def sum_rate(count: int, backend: str) -> Call:
    """Of many draws of users."""
    drawn = fastfaa.link.random_users(_BATCH, 2 * math.isqrt(count))
    users = dataclasses.replace(drawn, in_front=True)
    options: dict[str, Any] = {"snr_db": links.SNR_DB, "coupling": dipole()}
    return partial(fastfaa.link.sum_rate, users, layout(count), **options)


def embedded_minimax(count: int, backend: str) -> Call:
    """From the panel's own embedded patterns, in steps of two degrees."""
    positions = layout(count)
    problem = _problem(count, element=dipole(), loss_resistance=0, passivity_loading=0)
    theta, phi = np.arange(0, 91, 2.0), np.arange(0, 360, 2.0)
    driven = (fastfaa.drive(problem, positions, 1e-3 * source) for source in np.eye(count))
    fields = 1e3 * np.array([each.field(theta[:, None], phi) for each in driven])
    patterns = fastfaa.EmbeddedPatterns(theta, phi, fields[:, 0], fields[:, 1])
    network = fastfaa.NPort(fastfaa.impedance_matrix(positions, coupling=dipole()), 1e9)
    fixed = dataclasses.replace(problem, element=patterns, coupling=network, max_travel=0)
    return partial(fastfaa.design, fixed, fastfaa.Minimax(iterations=100), start=positions)
