"""The arrays and the calls of `kernels.minimax`."""

import numpy as np

from ...._checks.types import Complexes, Reals
from ....kernels import minimax as kernels
from ....kernels.buffers import aligned, padded
from ....kernels.dense import QUAD


class DrivenNetwork:
    """Currents in a network of one order.

    Attributes:
        network: Takes C in its top left corner.
        currents, voltages, reaction: i, C·i and the conjugate of CᴴC·i, until the next `drive`.
    """

    def __init__(self, order: int) -> None:
        size = padded(order, QUAD)
        self.network = aligned((size, size + QUAD))
        self._rows = aligned((3, size))
        self.currents, self.voltages, self.reaction = self._rows[:, :order]

    def drive(self, currents: Complexes) -> float:
        """Take these currents, and return ‖C·i‖²."""
        self.currents[:] = currents
        kernels.network_products(self.network, self._rows)
        return float(np.vdot(self.voltages, self.voltages).real)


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
