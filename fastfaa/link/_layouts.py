"""Layouts with leading axes. Inside this package a position is x + jy."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals

# Points that are checked at a time.
_LOT = 2**15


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
    """A view of the first two columns of a C-contiguous (..., 2) or (..., 3)."""
    return pairs[..., :2].view(complex)[..., 0]


def as_positions(points: Complexes) -> Reals:
    """(..., 2), which is a view where it can be."""
    return np.ascontiguousarray(points)[..., None].view(float)


def in_lots(layouts: Complexes) -> Iterator[Complexes]:
    """(..., N) as some arrays (D, N), whose checks take little memory."""
    flat = layouts.reshape(-1, layouts.shape[-1])
    length = max(_LOT // flat.shape[1], 1)
    return (flat[first : first + length] for first in range(0, len(flat), length))


def distance_ranges(layouts: Complexes) -> tuple[Reals, Reals]:
    """The least and the largest distance within each layout of (D, N); ∞ and 0 for one antenna."""
    least, most = np.full(len(layouts), math.inf), np.zeros(len(layouts))
    points = np.ascontiguousarray(layouts.T)
    for n in range(1, len(points)):
        distances = np.abs(points[:n] - points[n])
        np.minimum(least, distances.min(axis=0), out=least)
        np.maximum(most, distances.max(axis=0), out=most)
    return least, most
