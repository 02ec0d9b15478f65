"""`maximize_capacity` as one would write it in NumPy, on SciPy's L-BFGS-B: for no coupling, a
diagonal Σ, and N antennas in a square at each end.

It has the exact gradient, bounds for the aperture and a penalty for the spacing. Its tolerance
halves the time of SciPy's default, for 0.1 % of the rate.
"""

import numpy as np
from scipy.optimize import minimize

from fastfaa import reference

_PENALTY = 20.0
_TOLERANCE = 1e-5


def _rate(layouts: np.ndarray, waves: np.ndarray, gains: np.ndarray) -> tuple[float, np.ndarray]:
    """The capacity in nats and its gradient. ``waves`` is j2π times both ends' directions."""
    sent, taken = np.exp(waves @ layouts.swapaxes(1, 2))
    sent *= gains[:, None]
    left, values, right = np.linalg.svd(taken.T @ sent)
    floors = 1 / np.maximum(values**2, 1e-30)
    level = ((1 + floors.cumsum()) / np.arange(1, len(floors) + 1)).min()
    powers = np.maximum(level - floors, 0)
    slope = (left * (values * powers * floors / level) @ right).conj()
    of_waves = np.array([sent * (taken @ slope), taken * (sent @ slope.T)])
    return np.log1p(powers / floors).sum(), 2 * (of_waves.swapaxes(1, 2) @ waves).real


def _loss(
    x: np.ndarray, waves: np.ndarray, gains: np.ndarray, spacing: float, apart: np.ndarray
) -> tuple[float, np.ndarray]:
    rate, gradient = _rate(x.reshape(2, -1, 2), waves, gains)
    points = x.view(complex).reshape(2, -1)
    steps = points[:, :, None] - points[:, None]
    distances = np.abs(steps) + apart
    overlaps = np.maximum(spacing - distances, 0)
    pushes = (overlaps / distances * steps).sum(axis=2).ravel().view(float)
    return _PENALTY / 4 * np.vdot(overlaps, overlaps) - rate, -gradient.ravel() - _PENALTY * pushes


def best_capacity(
    channel: object, count: int, snr_db: float, aperture: float, spacing: float, starts: int
) -> float:
    """Of one draw, in bit/s/Hz. A start that may win is repaired, and dropped if that fails."""
    waves = 2j * np.pi * np.array([channel.departures, channel.arrivals])
    gains = 10 ** (snr_db / 20) * channel.gains
    arguments = waves, gains, spacing, spacing * np.eye(count) + 1e-12
    settings = {"bounds": [(0, aperture)] * (4 * count), "options": {"ftol": _TOLERANCE}}
    limits = {"aperture": aperture, "min_spacing": spacing, "max_travel": np.inf}
    ends = [
        minimize(_loss, start, arguments, "L-BFGS-B", True, **settings)
        for start in np.random.default_rng(0).uniform(0, aperture, (starts, 4 * count))
    ]
    best = 0.0
    for end in sorted(ends, key=lambda end: end.fun):
        if -end.fun > best:
            layouts = end.x.reshape(2, count, 2)
            try:
                repaired = reference.repair_positions(layouts, layouts, **limits)
            except ValueError:
                continue
            best = max(best, _rate(repaired, waves, gains)[0])
    return best / np.log(2)
