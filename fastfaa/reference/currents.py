"""Exact currents under the source-voltage limit, by the whitened eigen-bisection."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks, errors
from .._checks.conventions import MAX_RESIDUAL, SINGULAR
from .._checks.types import Complexes, CurrentSolution
from . import _arguments
from ._batches import batch_in


def invert_network(network: Complexes) -> Complexes:
    """C⁻¹, or a ValueError if C is singular."""
    try:
        inverse = np.asarray(np.linalg.inv(network), complex)
    except np.linalg.LinAlgError:
        raise errors.singular_network() from None
    if not np.linalg.norm(network, 1) * SINGULAR * np.linalg.norm(inverse, 1) <= 1:
        raise errors.singular_network()
    return inverse


def solve_currents(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    max_voltage: ArrayLike,
    *,
    regularization: ArrayLike = 1e-4,
    solver: str = "auto",
) -> CurrentSolution:
    """i = (AᴴA + ρI + μCᴴC)⁻¹·Aᴴg̃, with μ = 0 or ‖Ci‖ = V_max. Every solver is "eigen" here."""
    checks.choice("solver", solver, _arguments.SOLVERS)
    system = (gram, correlation, network)
    if batch := batch_in("solve_currents", *system, max_voltage, regularization):
        return CurrentSolution._make(batch.map(solve_currents))
    g, b, c, ridge = _arguments.system(*system, regularization)
    limit = checks.positive("max_voltage", max_voltage, inf=True)
    return solve(g + ridge * np.eye(len(b)), b, c, limit)


def solve(hessian: Complexes, b: Complexes, network: Complexes, limit: float) -> CurrentSolution:
    """`solve_currents` on checked arguments, with the ridge already in ``hessian``."""
    inverse = invert_network(network)
    values, vectors = np.linalg.eigh(inverse.conj().T @ hessian @ inverse)
    if values[0] < -1e-10 * values[-1]:
        raise errors.indefinite_gram()
    modes = vectors.conj().T @ (inverse.conj().T @ b)

    # With no ridge, a mode can cost nothing. It is left out unless the target drives it.
    size = np.linalg.norm(modes)
    floor = max(len(b) * np.finfo(float).eps * values[-1], 1e-100)
    modes[(values <= floor) & (np.abs(modes) <= 1e-12 * size)] = 0
    values = np.maximum(values, floor)

    power = np.abs(modes) ** 2
    low, high = 0.0, float(size / limit) if power @ values**-2 > limit**2 else 0.0
    while high - low > 1e-13 * (high + values[0]):
        middle = (low + high) / 2
        if power @ (values + middle) ** -2 > limit**2:
            low = middle
        else:
            high = middle

    currents = inverse @ (vectors @ (modes / (values + high)))
    if high > 0:
        currents *= limit / np.linalg.norm(network @ currents)
    voltages = network @ currents
    residual = hessian @ currents + high * (voltages.conj() @ network).conj() - b
    if not np.linalg.norm(residual) <= MAX_RESIDUAL * np.linalg.norm(b):
        raise errors.singular_network()
    return CurrentSolution(currents, voltages, high)
