"""Repair of the aperture, travel and spacing limits."""

import numpy as np

from .._common.conventions import MAX_SWEEPS, SPACING_SLACK, TRAVEL_HALVINGS
from .._common.geometry import Aperture, bounds_of
from .._common.regions.outline import Outline
from .._common.types import Reals
from ..kernels import repair as kernels
from .aperture import PackedOutline

_NO_PIECES = np.empty((0, 8))


def repair(
    points: Reals, anchors: Reals, aperture: Aperture, spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    pieces = PackedOutline(aperture).pieces if isinstance(aperture, Outline) else _NO_PIECES
    x_min, x_max, y_min, y_max = bounds_of(aperture)
    box = (x_min, y_min, x_max - x_min, y_max - y_min)
    limits = (pieces, *box, spacing, SPACING_SLACK, travel, MAX_SWEEPS, TRAVEL_HALVINGS)
    scratch = (
        np.zeros(points.shape),
        np.empty(points.shape),
        np.empty(6 * len(points) + 9, np.int64),
    )
    needed = 4 * len(points)
    while True:
        out = points.copy()
        pairs = np.empty((2 * needed, 3), np.int64)
        needed = kernels.repair(out, anchors, *limits, *scratch, pairs)
        if needed in (kernels.REPAIRED, kernels.FAILED):
            return out if needed == kernels.REPAIRED else None
