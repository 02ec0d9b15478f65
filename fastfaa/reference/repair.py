"""Cyclic repair of the aperture, travel and spacing limits, over all pairs."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._checks import errors
from .._checks.conventions import MAX_SWEEPS, SPACING_SLACK, TRAVEL_HALVINGS
from .._checks.types import Reals
from .._geometry.apertures import Aperture, as_complex, as_pairs, bounds_of, checked_aperture
from .._geometry.outline import Outline
from .._geometry.region import Region
from . import _arguments
from ._batches import batch_in


def repair_positions(
    positions: ArrayLike,
    anchors: ArrayLike,
    *,
    aperture: float | tuple[float, float] | Region,
    min_spacing: ArrayLike,
    max_travel: ArrayLike,
) -> Reals:
    """Clip to the aperture, pull into the travel disks, push close pairs apart; and repeat."""
    if batch := batch_in("repair_positions", positions, anchors, min_spacing, max_travel):
        return batch.map(partial(repair_positions, aperture=checked_aperture(aperture)))
    points, centres, shape, spacing, travel = _arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(_arguments.layout(points, 16), centres, shape, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired


def _in_rectangle(
    points: Reals, anchors: Reals, sides: tuple[float, float], travel: float
) -> Reals:
    """Clipped, and pulled into the travel disks."""
    points = np.clip(points, 0, sides)
    offset = points - anchors
    square = (offset**2).sum(axis=1)
    far = square > travel**2
    points[far] = anchors[far] + offset[far] * (travel / np.sqrt(square[far]))[:, None]
    return points


def _in_region(points: Reals, anchors: Reals, outline: Outline, travel: float) -> Reals:
    """The same for a region, which the way back to an anchor can leave.

    Bisection then finds a place on that way whose nearest point in the region is within the travel.
    """
    result = outline.nearest(as_complex(points))
    far = np.flatnonzero(np.abs(result - as_complex(anchors)) > travel)
    centres = as_complex(anchors[far])
    offsets = result[far] - centres
    low = np.zeros(len(far))
    high = share = travel / np.abs(offsets)
    result[far] = centres
    for _ in range(TRAVEL_HALVINGS):
        if (low == high).all():
            break
        trial = outline.nearest(centres + share * offsets)
        is_within = np.abs(trial - centres) <= travel + SPACING_SLACK
        result[far[is_within]] = trial[is_within]
        low = np.where(is_within, share, low)
        high = np.where(is_within, high, share)
        share = (low + high) / 2
    return as_pairs(result)


def repair(
    points: Reals,
    anchors: Reals,
    aperture: Aperture,
    spacing: float,
    travel: float,
    sweeps: int = MAX_SWEEPS,
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    from scipy.spatial.distance import pdist  # slow to import, and needed only here

    first, second = np.triu_indices(len(points), 1)
    x_min, x_max, y_min, y_max = bounds_of(aperture)
    is_wide = x_max - x_min >= y_max - y_min
    for sweep in range(sweeps):
        # Coincident points part along the longer side. A region may have no width that way, so
        # there they try each axis in turn.
        if isinstance(aperture, Outline):
            points = _in_region(points, anchors, aperture, travel)
            parts_along_x = is_wide != (sweep % 2 == 1)
        else:
            points = _in_rectangle(points, anchors, aperture, travel)
            parts_along_x = is_wide

        close = np.flatnonzero(pdist(points, "sqeuclidean") < max(spacing - SPACING_SLACK, 0) ** 2)
        if not len(close):
            return points
        x, y = points.T.tolist()
        for m, n in zip(first[close].tolist(), second[close].tolist(), strict=True):
            dx, dy = x[n] - x[m], y[n] - y[m]
            distance = math.sqrt(dx * dx + dy * dy)
            if distance >= spacing:
                continue
            push = 0.5 * (spacing - distance) / (distance or 1.0)
            if distance == 0:
                dx, dy = (1.0, 0.0) if parts_along_x else (0.0, 1.0)
            x[m], x[n] = x[m] - push * dx, x[n] + push * dx
            y[m], y[n] = y[m] - push * dy, y[n] + push * dy
        points = np.array([x, y]).T
    return None
