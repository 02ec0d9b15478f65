"""Capacity: the most that log det(I + H·Q·Hᴴ) reaches with tr Q = 1.

The best Q fills the modes of H like water. It is a maximum, so its own change adds nothing to the
slope.
"""

import math

from ..runtime.jit import helper
from ..runtime.simd import Pointer, keep_small
from .factors import compressed, equal_factors, orthogonalised, whitened
from .matrices import (
    ADJOINT,
    PLAIN,
    TRANSPOSED,
    Matrix,
    combined,
    conjugated,
    new_reals,
    norm_squared,
    product,
    row,
    scaled,
    transposed,
)

# With this for D, the I in I + D·H·Hᴴ·D is under the rounding of every mode that gets power.
_STRONG = 1e15
# Under this level over the floors, a sum of logarithms would lose digits to cancellation.
_MOST_FLOORS = 100.0
# With more antennas than this at both ends, it pays to drop first the modes that H lacks.
_FEW = 4


@helper
def water_filling(gains: Pointer, count: int, work: Pointer) -> Pointer:
    """The powers p_k = max(μ − 1/g_k, 0), with Σ p_k = 1, that maximise Σ log(1 + p_k·g_k).

    Heights count from the lowest floor, or at a low SNR the power would be lost in their rounding.
    """
    keep_small()
    best = 0.0
    for k in range(count):
        best = max(best, gains[k])
    floors = new_reals(work, count)
    for k in range(count):
        floors[k] = (best - gains[k]) / gains[k] / best if gains[k] > 0.0 else math.inf
    level = 1.0
    for _ in range(count):  # each round lowers the level, and leaves more modes dry
        volume = 1.0
        wet = 0.0
        for k in range(count):
            if floors[k] < level:
                volume += floors[k]
                wet += 1.0
        if not volume / wet < level:
            break
        level = volume / wet
    for k in range(count):
        floors[k] = max(level - floors[k], 0.0)
    return floors


@helper
def _with_all_modes(h: Matrix, work: Pointer) -> tuple[float, Matrix]:
    """The rate and its conjugate slope if every mode is sure to get power, or else a rate of 0.

    With W = H·Hᴴ of order r, the level is then μ = (1 + tr W⁻¹)/r and the rate log det(μ·W). That
    needs no eigenvalue.
    """
    keep_small()
    left, right = whitened(equal_factors(_STRONG, h.rows, work), h, work)
    floors = _STRONG**2 * norm_squared(right)
    level = (1.0 + floors) / h.rows
    inverse = product(right, ADJOINT, right, work)  # W⁻¹/_STRONG²
    if not (floors < _MOST_FLOORS and _STRONG**4 * norm_squared(inverse) <= level * level):
        return 0.0, h
    rate = 0.0
    for k in range(h.rows):
        rate += math.log(level / (_STRONG * row(right, k)[k].real) ** 2)
    once = product(right, ADJOINT, left, work)  # W⁻¹·H/_STRONG
    twice = product(inverse, PLAIN, once, work)
    return rate, combined(_STRONG, once, -(_STRONG**3) / level, twice, work)


@helper
def capacity(h: Matrix, work: Pointer) -> tuple[float, Matrix]:
    """The rate, and its slope in H."""
    keep_small()
    is_tall = h.rows > h.columns
    wide = basis = transposed(h, work) if is_tall else h
    is_compressed = wide.rows > _FEW
    if is_compressed:
        wide, basis = compressed(wide, work)
    rate, slope = _with_all_modes(wide, work)
    if rate == 0.0:
        modes, turn, gains = orthogonalised(wide, work)
        weights = water_filling(gains, wide.rows, work)
        for k in range(wide.rows):
            snr = weights[k] * gains[k]
            rate += math.log1p(snr)
            weights[k] /= 1.0 + snr
        slope = product(turn, ADJOINT, scaled(weights, modes, work), work)
    if is_compressed:
        slope = product(slope, TRANSPOSED, basis, work)
    return rate, conjugated(transposed(slope, work) if is_tall else slope, work)
