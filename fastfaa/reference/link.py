"""The channel and the rates of `fastfaa.link` for one draw, as the equations read.

These serve the tests and the benchmarks, and check nothing. The noise is 1. A direction is a
unit vector (u, v, w), or (u, v) with w ≥ 0.
"""

import numpy as np
from scipy.optimize import brentq

from .._checks.types import Complexes, Reals
from .._coupling.laws import checked_law
from .._coupling.network import port_matrix
from .impedance import twin_of

# A user's channel depends on the others' if under this share of its length is outside their span.
_DEPENDENT = 1e-9


def waves(directions: Reals, positions: Reals) -> Complexes:
    """B[..., l, n] = exp(j2π(u_l·x_n + v_l·y_n)), for f = 1."""
    return np.exp(2j * np.pi * directions[..., :2] @ positions.T)


def angles(directions: Reals) -> tuple[Reals, Reals]:
    """θ and φ in degrees, at which an element's f is read. Behind the array, θ > 90."""
    u, v = directions[..., 0], directions[..., 1]
    has_side = directions.shape[-1] == 3
    w = directions[..., 2] if has_side else np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    return np.degrees(np.arctan2(np.hypot(u, v), w)), np.degrees(np.arctan2(v, u))


def dipole_pattern(directions: Reals) -> Reals:
    """f = cos(π/2·cosθ)/sinθ, where sin²θ = u² + v²."""
    sine = np.minimum(np.linalg.norm(directions[..., :2], axis=-1), 1)
    cosine = np.sqrt(1 - sine**2)
    return np.divide(np.cos(np.pi / 2 * cosine), sine, np.zeros_like(sine), where=sine > 1e-8)


def matching_matrix(
    positions: Reals, coupling: object, matching: str, loss: float, source: complex
) -> Complexes:
    """T = (Re Z_a/Re z_a)^−½ for "ideal", or (z_a + z_s)·(Z_a + z_s·I)⁻¹ for "none".

    For real wires, T leads on to the currents that radiate, (I + s·M)⁻¹·i.
    """
    law = twin_of(checked_law(coupling))
    z_a = law.self_impedance + loss
    identity = np.eye(len(positions))
    impedance = np.empty(identity.shape, complex)
    law.fill(positions, loss, impedance)
    mutual = impedance * (1 - identity)
    if matching == "ideal":
        resistance = (impedance + 2 * law.scattering * law.self_impedance.real * mutual).real
        values, vectors = np.linalg.eigh(resistance / z_a.real)
        return vectors / np.sqrt(values) @ vectors.T + 0j
    loaded = port_matrix(law, impedance) + source * identity
    return np.linalg.inv(loaded @ (identity + law.scattering * mutual) / (z_a + source))


def water_filling(gains: Reals, power: float) -> Reals:
    """p_k = max(μ − 1/g_k, 0), at the level μ that makes Σ p_k the power."""
    floors = np.divide(1, gains, np.full(len(gains), np.inf), where=gains > 0)
    if floors.min() == np.inf:
        return np.zeros(len(gains))
    heights = (floors - floors.min()) / power
    level = brentq(lambda level: np.maximum(level - heights, 0).sum() - 1, 0, 1, xtol=1e-16)
    return power * np.maximum(level - heights, 0)


def capacity(h: Complexes, power: float) -> float:
    """Σ log₂(1 + p_k·σ_k²), over the singular values of H."""
    gains = np.linalg.svd(h, compute_uv=False) ** 2
    return np.log1p(water_filling(gains, power) * gains).sum() / np.log(2)


def sum_rate(h: Complexes, precoder: Complexes) -> float:
    """Σ log₂(1 + SINR_k), where user k hears row k of H·V and wants its entry k."""
    heard = np.abs(h @ precoder) ** 2
    interference = (heard * (1 - np.eye(len(h)))).sum(axis=1)
    return np.log1p(heard.diagonal() / (1 + interference)).sum() / np.log(2)


def zero_forcing(h: Complexes, power: float) -> Complexes:
    """Beam k is the part of h_kᴴ outside the span of the other users, with a water-filled power."""
    lengths = np.linalg.norm(h, axis=1)
    units = h.conj().T / np.where(lengths > 0, lengths, 1)
    beams = np.empty_like(units)
    for k in range(len(h)):
        others = np.delete(units, k, axis=1)
        beams[:, k] = units[:, k] - others @ np.linalg.lstsq(others, units[:, k], _DEPENDENT)[0]
    shares = np.linalg.norm(beams, axis=0)
    is_served = shares > _DEPENDENT
    powers = water_filling((is_served * shares * lengths) ** 2, power)
    return beams * np.sqrt(powers) / np.where(is_served, shares, 1)


def _with_power(precoder: Complexes, power: float) -> Complexes:
    return precoder * np.sqrt(power) / (np.linalg.norm(precoder) or 1)


def regularised(h: Complexes, power: float) -> Complexes:
    """V ∝ Hᴴ·(H·Hᴴ + K/P·I)⁻¹, by the singular values of H."""
    left, values, right = np.linalg.svd(h, full_matrices=False)
    return _with_power((left * (values / (values**2 + len(h) / power)) @ right).conj().T, power)


def wmmse_step(h: Complexes, precoder: Complexes, power: float) -> Complexes:
    """The best receivers u, their weights w = 1/MSE, and the precoder that is best for both."""
    heard = h @ precoder
    total = 1 + (np.abs(heard) ** 2).sum(axis=1)
    u = heard.diagonal() / total
    w = total / (total - np.abs(heard.diagonal()) ** 2)
    prices = w * np.abs(u) ** 2
    covariance = h.conj().T * prices @ h + prices.sum() / power * np.eye(h.shape[1])
    return _with_power(np.linalg.solve(covariance, h.conj().T * (w * u)), power)


def wmmse(h: Complexes, power: float, tolerance: float = 1e-13, steps: int = 10**5) -> Complexes:
    """Steps from the `regularised` precoder, until one gains under that share of the rate."""
    precoder = regularised(h, power)
    rate = sum_rate(h, precoder)
    for _ in range(steps if rate else 0):
        precoder = wmmse_step(h, precoder, power)
        before, rate = rate, sum_rate(h, precoder)
        if rate - before <= tolerance * rate:
            break
    return precoder


PRECODERS = {"zf": zero_forcing, "rzf": regularised, "wmmse": wmmse}
