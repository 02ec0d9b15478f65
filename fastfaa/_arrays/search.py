"""The arrays and the calls of `kernels.search`."""

import numpy as np

from .._types import Complexes, Reals
from ..kernels import search as kernels
from ..kernels.dense import QUAD
from ..kernels.search import two_loop
from .buffers import aligned, padded

__all__ = ["Drive", "trespass", "two_loop"]


class Drive:
    """Currents in a network of one order, which is written into the corner of ``network``."""

    def __init__(self, order: int) -> None:
        size = padded(order, QUAD)
        self.network, self._rows = aligned((size, size + QUAD)), aligned((3, size))
        self.currents, self.voltages, self.reaction = self._rows[:, :order]

    def __call__(self, currents: Complexes) -> float:
        """Set ``currents``, ``voltages`` and ``reaction``, the conjugate of CᴴC·i. Give ‖C·i‖²."""
        self.currents[:] = currents
        kernels.there_and_back(self.network, self._rows)
        return float(np.vdot(self.voltages, self.voltages).real)


def trespass(
    positions: Reals, anchors: Reals, sides: tuple[float, float], spacing: float, travel: float
) -> tuple[float, Reals]:
    """The penalty of `kernels.trespass`, and its gradient."""
    out = np.empty(positions.shape)
    return kernels.trespass(positions, anchors, sides, spacing, travel, out), out
