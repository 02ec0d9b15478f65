"""The repair of one layout, with scratch of its own."""

import math

import numpy as np

from ..geometry.repair import FAILED, REPAIRED, nearest_point, repair
from ..runtime.jit import Reals, allocating_kernel, helper
from .bounds import FARTHEST, LARGEST, is_layout


@helper
def _are_inside(
    points: Reals, pieces: Reals, width: float, height: float, tolerance: float
) -> bool:
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        if len(pieces):
            near_x, near_y = nearest_point(pieces, x, y)
            outside = math.hypot(x - near_x, y - near_y)
        else:
            outside = max(-x, -y, x - width, y - height)
        if outside > tolerance:
            return False
    return len(pieces) > 0 or (0.0 <= width <= FARTHEST and 0.0 <= height <= FARTHEST)


@allocating_kernel
def repair_positions(
    pieces: Reals,
    left: float,
    bottom: float,
    width: float,
    height: float,
    tolerance: float,
    slack: float,
    sweeps: int,
    halvings: int,
    positions: Reals,
    anchors: Reals,
    spacing: float,
    travel: float,
    out: Reals,
) -> bool:
    """out ← what `kernels.geometry.repair.repair` makes of ``positions``.

    An anchor may lie ``tolerance`` outside the aperture. The other numbers are that kernel's.

    Shapes:
        pieces: (P, 8), as in `kernels.geometry.repair`.
        positions, anchors, out: (N, 2).

    Overwrites: out.
    """
    count = len(positions)
    if not (is_layout(positions) and is_layout(anchors) and len(anchors) == count):
        return False
    if not (0.0 <= spacing <= LARGEST and (0.0 <= travel <= LARGEST or travel == math.inf)):
        return False
    if not _are_inside(anchors, pieces, width, height, tolerance):
        return False
    limits = (left, bottom, width, height, spacing, slack, travel, sweeps, halvings)
    scratch = (np.zeros((count, 2)), np.empty((count, 2)), np.empty(6 * count + 9, np.int64))
    needed = 4 * count
    while needed != REPAIRED and needed != FAILED:
        for n in range(count):
            out[n, 0], out[n, 1] = positions[n, 0], positions[n, 1]
        pairs = np.empty((2 * needed, 3), np.int64)
        needed = repair(out, anchors, pieces, *limits, *scratch, pairs)
    return needed == REPAIRED
