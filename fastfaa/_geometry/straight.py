"""Apertures that lie along one straight line, which may have gaps. Packing is exact on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .outline import Outline

# Points this near a line, or its end, for each unit of their coordinates' size, are on it.
_ROUNDING = 1e-12
# Enough to find a step to its last digit.
_HALVINGS = 100


class StraightAperture(NamedTuple):
    """The points origin + t·heading. Such a t is a place, and ``parts`` has its ranges in order."""

    origin: complex
    heading: complex
    parts: Reals  # (K, 2)

    def places(self, points: Complexes) -> Reals:
        """Those that are nearest to these points, were there no gaps or ends."""
        return ((points - self.origin) / self.heading).real

    def points(self, places: Reals) -> Complexes:
        """x + jy of each."""
        return self.origin + places * self.heading


def line_of(outline: Outline) -> StraightAperture | None:
    """None unless all of it lies on one line."""
    if any(piece.side or piece.radius for piece in outline.pieces):
        return None
    x_min, x_max, y_min, y_max = outline.bounds
    corners = outline.corners
    along = corners.real if x_max - x_min >= y_max - y_min else corners.imag
    origin = complex(corners[along.argmin()])
    span = complex(corners[along.argmax()]) - origin
    heading = span / abs(span) if span else 1 + 0j
    offsets = (corners - origin) / heading
    if np.abs(offsets.imag).max() > _ROUNDING * outline.scale:
        return None
    parts: list[list[float]] = []
    for first, last in sorted(np.sort(offsets.real.reshape(-1, 2)).tolist()):
        if parts and first <= parts[-1][1] + _ROUNDING * outline.scale:
            parts[-1][1] = max(last, parts[-1][1])
        else:
            parts.append([first, last])
    return StraightAperture(origin, heading, np.array(parts))


def _runs(parts: Reals, step: float) -> list[tuple[float, int]]:
    """For each part, its first antenna's place and how many it has, if each stands early."""
    rounding = _ROUNDING * np.abs(parts).max()
    runs = []
    free = -math.inf
    for start, end in parts.tolist():
        first = max(start, free)
        count = max(math.floor((end + rounding - first) / step) + 1, 0)
        runs.append((first, count))
        free = first + count * step
    return runs


def capacity(parts: Reals, step: float) -> int:
    """The most antennas that fit, ``step`` apart."""
    return sum(count for _, count in _runs(parts, step))


def _earliest(parts: Reals, step: float, most: int) -> Reals:
    """The places of those antennas, with no more than ``most`` in any part."""
    runs = _runs(parts, step)
    return np.concatenate([first + step * np.arange(min(count, most)) for first, count in runs])


def _part_of(parts: Reals, places: Reals) -> Indices:
    """The index of the nearest part to each."""
    return np.searchsorted((parts[:-1, 1] + parts[1:, 0]) / 2, places)


def _rearranged(
    parts: Reals, places: Reals, step: float, arrange: Callable[[Indices, float, float], Reals]
) -> Reals:
    """Let ``arrange`` move each part's antennas within the room that their neighbours leave."""
    padded = np.concatenate([[-np.inf], places, [np.inf]])
    owners = _part_of(parts, places)
    for k in np.unique(owners):
        own = np.flatnonzero(owners == k)
        first = max(parts[k, 0], padded[own[0]] + step)
        last = min(parts[k, 1], padded[own[-1] + 2] - step)
        padded[own + 1] = arrange(own, first, last)
    return padded[1:-1]


def spanning(count: int, first: float, last: float) -> Reals:
    """Evenly from end to end, or one in the middle."""
    return np.linspace(first, last, count) if count > 1 else np.array([(first + last) / 2])


def widest_step(parts: Reals, count: int) -> float:
    """At which ``count`` antennas fit, for two or more. It is 0 if no step does."""
    low, high = 0.0, 2 * float(parts[-1, 1] - parts[0, 0])
    for _ in range(_HALVINGS):
        step = (low + high) / 2
        if step <= _ROUNDING * parts[-1, 1]:
            break
        low, high = (step, high) if capacity(parts, step) >= count else (low, step)
    return low if low > 4 * _ROUNDING * parts[-1, 1] else 0.0


def evenly(parts: Reals, count: int, step: float) -> Reals:
    """``count`` places that span each part evenly, for a ``step`` at which they fit."""
    places = _earliest(parts, step, count)
    off_centre = np.abs(parts.mean(axis=1) - (parts[0, 0] + parts[-1, 1]) / 2).round(9)
    # The most crowded parts give up the surplus: of equal ones, in pairs from the outside in.
    order = np.argsort(off_centre if (len(places) - count) % 2 else -off_centre, kind="stable")
    while len(places) > count:
        owners = _part_of(parts, places)
        counts = np.bincount(owners, minlength=len(parts))
        crowding = np.where(counts > 0, (counts - 1) / (np.ptp(parts, axis=1) + 1e-300), -1)
        is_most = crowding[order] >= crowding.max() * (1 - 1e-9)
        places = np.delete(places, np.argmax(owners == order[is_most.argmax()]))
    return _rearranged(parts, places, step, lambda own, *ends: spanning(len(own), *ends))


def _spaced(wanted: Reals, step: float, first: float, last: float) -> Reals:
    """The nearest places within two ends. Less k·step each, they have only to rise."""
    from scipy.optimize import isotonic_regression

    ramp = step * np.arange(len(wanted))
    return isotonic_regression(wanted - ramp).x.clip(first, max(last - ramp[-1], first)) + ramp


def nearest_spaced(parts: Reals, wanted: Reals, step: float) -> Reals:
    """Places near the ``wanted`` ones, which are in order and must fit ``step`` apart.

    With no gaps they are the nearest. With gaps, each antenna goes to the nearest part that leaves
    room for the rest, and those of each part are then the nearest within it.
    """
    places = _spaced(wanted, step, parts[0, 0], parts[-1, 1])
    if len(parts) == 1:
        return places
    count = len(wanted)
    latest = -_earliest(-parts[::-1, ::-1], step, count)[:count][::-1]
    rounding = 2 * _ROUNDING * np.abs(parts).max()
    free = -math.inf
    for n in range(count):
        firsts = np.maximum(parts[:, 0], free)
        lasts = np.minimum(parts[:, 1], latest[n])
        options = places[n].clip(firsts, lasts)[firsts <= lasts + rounding]
        places[n] = options[np.abs(options - places[n]).argmin()]
        free = places[n] + step
    return _rearranged(parts, places, step, lambda own, *ends: _spaced(wanted[own], step, *ends))
