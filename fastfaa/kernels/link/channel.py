"""The factors of the channel H: the waves, the gains Σ, and the matching of coupled antennas.

The waves of the field-response model are B[l, n] = exp(j2π(u_l·x_n + v_l·y_n)).

Coupling at one end turns X into Tᵀ·X, where X has a row for each antenna. C is the network over its
own diagonal, and is factored as L·D·Lᵀ. With sources joined directly, T = C⁻¹. With ideal matching
C is the resistance alone, and D^−½·L⁻¹ stands for its inverse root. Either way the resistance of a
passive network is positive definite, so no pivot vanishes.
"""

import math
from typing import NamedTuple

from numba import boolean

from ..coupling.impedance import values_at
from ..coupling.patches import values_along
from ..dense import QUAD
from ..runtime.jit import Complexes, Reals, helper
from ..runtime.simd import (
    Pointer,
    at,
    conj,
    dot,
    fma,
    join,
    keep_small,
    load,
    mul,
    splat,
    store,
    times_j,
    viewed,
    zeros,
)
from ..trig import LANES, cosines_and_sines
from .matrices import (
    IN_USE,
    PLAIN,
    Matrix,
    add_scaled,
    copied,
    new_matrix,
    new_reals,
    norm_squared,
    product,
    row,
    set_row,
    squared,
    transposed,
    zero_matrix,
    zero_reals,
)

UNCOUPLED, IDEAL, DIRECT = 0, 1, 2
# z is known to 1e-14 of the diagonal. A network that enlarges this more is refused, and so is a
# pivot under the inverse: six digits of a rate are then left.
_MOST_GROWTH = 1e7


class Paths(NamedTuple):
    """One draw.

    Row r of ``gains`` weighs the departures from r·``step`` on. So the step is 0 for a full Σ, 1
    for a diagonal one, and L for users with L paths each, who have no arrivals.
    """

    departures: Pointer
    n_departures: int
    arrivals: Pointer
    gains: Matrix
    step: int


@helper
def waves(directions: Pointer, paths: int, points: Pointer, count: int, work: Pointer) -> Matrix:
    """B. The points are read in whole quads."""
    keep_small()
    out = new_matrix(work, paths + 1, count)  # the last vector may run into a spare row
    size = paths * out.stride
    used = work[IN_USE]
    turns = new_reals(work, size + QUAD)
    store(turns, size, zeros(turns, QUAD))
    for path in range(paths):
        for n in range(0, count, QUAD):
            direction = splat(directions[path], QUAD)  # with no points there may be no directions
            store(turns, path * out.stride + n, dot(direction, load(points, n, QUAD)))
    for k in range(0, size, LANES):
        cosines, sines = cosines_and_sines(load(turns, k, LANES))
        store(out.data, k, join(cosines, sines))
    for n in range(count, out.stride):
        for path in range(paths):
            row(out, path)[n] = 0.0
    work[IN_USE] = used
    return Matrix(out.data, paths, count, out.stride)


@helper
def add_wave_gradient(directions: Pointer, b: Matrix, slope: Matrix, gradient: Pointer) -> None:
    """Add what a slope in B makes of ∂B/∂x = j2π·u·B and ∂B/∂y = j2π·v·B, in whole quads."""
    keep_small()
    for n in range(0, b.columns, QUAD):
        sums = load(gradient, n, QUAD)
        for path in range(b.rows):
            turned = times_j(load(row(b, path), n, QUAD))
            along = dot(conj(load(row(slope, path), n, QUAD)), turned)
            direction = directions[path]
            scaled = complex(4.0 * math.pi * direction.real, 4.0 * math.pi * direction.imag)
            sums = fma(along, splat(scaled, QUAD), sums)
        store(gradient, n, sums)


@helper
def scattered(paths: Paths, b: Matrix, work: Pointer) -> Matrix:
    """Σ·B."""
    keep_small()
    gains = paths.gains
    out = new_matrix(work, gains.rows, b.columns)
    for r in range(gains.rows):
        for n in range(0, b.columns, QUAD):
            sums = zeros(b.data, QUAD)
            for k in range(gains.columns):
                sums = fma(row(gains, r)[k], load(row(b, r * paths.step + k), n, QUAD), sums)
            store(row(out, r), n, sums)
    return out


@helper
def scattered_back(paths: Paths, slope: Matrix, work: Pointer) -> Matrix:
    """Σᵀ·S: the slope in B, from that in Σ·B."""
    keep_small()
    gains = paths.gains
    out = zero_matrix(work, paths.n_departures, slope.columns)
    for r in range(gains.rows):
        for k in range(gains.columns):
            add_scaled(row(gains, r)[k], row(slope, r), row(out, r * paths.step + k), slope.columns)
    return out


class MatchingNetwork(NamedTuple):
    """The antennas' law as `kernels.coupling` takes it, and how they are joined to the radios."""

    values: Complexes
    slopes: Complexes
    buckets: Reals
    matching: int
    scale: complex  # from z to an entry of C


class Matched(NamedTuple):
    """Tᵀ·X, with what its slope needs."""

    is_resolved: bool
    result: Matrix
    solved: Matrix  # C⁻¹·X
    factor: Matrix  # D·Lᵀ above the diagonal, and D⁻¹ on it


@helper
def _of_pairs(
    network: MatchingNetwork, derivative: bool, points: Pointer, count: int, work: Pointer
) -> tuple[Pointer, Pointer]:
    """For the pairs m < n in order, C_mn or its derivative in the distance; and the distances.

    Under a law of the step, the derivative is that in dx, and those in dy follow.
    """
    keep_small()
    pairs = count * (count - 1) // 2
    distances = zero_reals(work, pairs)
    is_directional = network.buckets[0] < 0.0
    length = 2 * (pairs + QUAD) if is_directional else pairs
    out = viewed(
        zero_reals(work, 2 * length) if is_directional else new_reals(work, 2 * length), 0j
    )
    law = (
        at(network.slopes if derivative else network.values, 0),
        at(network.buckets, 0),
        derivative,
    )
    pair = 0
    for m in range(count):
        if is_directional:
            results = at(out, pair), at(out, pairs + QUAD + pair)
            values_along(*law, points[m], at(points, m + 1), count - m - 1, *results)
        for n in range(m + 1, count):
            distances[pair] = math.sqrt(squared(points[n] - points[m]))
            pair += 1
    if not is_directional:
        values_at(*law, distances, pairs, out)
    for pair in range(length):
        value = network.scale * out[pair]
        out[pair] = complex(value.real, 0.0) if network.matching == IDEAL else value
    return out, distances


@helper
def _substitute(factor: Matrix, is_forward: bool, x: Matrix) -> None:
    """X ← L⁻¹·X, or X ← L⁻ᵀ·D⁻¹·X."""
    keep_small()
    for step in range(x.rows):
        m = step if is_forward else x.rows - 1 - step
        inverse = row(factor, m)[m]
        for n in range(m + 1, x.rows):
            if is_forward:
                add_scaled(-inverse * row(factor, m)[n], row(x, m), row(x, n), x.columns)
            else:
                add_scaled(-row(factor, m)[n], row(x, n), row(x, m), x.columns)
        for k in range(0, 0 if is_forward else x.columns, QUAD):
            store(row(x, m), k, mul(inverse, load(row(x, m), k, QUAD)))


@helper
def matched(network: MatchingNetwork, points: Pointer, x: Matrix, work: Pointer) -> Matched:
    """For the antennas at these points."""
    keep_small()
    count = x.rows
    mutual, _ = _of_pairs(network, boolean(False), points, count, work)
    factor = zero_matrix(work, count, count)
    pair = 0
    for m in range(count):
        row(factor, m)[m] = 1.0
        for n in range(m + 1, count):
            row(factor, m)[n] = mutual[pair]
            pair += 1
    for m in range(count):
        pivot = row(factor, m)[m]
        size = pivot.real if network.matching == IDEAL else math.sqrt(squared(pivot))
        if not size * _MOST_GROWTH > 1.0:
            return Matched(False, x, x, factor)
        inverse = pivot.conjugate() * (1.0 / squared(pivot))
        for n in range(m + 1, count):
            first = n & -QUAD
            share = -inverse * row(factor, m)[n]
            add_scaled(share, at(row(factor, m), first), at(row(factor, n), first), count - first)
        row(factor, m)[m] = inverse
    solved = copied(x, work)
    _substitute(factor, boolean(True), solved)
    result = solved
    if network.matching == IDEAL:
        result = copied(solved, work)
        for m in range(count):
            set_row(row(result, m), math.sqrt(row(factor, m)[m].real), row(result, m), x.columns)
    _substitute(factor, boolean(False), solved)
    if network.matching == IDEAL:
        is_resolved = norm_squared(solved) <= _MOST_GROWTH * norm_squared(result)
    else:
        is_resolved = norm_squared(solved) <= _MOST_GROWTH**2 * norm_squared(x)
    return Matched(is_resolved, result, solved, factor)


@helper
def slope_before(
    network: MatchingNetwork,
    points: Pointer,
    end: Matched,
    slope: Matrix,
    gradient: Pointer,
    work: Pointer,
) -> Matrix:
    """The slope in X, from that in Tᵀ·X. The gradient gains the part that goes through C.

    That is −2·Re Σ dC_mn·(S·(C⁻¹·X)ᵀ)_mn, for the slope S in X. With ideal matching it is half of
    that, since a rate then sees only Xᴴ·C⁻¹·X.
    """
    keep_small()
    count = slope.rows
    before = copied(slope, work)
    if network.matching == IDEAL:
        for m in range(count):
            root = 1.0 / math.sqrt(row(end.factor, m)[m].real)
            set_row(row(before, m), root, row(before, m), slope.columns)
    else:
        _substitute(end.factor, boolean(True), before)
    _substitute(end.factor, boolean(False), before)
    weights = product(before, PLAIN, transposed(end.solved, work), work)
    derivatives, distances = _of_pairs(network, boolean(True), points, count, work)
    share = -1.0 if network.matching == IDEAL else -2.0
    pair = 0
    for m in range(count):
        for n in range(m + 1, count):
            both = row(weights, m)[n] + row(weights, n)[m]
            if network.buckets[0] < 0.0:
                in_y = derivatives[count * (count - 1) // 2 + QUAD + pair]
                slope_xy = share * complex((derivatives[pair] * both).real, (in_y * both).real)
                gradient[n] += slope_xy
                gradient[m] -= slope_xy
            elif distances[pair] > 0.0:
                along = share * (derivatives[pair] * both).real / distances[pair]
                gradient[n] += along * (points[n] - points[m])
                gradient[m] -= along * (points[n] - points[m])
            pair += 1
    return before
