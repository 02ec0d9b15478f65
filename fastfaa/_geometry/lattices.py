"""The square or hexagonal lattice that holds a number of antennas in a region most widely."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes
from .outline import Outline
from .room import DENSEST

# The steps that are tried fall by this factor. What a lattice holds does not rise steadily as it
# shrinks, so bisection alone would miss wider ones.
_SCAN = 0.98
# No lattice is sought under this share of the `even_spacing`.
_LEAST_SHARE = 0.4
# The step is found to this share of itself.
_PRECISION = 1e-12
# A region's box is first cut into no more blocks than this, of which only those near it are kept.
_MOST_BLOCKS = 4096


class Lattice(NamedTuple):
    """The points (m + shift.real)·first + (n + shift.imag)·second, for a step of 1."""

    first: complex
    second: complex
    shift: complex


_SIXTH = complex(0.5, math.sqrt(0.75))
SQUARE = Lattice(1, 1j, 0)
# Each is symmetric about the origin and both axes. Of two that are as wide, the first is taken.
_SYMMETRIC = (
    *(Lattice(1, 1j, shift) for shift in (0, 0.5 + 0.5j, 0.5, 0.5j)),
    *(Lattice(turn, turn * _SIXTH, shift) for turn in (1, 1j) for shift in (0, 0.5)),
)
# These are about the centre of a triangle, or a quarter step aside, so that an even number of
# rows, or rows of equal length, can span a region.
_OTHERS = tuple(
    Lattice(turn, turn * _SIXTH, shift)
    for turn in (1, -1, 1j, -1j)
    for shift in ((1 + 1j) / 3, 0.5j, 0.25)
)


def _middle(outline: Outline) -> complex:
    x_min, x_max, y_min, y_max = outline.bounds
    return complex(x_min + x_max, y_min + y_max) / 2


def even_spacing(outline: Outline, count: int) -> float:
    """About how far apart ``count`` antennas can be: where Oler's bound is one more than that."""
    half = outline.perimeter / 4
    return (half + math.sqrt(half**2 + count * DENSEST * max(outline.area, 0))) / count


def points_in(outline: Outline, lattice: Lattice, step: float) -> Complexes:
    """Those of a lattice about the middle of the region's box. Empty space costs little."""
    middle = _middle(outline)

    def at(indices: Complexes) -> Complexes:
        shifted = indices + lattice.shift
        offsets: Complexes = shifted.real * lattice.first + shifted.imag * lattice.second
        return middle + step * offsets

    reach = math.ceil(DENSEST * np.abs(outline.corners - middle).max() * math.sqrt(2) / step) + 1
    size = 2 ** max(math.ceil(math.log2(2 * reach / math.sqrt(_MOST_BLOCKS))), 0)
    firsts = np.arange(-reach, reach + 1, size)
    blocks = (firsts[:, None] + 1j * firsts).ravel()
    while size > 1:
        centres = at(blocks + (size - 1) * (0.5 + 0.5j))
        blocks = blocks[outline.is_within(centres, (size - 1) * step)]
        size //= 2
        blocks = (blocks[:, None] + size * np.array([0, 1j, 1, 1 + 1j])).ravel()
    points = at(blocks)
    return points[outline.is_within(points)]


def _widest(
    outline: Outline, count: int, lattices: tuple[Lattice, ...]
) -> list[tuple[float, Complexes]]:
    """The step and the points of each lattice that is within one scan of the widest."""

    def holds(lattice: Lattice, step: float) -> bool:
        return len(points_in(outline, lattice, step)) >= count

    even = step = even_spacing(outline, count - 1)
    while any(holds(lattice, step) for lattice in lattices):  # parts far apart allow more
        step *= 1.5
    holding: list[Lattice] = []
    while not holding and step > _LEAST_SHARE * even:
        step *= _SCAN
        holding = [lattice for lattice in lattices if holds(lattice, step)]
    low, high = step, step / _SCAN
    while holding and high - low > _PRECISION * low:
        step = (low + high) / 2
        if still := [lattice for lattice in holding if holds(lattice, step)]:
            holding, low = still, step
        else:
            high = step
    return [(low, points_in(outline, lattice, low)) for lattice in holding]


def _without_surplus(outline: Outline, points: Complexes, count: int, step: float) -> Complexes:
    """Less the outermost on the rim. Mirror images go together, as far as the count allows."""
    offsets = ((points - _middle(outline)) / step).round(6)
    mirrored = (offsets, -offsets, offsets.conj(), -offsets.conj())
    symmetric = [each for each in mirrored if np.isin(each, offsets).all()]
    orbits = np.sort(symmetric, axis=0)[0]  # the same number for all images of a point
    order = np.lexsort((orbits.imag, orbits.real, np.abs(offsets).round(4)))[::-1]
    rim = order[np.abs(outline.nearest_on_edge(points) - points)[order] < step]
    is_kept = np.ones(len(points), bool)
    for _, group in itertools.groupby(rim.tolist(), key=orbits.item):
        images = list(group)
        surplus = np.count_nonzero(is_kept) - count
        if len(images) <= surplus and len(images) % 2 <= surplus % 2:
            is_kept[images] = False
    return points[np.sort(order[is_kept[order]][-count:])]


def _is_point_symmetric(outline: Outline, step: float) -> bool:
    opposite = 2 * _middle(outline) - outline.edge_points(step / 4)
    return bool(np.abs(outline.nearest_on_edge(opposite) - opposite).max() < 1e-9 * outline.scale)


def widest_lattice(outline: Outline, count: int, least: float) -> Complexes | None:
    """Two or more antennas, at least ``least`` apart; None if no lattice holds them so.

    A lattice that keeps the region's symmetry comes before a wider one that does not.
    """
    if not outline.perimeter:
        return None
    middle = _middle(outline)
    groups = [_SYMMETRIC, _OTHERS]
    if _is_point_symmetric(outline, even_spacing(outline, count)):
        has_middle = outline.is_within(np.array([middle]))[0]
        paired = (each for each in _SYMMETRIC if (has_middle and not each.shift) == count % 2)
        groups.insert(0, tuple(paired))
    for lattices in filter(None, groups):
        found = _widest(outline, count, lattices)
        if found and found[0][0] >= least:
            step, points = min(found, key=lambda each: len(each[1]))
            return outline.nearest(_without_surplus(outline, points, count, step))
    return None
