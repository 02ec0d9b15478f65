"""The voltage-limited currents of one system, by the paper's whitened eigen-bisection.

With Cᴴ = L·Q, the vector y = Lᴴ·i has the norm of the voltages. In y the Hessian is L⁻¹·H·L⁻ᴴ,
which reflections make tridiagonal.
"""

import math

import numpy as np
from numba import boolean

from .. import householder
from ..dense import QUAD, clear, inner
from ..runtime.jit import Complexes, Reals, allocating_kernel, helper
from ..runtime.simd import Pointer, address_of, at, item
from ..tridiagonal import limited_solve, rotation_room
from ..trig import phasor
from .batch import over_a_batch
from .bounds import FAINTEST, LARGEST, SMALLEST, complexes_within, is_vector


@helper
def _stride(n: int) -> int:
    """An odd count of quads, so that the rows fall into all sets of the cache."""
    return ((n + QUAD - 1) // QUAD | 1) * QUAD


@helper
def _padded_room(n: int) -> int:
    """For L, the Hessian, two spare rows, y and T's phases."""
    return (2 * _stride(n) + 4) * _stride(n)


@helper
def _is_system(gram: Complexes, correlation: Complexes, network: Complexes, skew: float) -> bool:
    """Whether all are finite and of one order, and G is Hermitian to ``skew`` of its diagonal."""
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
def _least_singular_value(lower: Pointer, stride: int, n: int, x: Pointer) -> float:
    """Of L, by a step of inverse iteration. It is close where L is nearly singular."""
    for k in range(n):
        x[k] = phasor(0.381966 * k * k)  # phases with no pattern that a network could share
    householder.solve_lower(lower, stride, n, x)
    first = inner(x, x, n).real
    householder.solve_adjoint(lower, stride, n, x)
    return math.sqrt(first / inner(x, x, n).real)


@helper
def _whiten(lower: Pointer, hessian: Pointer, stride: int, n: int) -> None:
    """H ← L⁻¹·H·L⁻ᴴ, on and above the diagonal."""
    householder.solve_columns(lower, hessian, stride, n, boolean(False))
    for m in range(n):
        for k in range(m, n):
            upper = hessian[m * stride + k]
            hessian[m * stride + k] = hessian[k * stride + m].conjugate()
            hessian[k * stride + m] = upper.conjugate()
    householder.solve_columns(lower, hessian, stride, n, boolean(True))


@helper
def _make_real(phases: Pointer, n: int, beside: Pointer) -> None:
    """From T's subdiagonal in ``phases``, find T = D·(a real matrix)·Dᴴ, and leave D there."""
    phase = 1.0 + 0j
    for k in range(n):
        below = phases[k]
        phases[k] = phase
        beside[k] = size = abs(below)
        if size:
            phase *= complex(below.real / size, below.imag / size)


@helper
def _on_the_limit(
    network: Complexes, limit: float, multiplier: float, currents: Complexes, voltages: Complexes
) -> None:
    """voltages ← C·i, and both scaled so that an active limit holds to the last digit."""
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
    gram, correlation, network = system
    currents, voltages, multiplier = solution
    n = len(currents)
    target = 0.0
    for m in range(n):
        residual[m] = ridge * currents[m] - correlation[m]
        target += correlation[m].real ** 2 + correlation[m].imag ** 2
    for m in range(n):
        half = 0.5 * currents[m]
        reaction = multiplier * voltages[m]
        own = 0j
        for k in range(n):  # G counts as its Hermitian part
            entry = item(gram, (m, k))
            own += entry * item(currents, k)
            residual[k] += entry.conjugate() * half + item(network, (m, k)).conjugate() * reaction
        residual[m] += 0.5 * own
    square = 0.0
    for m in range(n):
        square += residual[m].real ** 2 + residual[m].imag ** 2
    return square <= tolerance * tolerance * target


@helper
def _solve(
    system: tuple[Complexes, Complexes, Complexes],
    scalars: tuple[float, float, float],
    scratch: tuple[Complexes, Reals],
    currents: Complexes,
) -> float:
    """The currents, for the limit, the ridge and the least condition in ``scalars``.

    Return μ, or −1 if C is singular or H is indefinite.
    """
    gram, correlation, network = system
    limit, ridge, least_condition = scalars
    memory, tridiagonal = scratch
    n = len(correlation)
    stride = _stride(n)
    lower = at(memory, -(address_of(memory) // 16) % QUAD)  # from the start of a cache line
    hessian = at(lower, stride * stride)
    spare = at(hessian, stride * stride)
    y = at(spare, 2 * stride)
    phases = at(y, stride)
    values, beside = at(tridiagonal, 0), at(tridiagonal, n)
    rotations = at(phases, stride)
    clear(lower, _padded_room(n))

    square = 0.0
    for m in range(n):
        for k in range(n):
            entry = item(network, (k, m))
            lower[m * stride + k] = entry.conjugate()
            square += entry.real * entry.real + entry.imag * entry.imag
    householder.triangulate(lower, stride, n, hessian)
    if not _least_singular_value(lower, stride, n, y) > least_condition * math.sqrt(square / n):
        return -1.0

    for m in range(n):
        for k in range(n):
            hessian[m * stride + k] = 0.5 * (item(gram, (m, k)) + item(gram, (k, m)).conjugate())
        hessian[m * stride + m] += ridge
    _whiten(lower, hessian, stride, n)
    householder.tridiagonalise(hessian, stride, n, values, phases, spare)
    _make_real(phases, n, beside)
    for k in range(n):
        y[k] = correlation[k]
    householder.solve_lower(lower, stride, n, y)
    for k in range(n - 1):
        householder.reflect(hessian, stride, n, k, y)
    for k in range(n):
        y[k] *= phases[k].conjugate()

    found = limited_solve(values, beside, n, limit, y, rotations, rotation_room(n))
    if found < 0.0:
        return found

    for k in range(n):
        y[k] *= phases[k]
    for k in range(n - 2, -1, -1):
        householder.reflect(hessian, stride, n, k, y)
    householder.solve_adjoint(lower, stride, n, y)
    for k in range(n):
        currents[k] = y[k]
    return found


@allocating_kernel
def limited_currents(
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
    # One block: the allocator would give several back to the system after every call.
    memory = np.empty(_padded_room(n) + QUAD + rotation_room(n), np.complex128)
    scratch = (memory, np.empty((2, n)))
    system = (gram, correlation, network)
    multiplier[0] = found = _solve(system, (limit, ridge, least_condition), scratch, currents)
    if found < 0.0:
        return False
    _on_the_limit(network, limit, found, currents, voltages)
    return _is_optimal(system, ridge, (currents, voltages, found), tolerance, memory)


limited_currents_batch, limited_currents_batch_parallel = over_a_batch(limited_currents)
