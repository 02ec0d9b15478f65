"""Patterns of isotropic antennas by direct sums, which share no code with the package."""

import math
from collections.abc import Iterator

import numpy as np

SAMPLES_PER_LOBE = 40  # in 1/L, for an aperture of length L
_ROWS = 256  # of directions at a time, to bound the memory


def _phases(cosines: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(cosines, coordinates))


def _blocks(values: np.ndarray) -> Iterator[np.ndarray]:
    yield from np.array_split(values, math.ceil(len(values) / _ROWS))


def samples(low: float, high: float, length: float) -> np.ndarray:
    """From one direction cosine to another, both included."""
    return np.linspace(low, high, math.ceil((high - low) * length * SAMPLES_PER_LOBE) + 1)


def field(positions: np.ndarray, currents: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """|y| at directions u + jv."""
    x, y = positions.T
    rows = (_phases(part.real, x) * _phases(part.imag, y) for part in _blocks(directions))
    return np.concatenate([np.abs(block @ currents) for block in rows])


def decibels(ratio: float) -> float:
    """Of fields."""
    return 20 * math.log10(ratio)


def line_psll_db(positions: np.ndarray, currents: np.ndarray, guard: float) -> float:
    """Of a line along x: the highest level from the guard to either horizon, against broadside."""
    beyond = samples(guard, 1, np.ptp(positions[:, 0]))
    sidelobes = field(positions, currents, np.append(-beyond, beyond))
    return decibels(sidelobes.max() / abs(currents.sum()))


def planar_psll_db(positions: np.ndarray, currents: np.ndarray, guard: float) -> float:
    """The highest level from the guard to the horizon, both included, against broadside."""
    length = np.ptp(positions, axis=0).max()
    axis = samples(-1, 1, length)
    along_v = _phases(axis, positions[:, 1]).T
    highest = 0.0
    for u in _blocks(axis):
        levels = np.abs((_phases(u, positions[:, 0]) * currents) @ along_v)
        radius = np.hypot(u[:, None], axis)
        highest = levels.max(initial=highest, where=(guard <= radius) & (radius <= 1))
    for radius in (guard, 1):
        rim = radius * np.exp(1j * samples(0, 2 * np.pi * radius, length) / radius)
        highest = max(highest, field(positions, currents, rim).max())
    return decibels(highest / abs(currents.sum()))
