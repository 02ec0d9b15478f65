"""Repair of the aperture, travel and spacing limits."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _errors as errors
from .._conventions import MAX_SWEEPS, SPACING_SLACK
from .._types import Reals
from ..kernels import repair as kernels


def repair_positions(
    positions: ArrayLike,
    anchors: ArrayLike,
    *,
    aperture: float | tuple[float, float],
    min_spacing: float,
    max_travel: float,
) -> Reals:
    """A layout near ``positions`` that keeps all three limits, or a ValueError if none is found.

    Each sweep clips to the aperture [0, Lx] × [0, Ly], pulls each antenna to within ``max_travel``
    (D) of its anchor, and pushes apart the pairs closer than ``min_spacing`` (d_min).
    """
    points, centres, sides, spacing, travel = arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(points, centres, sides, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired


def repair(
    points: Reals, anchors: Reals, sides: tuple[float, float], spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    limits = (*sides, spacing, SPACING_SLACK, travel, MAX_SWEEPS)
    scratch = np.zeros(points.shape), np.empty(6 * len(points) + 9, np.int64)
    needed = 4 * len(points)
    while True:
        out, pairs = points.copy(), np.empty((2 * needed, 3), np.int64)
        needed = kernels.repair(out, anchors, *limits, *scratch, pairs)
        if needed in (kernels.REPAIRED, kernels.FAILED):
            return out if needed == kernels.REPAIRED else None
