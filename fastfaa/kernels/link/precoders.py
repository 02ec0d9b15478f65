"""The rate of a channel H: its capacity, or the downlink's sum rate under a linear precoder.

Capacity is the most that log det(I + H·Q·Hᴴ) reaches with tr Q = 1. The best Q fills the modes of H
like water. It is a maximum, so its own change adds nothing to the slope.

On the downlink H has a row for each user. Each precoder gives the rate, its slope in H if that is
wanted, and U = Vᴴ, whose rows are the users' beams. U has any scale: the noise is taken as ‖U‖².
"""

import math
from typing import NamedTuple

from numba import boolean, int64

from ..runtime.jit import helper
from ..runtime.simd import Pointer, keep_small
from .lbfgs import minimiser, new_history
from .matrices import (
    ADJOINT,
    IN_USE,
    PLAIN,
    TRANSPOSED,
    Matrix,
    combined,
    compressed,
    conjugated,
    energy,
    equal_factors,
    mmse,
    mmse_by_modes,
    new_reals,
    norm_squared,
    orthogonalised,
    product,
    row,
    scaled,
    squared,
    transposed,
    whitened,
    zero_matrix,
    zero_reals,
)

# With this for D, the I in I + D·H·Hᴴ·D is under the rounding of every mode that gets power.
_STRONG_MODES = 1e15
# Under this level over the floors, a sum of logarithms would lose digits to cancellation.
_MOST_FLOORS = 100.0
# With more antennas than this at both ends, it pays to drop first the modes that H lacks.
_FEW = 4

# Zero-forcing is the limit of `mmse` for strong users. Rows of this length leave I well over their
# rounding, so that it still serves where some users' channels depend on others.
_STRONG_USERS = 1e10
# A user who keeps under this share of the energy outside the others' span has none there.
_DEPENDENT = 1e-17
# A user with less energy than this, whose inverse could overflow, has none.
_SILENT = 1e-200
# The beams of `mmse` are off by up to ‖A‖·‖H‖² times the rounding. Over this, that would show.
_MOST_GROWTH = 1e5
# WMMSE's own steps choose the maximum. They end once one gains under this share of the rate, and
# L-BFGS then goes on to its rounding.
_SLOW_GAIN = 1e-4
_MOST_STEPS = 100
# Users who are alike would stay at a saddle, so their amplitudes are set up to this share apart.
_TILT = 1e-4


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
    left, right = whitened(equal_factors(_STRONG_MODES, h.rows, work), h, work)
    floors = _STRONG_MODES**2 * norm_squared(right)
    level = (1.0 + floors) / h.rows
    inverse = product(right, ADJOINT, right, work)  # W⁻¹/_STRONG²
    if not (floors < _MOST_FLOORS and _STRONG_MODES**4 * norm_squared(inverse) <= level * level):
        return 0.0, h
    rate = 0.0
    for k in range(h.rows):
        rate += math.log(level / (_STRONG_MODES * row(right, k)[k].real) ** 2)
    once = product(right, ADJOINT, left, work)  # W⁻¹·H/_STRONG
    twice = product(inverse, PLAIN, once, work)
    return rate, combined(_STRONG_MODES, once, -(_STRONG_MODES**3) / level, twice, work)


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


class Downlink(NamedTuple):
    """What the users hear of some beams."""

    rate: float
    received: Matrix  # H·V: at each user, of each beam
    sinrs: Pointer
    prices: Pointer  # the rate that each user loses to a unit of noise


@helper
def _downlink(h: Matrix, beams: Matrix, work: Pointer) -> Downlink:
    keep_small()
    received = product(h, PLAIN, conjugated(transposed(beams, work), work), work)
    sinrs, prices = new_reals(work, h.rows), new_reals(work, h.rows)
    noise = norm_squared(beams)
    rate = 0.0
    for k in range(h.rows):
        unwanted = noise  # and the interference
        for j in range(h.rows):
            unwanted += squared(row(received, k)[j]) if j != k else 0.0
        sinrs[k] = squared(row(received, k)[k]) / unwanted
        prices[k] = sinrs[k] / (1.0 + sinrs[k]) / unwanted
        rate += math.log1p(sinrs[k])
    return Downlink(rate, received, sinrs, prices)


@helper
def _slope_by_errors(
    factors: Pointer, errors: Matrix, beams: Matrix, weights: Pointer, work: Pointer
) -> Matrix:
    """The slope of −Σ weights_k·A_kk, for A and U from `mmse`: conj(D·A·diag(weights)·U)."""
    keep_small()
    weighted = product(errors, PLAIN, scaled(weights, beams, work), work)
    return conjugated(scaled(factors, weighted, work), work)


@helper
def zero_forcing(h: Matrix, with_slope: bool, work: Pointer) -> tuple[float, Matrix, Matrix]:
    """Each beam has a null at every other user. Their powers come from water-filling."""
    keep_small()
    users = h.rows
    factors, gains = new_reals(work, users), new_reals(work, users)
    for k in range(users):
        own = energy(row(h, k), h.columns)
        factors[k] = _STRONG_USERS / math.sqrt(own) if own > _SILENT else 0.0
    errors, beams = mmse(factors, h, work)
    for k in range(users):
        share = 1.0 / (_STRONG_USERS**2 * row(errors, k)[k].real)
        gains[k] = share * (_STRONG_USERS / factors[k]) ** 2 if share > _DEPENDENT else 0.0
    powers = water_filling(gains, users, work)
    weights, amplitudes = new_reals(work, users), new_reals(work, users)
    rate = 0.0
    for k in range(users):
        sinr = powers[k] * gains[k]
        rate += math.log1p(sinr)
        weights[k] = sinr / (1.0 + sinr) / row(errors, k)[k].real
        amplitudes[k] = math.sqrt(sinr) * factors[k]
    slope = _slope_by_errors(factors, errors, beams, weights, work) if with_slope else h
    return rate, slope, scaled(amplitudes, beams, work)


@helper
def regularised(h: Matrix, with_slope: bool, work: Pointer) -> tuple[float, Matrix, Matrix]:
    """V ∝ Hᴴ·(H·Hᴴ + K·I)⁻¹. It is no maximum, so the slope has a part through V too.

    With A and U from `mmse`, the conjugate slope S in H·V, and the sum p of the prices, the whole
    is conj([A·(S + Sᴴ) + p/√K·(U·Uᴴ − A²)]·U). No terms of that cancel at a high SNR.
    """
    keep_small()
    users = h.rows
    factor = 1.0 / math.sqrt(users)
    errors, beams = mmse(equal_factors(factor, users, work), h, work)
    if math.sqrt(norm_squared(errors)) * norm_squared(h) > _MOST_GROWTH:
        errors, beams = mmse_by_modes(factor, h, work)
    downlink = _downlink(h, beams, work)
    if not with_slope:
        return downlink.rate, h, beams
    of_received = zero_matrix(work, users, users)  # S + Sᴴ
    price = 0.0
    for k in range(users):
        price += downlink.prices[k]
        for j in range(users):
            weight = -downlink.prices[k]
            if j == k and downlink.sinrs[k] > 0.0:
                weight = downlink.prices[k] / downlink.sinrs[k]
            part = weight * row(downlink.received, k)[j]
            row(of_received, k)[j] += part
            row(of_received, j)[k] += part.conjugate()
    price *= factor
    overlaps = product(beams, PLAIN, conjugated(transposed(beams, work), work), work)
    through_errors = product(errors, PLAIN, combined(1.0, of_received, -price, errors, work), work)
    weights = combined(1.0, through_errors, price, overlaps, work)
    return downlink.rate, conjugated(product(weights, PLAIN, beams, work), work), beams


@helper
def _unit(x: Pointer, count: int, work: Pointer) -> tuple[Pointer, float]:
    """x/‖x‖, and ‖x‖."""
    keep_small()
    square = 0.0
    for k in range(count):
        square += x[k] * x[k]
    out = zero_reals(work, count)
    for k in range(count):
        out[k] = x[k] / math.sqrt(square)
    return out, math.sqrt(square)


@helper
def _uplink_loss(h: Matrix, x: Pointer, gradient: Pointer, work: Pointer) -> float:
    """Σ log A_kk, the negative sum rate of the uplink in which the users send with D = x/‖x‖."""
    keep_small()
    used = work[IN_USE]
    users = h.rows
    factors, length = _unit(x, users, work)
    errors, beams = mmse(factors, h, work)
    rate = mean = 0.0
    for k in range(users):
        own = row(errors, k)[k].real
        rest = energy(row(beams, k), h.columns)  # becomes A_kk·(1 − A_kk), with no cancellation
        harm = 0.0
        for j in range(users):
            if j != k:
                rest += squared(row(errors, k)[j])
                harm += squared(row(errors, k)[j]) / row(errors, j)[j].real
        rate += math.log1p(rest / (own * own))
        gradient[k] = 2.0 * (harm - rest / own)  # in log D_k
        mean += gradient[k]
    for k in range(users):
        gradient[k] = (gradient[k] / x[k] if x[k] != 0.0 else 0.0) - mean * factors[k] / length
    work[IN_USE] = used
    return -rate


_minimise_uplink_loss = minimiser(_uplink_loss, longest_step=0.1, most_steps=500)


@helper
def _converged_factors(h: Matrix, beams: Matrix, work: Pointer) -> tuple[Pointer, float]:
    """The D at which WMMSE comes to rest from these beams, and the rate.

    A step of WMMSE sets D² to the users' prices, and the beams to the receivers of `mmse` times
    √(1 + SINR). It takes about as many steps as the SNR is high. But its fixed points are those
    at which the uplink's sum rate is stationary in D, and L-BFGS finds one in a few.
    """
    keep_small()
    users = h.rows
    x, amplitudes = zero_reals(work, users), new_reals(work, users)
    used = work[IN_USE]
    rate = 0.0
    for _ in range(_MOST_STEPS):
        downlink = _downlink(h, beams, work)
        gain = downlink.rate - rate
        rate = downlink.rate
        for k in range(users):
            x[k] = math.sqrt(downlink.prices[k])
            amplitudes[k] = math.sqrt(1.0 + downlink.sinrs[k])
        work[IN_USE] = used
        factors, _ = _unit(x, users, work)
        if gain <= _SLOW_GAIN * rate:
            break
        beams = scaled(amplitudes, mmse(factors, h, work)[1], work)
    for k in range(users):
        factors[k] *= 1.0 + _TILT * k / users
    history = new_history(users, 4.0 * min(rate, users), work)
    loss = _minimise_uplink_loss(h, factors, history, 0.0, work)
    return _unit(factors, users, work)[0], -loss


@helper
def _best_user_alone(h: Matrix, work: Pointer) -> tuple[Pointer, float]:
    """The D that serves the strongest user alone, which is a fixed point too; and the rate."""
    keep_small()
    best = int64(0)
    for k in range(h.rows):
        if energy(row(h, k), h.columns) > energy(row(h, best), h.columns):
            best = k
    factors = zero_reals(work, h.rows)
    factors[best] = 1.0
    return factors, math.log1p(energy(row(h, best), h.columns))


@helper
def wmmse(h: Matrix, with_slope: bool, work: Pointer) -> tuple[float, Matrix, Matrix]:
    """WMMSE's fixed point from RZF, unless that is under ZF or the best user alone."""
    keep_small()
    users = h.rows
    factors, rate = _converged_factors(h, regularised(h, boolean(False), work)[2], work)
    if users <= h.columns:
        forced_rate, _, forced_beams = zero_forcing(h, boolean(False), work)
        if forced_rate > rate:
            factors, rate = _converged_factors(h, forced_beams, work)
    single_factors, single_rate = _best_user_alone(h, work)
    if single_rate > rate:
        factors, rate = single_factors, single_rate
    errors, beams = mmse(factors, h, work)
    weights, amplitudes = new_reals(work, users), new_reals(work, users)
    for k in range(users):
        weights[k] = 1.0 / row(errors, k)[k].real
        amplitudes[k] = math.copysign(math.sqrt(weights[k]), factors[k])
    slope = _slope_by_errors(factors, errors, beams, weights, work) if with_slope else h
    return rate, slope, scaled(amplitudes, beams, work)
