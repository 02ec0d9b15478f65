"""Cyclic repair of the aperture, travel and spacing limits, over all pairs."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments, errors
from .._common.conventions import MAX_SWEEPS, SPACING_SLACK
from .._common.types import Reals


def repair_positions(
    positions: ArrayLike,
    anchors: ArrayLike,
    *,
    aperture: float | tuple[float, float],
    min_spacing: float,
    max_travel: float,
) -> Reals:
    """Clip to the aperture, pull into the travel disks, push close pairs apart; and repeat."""
    points, centres, sides, spacing, travel = arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(arguments.layout(points, 16), centres, sides, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired


def repair(
    points: Reals, anchors: Reals, sides: tuple[float, float], spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    from scipy.spatial.distance import pdist  # slow to import, and needed only here

    first, second = np.triu_indices(len(points), 1)
    for _ in range(MAX_SWEEPS):
        points = np.clip(points, 0, sides)

        offset = points - anchors
        square = (offset**2).sum(axis=1)
        far = square > travel**2
        points[far] = anchors[far] + offset[far] * (travel / np.sqrt(square[far]))[:, None]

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
            if distance == 0:  # coincident points part along the longer side
                dx, dy = (1.0, 0.0) if sides[0] >= sides[1] else (0.0, 1.0)
            x[m], x[n] = x[m] - push * dx, x[n] + push * dx
            y[m], y[n] = y[m] - push * dy, y[n] + push * dy
        points = np.array([x, y]).T
    return None
