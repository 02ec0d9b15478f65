"""Layouts with leading axes. Inside this package a position is x + jy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .._common.types import Complexes, Reals

# Distances that are held at a time.
_MOST_DISTANCES = 2**18


def checked_layouts(name: str, value: ArrayLike, count: int | None = None) -> Complexes:
    """(..., N), from (..., N, 2). It may share its memory with the caller's array."""
    array = checks.reals(name, value, checks.FARTHEST)
    shape = array.shape
    if len(shape) < 2 or shape[-1] != 2 or not shape[-2] or count not in (None, shape[-2]):
        raise ValueError(
            f"{name} must have shape (..., {count or 'N'}, 2), one row of x and y for each "
            f"antenna, got {shape}"
        )
    return as_points(array)


def as_points(pairs: Reals) -> Complexes:
    """A view of a C-contiguous (..., 2)."""
    return pairs.view(complex)[..., 0]


def as_positions(points: Complexes) -> Reals:
    """(..., 2), which is a view where it can be."""
    return np.ascontiguousarray(points)[..., None].view(float)


def distance_ranges(layouts: Complexes) -> tuple[Reals, Reals]:
    """The least and the largest distance between two antennas of each layout; ∞ and 0 for one."""
    count = layouts.shape[-1]
    flat = layouts.reshape(-1, count)
    least, most = np.full(len(flat), math.inf), np.zeros(len(flat))
    length = max(_MOST_DISTANCES // count, 1)
    for first in range(0, len(flat), length):
        run = slice(first, first + length)
        points = np.ascontiguousarray(flat[run].T)
        for n in range(1, count):
            distances = np.abs(points[:n] - points[n])
            np.minimum(least[run], distances.min(axis=0), out=least[run])
            np.maximum(most[run], distances.max(axis=0), out=most[run])
    return least.reshape(layouts.shape[:-1]), most.reshape(layouts.shape[:-1])
