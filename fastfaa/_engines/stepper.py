"""The steps of projected Adam, each in one call of a kernel."""

import numpy as np

from .._common.conventions import MAX_SWEEPS, STEP_HALVINGS
from .._common.geometry import Aperture
from .._common.types import Reals, Step, StepRule
from ..kernels import adam as kernels
from .repair import USUAL_PAIRS, packed_limits, room_for_cells, room_for_pairs


class Stepper:
    """The limits of one descent, and the repair's scratch. One thread at a time may use it."""

    def __init__(
        self,
        anchors: Reals,
        aperture: Aperture,
        spacing: float,
        travel: float,
        sweeps: int = MAX_SWEEPS,
    ) -> None:
        self._sweeps = sweeps
        count = len(anchors)
        pieces, limits = packed_limits(aperture, spacing, travel)
        scratch = np.zeros((3, count, 2))
        self._fixed = (
            np.ascontiguousarray(anchors),
            pieces,
            limits,
            scratch,
            room_for_cells(count),
        )
        self._pairs = room_for_pairs(USUAL_PAIRS * count)

    def __call__(
        self, rule: StepRule, positions: Reals, gradient: Reals, mean: Reals, square: Reals
    ) -> Step:
        """The step, scaled to its cap, and halved until its repair succeeds."""
        out = np.empty((3, *positions.shape))
        layout = (np.ascontiguousarray(positions), np.ascontiguousarray(gradient))
        means = (np.ascontiguousarray(mean), np.ascontiguousarray(square))
        # Numba takes longer to recognise a named tuple.
        given = (rule[:], self._sweeps, STEP_HALVINGS, *layout, *means, *self._fixed)
        while True:
            outcome, is_cut_short = kernels.step(*given, self._pairs, out)
            if outcome in (kernels.MOVED, kernels.STAYED):
                return Step(out[0], out[1], out[2], outcome == kernels.MOVED, is_cut_short)
            self._pairs = room_for_pairs(outcome)
