"""The peak of a pattern over its mean on the sphere."""

import math
from collections.abc import Callable

import numpy as np

from .._common.types import Complexes, Reals

Pattern = Callable[[Reals, Reals], Complexes]

# Samples across the narrowest lobe.
_PER_LOBE = 3
# The fewest rings in a hemisphere, which resolve a table of one degree.
_LEAST_RINGS = 90
# A lobe may hold the peak if its samples reach this share of the highest: they can miss its top.
_CANDIDATE_SHARE = 0.6
# The most such lobes that are climbed, highest first.
_MOST_CANDIDATES = 64
# Each climb halves its step so often, which leaves under 1e-6 dB.
_HALVINGS = 12


def _peak(pattern: Pattern, theta: Reals, phi: Reals, power: Reals) -> float:
    """Climb from the highest local maxima of the samples."""
    tops = power >= _CANDIDATE_SHARE * power.max()
    padded = np.pad(power, ((1, 1), (0, 0)))
    for neighbour in (padded[:-2], padded[2:], np.roll(power, 1, 1), np.roll(power, -1, 1)):
        tops &= power >= neighbour
    rows, columns = np.nonzero(tops)
    chosen = np.argsort(-power[tops])[:_MOST_CANDIDATES]
    places = np.array([theta[rows[chosen]], phi[columns[chosen]]])
    offsets = np.mgrid[-2:3, -2:3].reshape(2, 1, -1) * phi[1]
    each = np.arange(len(chosen))
    for _ in range(_HALVINGS):
        offsets = offsets / 2
        trials = places[..., None] + offsets
        levels = np.abs(pattern(*trials)) ** 2
        places = trials[:, each, levels.argmax(axis=1)]
    return float(levels.max())


def directivity_dbi(pattern: Pattern, positions: Reals) -> float:
    """4π·max|y|² / ∫|y|² dΩ. Each hemisphere has its own rule, as a table can end at 90°."""
    extent = math.hypot(*np.ptp(positions, axis=0))
    rings = max(math.ceil(_PER_LOBE * extent * np.pi / 2), _LEAST_RINGS)
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    theta, phi = np.append(45 * (nodes + 1), 45 * (nodes + 3)), np.arange(4 * rings) * 90 / rings
    power = np.abs(pattern(theta[:, None], phi)) ** 2
    mean = np.pi / 8 * (np.tile(weights, 2) * np.sin(np.radians(theta))) @ power.mean(axis=1)
    return 10 * math.log10(_peak(pattern, theta, phi, power) / mean)
