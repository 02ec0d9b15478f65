"""A region's outline, in the form that kernels take."""

import numpy as np

from .._common.regions.outline import Outline
from .._common.types import Reals
from ..kernels import aperture as kernels


class PackedOutline:
    """`Outline.nearest`, compiled. ``pieces`` is the table that `kernels.aperture` describes."""

    def __init__(self, outline: Outline) -> None:
        rows = np.array(outline.pieces, complex)
        self.pieces: Reals = np.hstack([rows.view(float)[:, :6], rows[:, 3:].real])

    def nearest(self, points: Reals) -> Reals:
        """The region's nearest point to each of (N, 2), which inside it is that point itself."""
        out = np.empty(points.shape)
        kernels.nearest(self.pieces, np.require(points, float, ("C", "A", "W")), out)
        return out
