"""`fastfaa.link` on random channels with five paths. N antennas serve 2·√N users: 8 for 16."""

import importlib
import math
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs
from .inputs import Call, Figures

SNR_DB = 10
COUPLED = {"coupling": "dipole", "min_spacing": 0.2, "precoder": "wmmse"}
# Draws in a call of a rate, and draws times antennas in a search.
_DRAWS = 200
_SEARCHED = 256
_LOSS = 1.05


def _users(count: int, draws: int) -> Any:
    return fastfaa.link.random_users(draws, 2 * math.isqrt(count))


def _response(reference: Any, directions: inputs.Reals, positions: inputs.Reals) -> Any:
    """B·T, for dipoles with ideal matching."""
    waves = reference.dipole_pattern(directions)[..., None] * reference.waves(directions, positions)
    return waves @ reference.matching_matrix(positions, "dipole", "ideal", _LOSS, 50)


def capacity(count: int, backend: str) -> Call:
    """Between coupled arrays of this size. The reference loops over the draws."""
    channel, positions = fastfaa.link.random_channel(_DRAWS), inputs.off_grid(count)
    if backend == "numba":
        options: dict[str, Any] = {"snr_db": SNR_DB, "coupling": "dipole"}
        return partial(fastfaa.link.capacity, channel, positions, positions, **options)
    reference = importlib.import_module("fastfaa.reference.link")

    def call() -> inputs.Reals:
        sent = _response(reference, channel.departures, positions)
        taken = _response(reference, channel.arrivals, positions)
        matrices = taken.swapaxes(1, 2) @ (channel.gains[..., None] * sent)
        return np.array([reference.capacity(h, 10 ** (SNR_DB / 10)) for h in matrices])

    return call


def sum_rate(precoder: str, count: int, backend: str) -> Call:
    """From a coupled array."""
    users, positions = _users(count, _DRAWS), inputs.off_grid(count)
    if backend == "numba":
        options: dict[str, Any] = {"snr_db": SNR_DB, "coupling": "dipole", "precoder": precoder}
        return partial(fastfaa.link.sum_rate, users, positions, **options)
    reference = importlib.import_module("fastfaa.reference.link")
    precode = reference.PRECODERS[precoder]

    def call() -> inputs.Reals:
        sent = _response(reference, users.departures, positions)
        matrices = (users.gains[..., None] * sent).sum(axis=2)
        return np.array([reference.sum_rate(h, precode(h, 10 ** (SNR_DB / 10))) for h in matrices])

    return call


def best_capacity(count: int, backend: str) -> Call:
    """With 4 antennas at each end, this is the setting of Ma, Zhu and Zhang."""
    channel = fastfaa.link.random_channel(4 * _SEARCHED // count**2, first_path_share=0.5)
    limits: dict[str, Any] = {"snr_db": 25, "aperture": 1.5 * math.sqrt(count)}
    return partial(fastfaa.link.maximize_capacity, channel, count, count, **limits)


def best_sum_rate(options: dict[str, Any], count: int, backend: str) -> Call:
    """In a square of √N wavelengths."""
    users, side = _users(count, _SEARCHED // count), math.sqrt(count)
    search = fastfaa.link.maximize_sum_rate
    return partial(search, users, count, snr_db=SNR_DB, aperture=side, **options)


def best_ports(count: int, backend: str) -> Call:
    """Among the half-wave grid of that square."""
    users, side = _users(count, _SEARCHED // count // 4), 2 * math.isqrt(count) + 1
    ports = fastfaa.link.half_wave_grid(side, side)
    return partial(fastfaa.link.select_for_sum_rate, users, count, snr_db=SNR_DB, ports=ports)


def figures(result: Any) -> Figures:
    """F is one over the mean rate, so that lower is better."""
    return {"F": 1 / float(result.rate.mean())}
