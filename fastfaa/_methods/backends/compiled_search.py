"""The arrays and the calls of `kernels.minimax`."""

import numpy as np

from ..._checks.types import Reals
from ...kernels import minimax as kernels


def position_penalty(
    positions: Reals, anchors: Reals, sides: tuple[float, float], spacing: float, travel: float
) -> tuple[float, Reals]:
    """The value of `kernels.position_penalty`, and its gradient."""
    gradient = np.empty(positions.shape)
    cells = np.empty(5 * len(positions) + 9, np.int64)
    value = kernels.position_penalty(positions, anchors, sides, spacing, travel, cells, gradient)
    return value, gradient


def two_loop(pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals) -> None:
    """See `kernels.two_loop`."""
    kernels.two_loop(pairs, scalars, count, scale, vector)
