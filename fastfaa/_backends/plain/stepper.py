"""A step of projected Adam, as its equations read."""

import numpy as np

from ..._common.conventions import STEP_HALVINGS
from ..._common.geometry import Aperture
from ..._common.types import Reals, Step, StepRule
from ...reference.repair import repair


class Stepper:
    """See `interface.Stepper`."""

    def __init__(self, anchors: Reals, aperture: Aperture, spacing: float, travel: float) -> None:
        self._limits = (anchors, aperture, spacing, travel)

    def __call__(
        self, rule: StepRule, positions: Reals, gradient: Reals, mean: Reals, square: Reals
    ) -> Step:
        """See `interface.Stepper`."""
        mean = rule.beta1 * mean + (1 - rule.beta1) * gradient
        square = rule.beta2 * square + (1 - rule.beta2) * gradient**2
        step = rule.rate * mean / (np.sqrt(square / rule.square_weight) + rule.epsilon)
        longest = np.hypot(step[:, 0], step[:, 1]).max()
        if longest > rule.max_step:
            step *= rule.max_step / longest
        for _ in range(STEP_HALVINGS + 1):
            moved = repair(positions - step, *self._limits)
            if moved is not None:
                return Step(moved, mean, square, bool((moved != positions).any()))
            step = step / 2
        return Step(positions.copy(), mean, square, False)
