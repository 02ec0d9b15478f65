"""Repair of the aperture, travel and spacing limits."""

import numpy as np

from .._common.conventions import MAX_SWEEPS, SPACING_SLACK, TRAVEL_HALVINGS
from .._common.geometry import Aperture
from .._common.types import Indices, Reals
from ..kernels import repair as kernels
from .aperture import packed

# Pairs on the list of neighbours, for each antenna. The kernel says when it needs more.
USUAL_PAIRS = 4


def packed_limits(
    aperture: Aperture, spacing: float, travel: float
) -> tuple[Reals, kernels.Limits]:
    """The pieces, and the numbers that follow them among the arguments of `kernels.repair`."""
    pieces, box = packed(aperture)
    lengths = float(spacing), SPACING_SLACK, float(travel)  # an int would compile the kernel again
    return pieces, (*box, *lengths, MAX_SWEEPS, TRAVEL_HALVINGS)


def room_for_cells(antennas: int) -> Indices:
    """The kernel's ``cells``."""
    return np.empty(6 * antennas + 9, np.int64)


def room_for_pairs(needed: int) -> Indices:
    """The kernel's ``pairs``, with as many to spare."""
    return np.empty((2 * needed, 3), np.int64)


def repair(
    points: Reals, anchors: Reals, aperture: Aperture, spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    pieces, limits = packed_limits(aperture, spacing, travel)
    scratch = (np.zeros(points.shape), np.empty(points.shape), room_for_cells(len(points)))
    needed = USUAL_PAIRS * len(points)
    while True:
        out = points.copy()
        needed = kernels.repair(out, anchors, pieces, *limits, *scratch, room_for_pairs(needed))
        if needed in (kernels.REPAIRED, kernels.FAILED):
            return out if needed == kernels.REPAIRED else None
