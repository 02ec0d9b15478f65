"""Coupling at one end: X becomes Tᵀ·X, where X has a row for each antenna.

C is the network over its own diagonal, and is factored as L·D·Lᵀ. With sources joined directly,
T = C⁻¹. With ideal matching C is the resistance alone, and D^−½·L⁻¹ stands for its inverse root.
Either way the resistance of a passive network is positive definite, so no pivot vanishes.
"""

import math
from typing import NamedTuple

from numba import boolean

from ..coupling.impedance import values_at
from ..dense import QUAD
from ..runtime.jit import Complexes, Reals, helper
from ..runtime.simd import Pointer, at, keep_small, load, mul, store, viewed
from .matrices import (
    PLAIN,
    Matrix,
    add_row,
    copied,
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


class Network(NamedTuple):
    """The antennas' law as `kernels.coupling` takes it, and how they are joined to the radios."""

    values: Complexes
    slopes: Complexes
    guide: Reals
    matching: int
    scale: complex  # one over the diagonal


class Matched(NamedTuple):
    """Tᵀ·X, with what its slope needs."""

    is_resolved: bool
    result: Matrix
    solved: Matrix  # C⁻¹·X
    factor: Matrix  # D·Lᵀ above the diagonal, and D⁻¹ on it


@helper
def _of_pairs(
    network: Network, derivative: bool, points: Pointer, count: int, work: Pointer
) -> tuple[Pointer, Pointer]:
    """For the pairs m < n in order, C_mn or its derivative in the distance; and the distances."""
    keep_small()
    pairs = count * (count - 1) // 2
    distances = zero_reals(work, pairs)
    pair = 0
    for m in range(count):
        for n in range(m + 1, count):
            distances[pair] = math.sqrt(squared(points[n] - points[m]))
            pair += 1
    out = viewed(new_reals(work, 2 * pairs), 0j)
    table = at(network.slopes if derivative else network.values, 0)
    values_at(table, at(network.guide, 0), derivative, distances, pairs, out)
    for pair in range(pairs):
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
                add_row(row(x, n), -inverse * row(factor, m)[n], row(x, m), x.columns)
            else:
                add_row(row(x, m), -row(factor, m)[n], row(x, n), x.columns)
        for k in range(0, 0 if is_forward else x.columns, QUAD):
            store(row(x, m), k, mul(inverse, load(row(x, m), k, QUAD)))


@helper
def matched(network: Network, points: Pointer, x: Matrix, work: Pointer) -> Matched:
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
            add_row(at(row(factor, n), first), share, at(row(factor, m), first), count - first)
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
    network: Network, points: Pointer, end: Matched, slope: Matrix, gradient: Pointer, work: Pointer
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
            if distances[pair] > 0.0:
                both = row(weights, m)[n] + row(weights, n)[m]
                along = share * (derivatives[pair] * both).real / distances[pair]
                gradient[n] += along * (points[n] - points[m])
                gradient[m] -= along * (points[n] - points[m])
            pair += 1
    return before
