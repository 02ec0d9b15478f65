"""Repair of the aperture, travel and spacing limits."""

import numpy as np

from .._common.conventions import MAX_SWEEPS, SPACING_SLACK
from .._common.types import Reals
from ..kernels import repair as kernels


def repair(
    points: Reals, anchors: Reals, sides: tuple[float, float], spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    limits = (*sides, spacing, SPACING_SLACK, travel, MAX_SWEEPS)
    scratch = np.zeros(points.shape), np.empty(6 * len(points) + 9, np.int64)
    needed = 4 * len(points)
    while True:
        out = points.copy()
        pairs = np.empty((2 * needed, 3), np.int64)
        needed = kernels.repair(out, anchors, *limits, *scratch, pairs)
        if needed in (kernels.REPAIRED, kernels.FAILED):
            return out if needed == kernels.REPAIRED else None
