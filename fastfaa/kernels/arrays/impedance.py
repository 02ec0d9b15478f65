"""The dipoles' impedances, and the network of one layout with its gradients.

A small layout has too few pairs in a row to fill the vectors. So its pairs m < n are taken in runs
that go on from one row into the next. The general route's loops go row by row, which is faster from
about 16 antennas on, and round differently. ``table`` and ``guide`` are those of
`kernels.coupling.impedance`, of z or of z′.
"""

import math
from typing import NamedTuple

from numba import boolean, int64

from ..coupling.impedance import RUN, values_at
from ..coupling.patches import values_along
from ..dense import QUAD, STRIP, fetch_strip
from ..runtime.jit import Complexes, Reals, helper, inline, kernel, stage
from ..runtime.simd import Pointer, at, item, load, minimum, sqrt, stack, store, zeros
from .bounds import FARTHEST, LARGEST, is_layout, is_vector

# Room for a run, and the quad that its last vector may reach into.
_ROOM = RUN + QUAD


@helper
def _law(table: Complexes, derivative: bool, distance: Pointer, count: int, out: Pointer) -> None:
    """`values_at` for the dipoles, and any count."""
    guide = stack(0.0, 1)
    guide[0] = 0.0
    for k in range(count, count + QUAD):
        distance[k] = 0.0
    values_at(at(table, 0), guide, derivative, distance, count, out)


class _Run(NamedTuple):
    """Up to RUN pairs of antennas m and n, with their distances and the table's values there."""

    last: Pointer  # the latest pair so far
    length: Pointer
    ms: Pointer
    ns: Pointer
    steps: Pointer  # r_n − r_m
    distance: Pointer
    values: Pointer
    values_y: Pointer  # ∂z/∂dy, under a law of the step


@stage
def _before_the_pairs() -> _Run:
    last, length = stack(0, 2), stack(0, 1)
    last[0] = last[1] = 0
    pairs = stack(0, RUN), stack(0, RUN), stack(0j, _ROOM), stack(0.0, _ROOM)
    return _Run(last, length, *pairs, stack(0j, _ROOM), stack(0j, _ROOM))


@helper
def _next_run(
    table: Complexes, guide: Reals, derivative: bool, coincident: float, positions: Reals, run: _Run
) -> bool:
    """Move the run on to the next pairs.

    Return False if none is left, and its length is then 0; or if the antennas of one are
    ``coincident`` apart or less.
    """
    last, length, ms, ns, steps, distance, values, values_y = run
    m, n = last[0], last[1]
    count = int64(0)
    while count < RUN and m < len(positions) - 1:
        x, y = item(positions, 2 * m), item(positions, 2 * m + 1)
        taken = min(len(positions) - 1 - n, RUN - count)
        for _ in range(taken):
            n += 1
            dx, dy = item(positions, 2 * n) - x, item(positions, 2 * n + 1) - y
            ms[count] = m
            ns[count] = n
            steps[count] = complex(dx, dy)
            distance[count] = dx * dx + dy * dy
            count += 1
        if n == len(positions) - 1:
            m = n = m + 1
    length[0] = count
    if not count:
        return False
    last[0], last[1] = m, n
    for k in range(count, count + QUAD):
        distance[k] = math.inf
    least = load(distance, count, QUAD)
    for k in range(0, count, QUAD):
        d = sqrt(load(distance, k, QUAD))
        least = minimum(d, least)
        store(distance, k, d)
    store(distance, count, least)
    for k in range(count, count + QUAD):
        if distance[k] <= coincident:
            return False
    store(distance, count, zeros(distance, QUAD))
    if guide[0] < 0.0:
        store(steps, count, zeros(steps, QUAD))
        values_along(at(table, 0), at(guide, 0), derivative, 0j, steps, count, values, values_y)
    else:
        values_at(at(table, 0), at(guide, 0), derivative, distance, count, values)
    return True


@inline
def _add_pair(guide: Reals, run: _Run, k: int, weight: complex, scale: float, out: Reals) -> None:
    """Add scale·Re{weight·∇z} to the gradient of the pair's antenna n, and its opposite to m's."""
    x = scale * (run.values[k] * weight).real
    if guide[0] < 0.0:
        y = scale * (run.values_y[k] * weight).real
    else:
        share = x / run.distance[k]
        x, y = share * run.steps[k].real, share * run.steps[k].imag
    gradient, m, n = at(out, 0), run.ms[k], run.ns[k]
    gradient[2 * m] -= x
    gradient[2 * m + 1] -= y
    gradient[2 * n] += x
    gradient[2 * n + 1] += y


@kernel
def law_at(table: Complexes, derivative: bool, distance: float) -> complex:
    """z(distance), or z′ if ``derivative``.

    Shapes:
        table: (pieces, 8), of that function.

    Overwrites: nothing.
    Returns: NaN in place of False.
    """
    if not 0.0 <= distance <= FARTHEST:
        return complex(math.nan, 0.0)
    distances = stack(0.0, _ROOM)
    out = stack(0j, QUAD)
    distances[0] = distance
    _law(table, derivative, distances, int64(1), out)
    return out[0]


@kernel
def law(table: Complexes, derivative: bool, distance: Reals, out: Complexes) -> bool:
    """out ← z(distance), or z′ if ``derivative``.

    Shapes:
        table: (pieces, 8), of that function.
        distance, out: (K,).

    Overwrites: out.
    """
    distances = stack(0.0, _ROOM)
    run = stack(0j, _ROOM)
    for first in range(0, len(out), RUN):
        count = min(RUN, len(out) - first)
        for k in range(count):
            distances[k] = distance[first + k]
            if not 0.0 <= distances[k] <= FARTHEST:
                return False
        _law(table, derivative, distances, count, run)
        for k in range(count):
            out[first + k] = run[k]
    return True


@kernel
def impedance_matrix(
    table: Complexes,
    guide: Reals,
    own: complex,
    coincident: float,
    positions: Reals,
    loading: complex,
    out: Complexes,
) -> bool:
    """out[m, n] ← z(r_m − r_n), with ``own`` + ``loading`` for m = n.

    Shapes:
        table, guide: of z.
        positions: (N, 2).
        out: (N, N).

    Overwrites: out.
    """
    if not (is_layout(positions) and abs(loading.real) <= LARGEST and abs(loading.imag) <= LARGEST):
        return False
    run = _before_the_pairs()
    while _next_run(table, guide, boolean(False), coincident, positions, run):
        for k in range(run.length[0]):
            store(out, (run.ms[k], run.ns[k]), load(run.values, k, 1))
    for strip in range(0, len(positions), STRIP):
        for n in range(strip + 1, len(positions)):
            fetch_strip(at(out, (n + STRIP, strip)))
            for m in range(strip, min(strip + STRIP, n)):
                store(out, (n, m), load(out, (m, n), 1))
    for m in range(len(positions)):
        out[m, m] = own + loading
    return run.length[0] == 0


@kernel
def coupling_gradient(
    table: Complexes,
    guide: Reals,
    coincident: float,
    positions: Reals,
    voltages: Complexes,
    currents: Complexes,
    out: Reals,
) -> bool:
    """out ← 2·Re{vᴴ·∂C/∂p·i}, for each coordinate p.

    Shapes:
        table, guide: of z′.
        positions, out: (N, 2).
        voltages, currents: (N,).

    Overwrites: out.
    """
    antennas = len(positions)
    if not (
        is_layout(positions) and is_vector(voltages, antennas) and is_vector(currents, antennas)
    ):
        return False
    for m in range(len(positions)):
        out[m, 0] = out[m, 1] = 0.0
    run = _before_the_pairs()
    while _next_run(table, guide, boolean(True), coincident, positions, run):
        for k in range(run.length[0]):
            m, n = run.ms[k], run.ns[k]
            both = item(voltages, m).conjugate() * item(currents, n)
            both += item(voltages, n).conjugate() * item(currents, m)
            _add_pair(guide, run, k, both, 2.0, out)
    return run.length[0] == 0


@kernel
def weighted_gradient(
    table: Complexes,
    guide: Reals,
    coincident: float,
    positions: Reals,
    weights: Complexes,
    out: Reals,
) -> bool:
    """out ← Re Σ_mn weights[m, n]·∂C[m, n]/∂p, for each coordinate p: the matrix's gradient.

    Shapes:
        table, guide: of z′.
        positions, out: (N, 2).
        weights: (N, N).

    Overwrites: out.
    """
    if not is_layout(positions):
        return False
    for m in range(len(positions)):
        out[m, 0] = out[m, 1] = 0.0
    run = _before_the_pairs()
    while _next_run(table, guide, boolean(True), coincident, positions, run):
        for k in range(run.length[0]):
            m, n = run.ms[k], run.ns[k]
            both = item(weights, (m, n)) + item(weights, (n, m))
            _add_pair(guide, run, k, both, 1.0, out)
    return run.length[0] == 0
