"""The voltage-limited currents of one system, by eigen-bisection, with the checks around it."""

import math

import numpy as np
from numba import int64

from ..currents import bisection
from ..runtime.jit import Complexes, Reals, allocating_kernel, helper, kernel
from ..runtime.simd import at, item, keep_small
from .bounds import FAINTEST, LARGEST, SMALLEST, complexes_within, is_vector


@helper
def _is_system(gram: Complexes, correlation: Complexes, network: Complexes, skew: float) -> bool:
    """Whether all are finite and of one order, and G is Hermitian to ``skew`` of its diagonal."""
    keep_small()
    n = len(correlation)
    if not (
        n > 0 and gram.shape == (n, n) and network.shape == (n, n) and is_vector(correlation, n)
    ):
        return False
    if not (complexes_within(at(gram, 0), n * n) and complexes_within(at(network, 0), n * n)):
        return False
    lowest = highest = item(gram, 0).real
    worst = strongest = 0.0
    for m in range(n):
        strongest = max(strongest, abs(item(correlation, m)))
        lowest = min(lowest, item(gram, (m, m)).real)
        highest = max(highest, item(gram, (m, m)).real)
        for k in range(m, n):
            gap = item(gram, (m, k)) - item(gram, (k, m)).conjugate()
            worst = max(worst, gap.real * gap.real + gap.imag * gap.imag)
    return not 0.0 < strongest < FAINTEST and lowest >= 0.0 and math.sqrt(worst) <= skew * highest


@helper
def _on_the_limit(
    network: Complexes, limit: float, multiplier: float, currents: Complexes, voltages: Complexes
) -> None:
    """voltages ← C·i, and both scaled so that an active limit holds to the last digit."""
    keep_small()
    n = len(currents)
    square = 0.0
    for m in range(n):
        value = 0j
        for k in range(n):
            value += item(network, (m, k)) * item(currents, k)
        voltages[m] = value
        square += value.real * value.real + value.imag * value.imag
    if multiplier > 0.0 or math.sqrt(square) > limit:
        for m in range(n):
            currents[m] *= limit / math.sqrt(square)
            voltages[m] *= limit / math.sqrt(square)


@helper
def _is_optimal(
    system: tuple[Complexes, Complexes, Complexes],
    ridge: float,
    solution: tuple[Complexes, Complexes, float],
    tolerance: float,
    residual: Complexes,
) -> bool:
    """Whether (G + ρI)·i + μ·Cᴴv is the correlation, to ``tolerance`` of its norm."""
    keep_small()
    gram, correlation, network = system
    currents, voltages, multiplier = solution
    n = len(currents)
    target = 0.0
    for m in range(n):
        residual[m] = ridge * currents[m] - correlation[m]
        target += correlation[m].real ** 2 + correlation[m].imag ** 2
    for m in range(n):
        half = 0.5 * currents[m]
        scaled = multiplier * voltages[m]
        own = 0j
        for k in range(n):  # G counts as its Hermitian part
            entry = item(gram, (m, k))
            own += entry * item(currents, k)
            residual[k] += entry.conjugate() * half + item(network, (m, k)).conjugate() * scaled
        residual[m] += 0.5 * own
    square = 0.0
    for m in range(n):
        square += residual[m].real ** 2 + residual[m].imag ** 2
    return square <= tolerance * tolerance * target


@kernel
def finish(
    tolerance: float,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    limit: float,
    ridge: float,
    multiplier: float,
    currents: Complexes,
    voltages: Complexes,
    scratch: Complexes,
) -> bool:
    """voltages ← C·i, for the currents and the μ that `bisection.solve` has given.

    Shapes:
        gram, network: (N, N).
        correlation, currents, voltages: (N,).
        scratch: (≥ N,).

    Overwrites: currents, which are scaled onto an active limit; voltages and scratch.
    Returns: whether the optimality conditions hold to ``tolerance``.
    """
    if multiplier < 0.0:
        return False
    _on_the_limit(network, limit, multiplier, currents, voltages)
    system = (gram, correlation, network)
    return _is_optimal(system, ridge, (currents, voltages, multiplier), tolerance, scratch)


@allocating_kernel
def solve_currents(
    skew: float,
    least_condition: float,
    tolerance: float,
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    limit: float,
    ridge: float,
    currents: Complexes,
    voltages: Complexes,
    multiplier: Reals,
) -> bool:
    """currents ← (G + ridge·I + μCᴴC)⁻¹·correlation, with μ = 0 or ‖C·currents‖ = ``limit``.

    G may be ``skew`` from Hermitian, C's reciprocal condition number must exceed
    ``least_condition``, and the optimality conditions must hold to ``tolerance``.

    Shapes:
        gram, network: (N, N).
        correlation, currents, voltages: (N,).
        multiplier: (1,), for μ.

    Overwrites: currents, voltages and multiplier.
    """
    if not ((SMALLEST <= limit <= LARGEST or limit == math.inf) and 0.0 <= ridge <= LARGEST):
        return False
    if not _is_system(gram, correlation, network, skew):
        return False
    n = len(correlation)
    work = np.empty(bisection.work_size(n), np.complex128)
    if not bisection.factorise(gram, network, ridge, least_condition, work):
        return False
    for side in range(2):
        bisection.whiten(int64(0), int64(1), n, side, work)
    multiplier[0] = bisection.solve(correlation, limit, work, np.empty((2, n)), currents)
    system = (gram, correlation, network, limit, ridge)
    return finish(tolerance, *system, multiplier[0], currents, voltages, work)
