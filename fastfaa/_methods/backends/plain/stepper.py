"""A step of projected Adam, as its equations read."""

import numpy as np

from ...._checks.conventions import MAX_SWEEPS, STEP_HALVINGS
from ...._checks.types import Reals, Step, StepRule
from ...._geometry.apertures import Aperture
from ....reference.repair import repair


class Stepper:
    """See `interface.Stepper`."""

    def __init__(
        self,
        anchors: Reals,
        aperture: Aperture,
        spacing: float,
        travel: float,
        sweeps: int = MAX_SWEEPS,
    ) -> None:
        self._limits = (anchors, aperture, spacing, travel)
        self._sweeps = sweeps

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
        for halvings in range(STEP_HALVINGS + 1):
            sweeps = MAX_SWEEPS if halvings else self._sweeps
            moved = repair(positions - step, *self._limits, sweeps)
            if moved is not None:
                has_moved = bool((moved != positions).any())
                return Step(moved, mean, square, has_moved, is_cut_short=halvings > 0)
            step = step / 2
        return Step(positions.copy(), mean, square, has_moved=False, is_cut_short=True)
