"""The augmented Lagrangian, by which the search keeps the constraints."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._checks.types import Reals
from .constraint import FAR_OFF, Constraint

# The weight of the squared excesses in a small array's first stage.
FIRST_WEIGHT = 2.0
# It grows by this factor after a stage that ends far off some limit.
_GROWTH = 3.0


class Lagrangian(NamedTuple):
    """The term Σ max(λ + w·t²·(excess + offset), 0)²/(2w·t²), for the length of one stage."""

    multipliers: Reals  # λ, one for each constraint
    weight: float  # w
    offsets: Reals  # added to each smoothed excess, so that it is the true one that ends at 0
    tightness: Reals | float = 1.0  # t, of each constraint's `Grip`
    far_off: Reals | float = FAR_OFF  # likewise

    @classmethod
    def first(cls, constraints: Sequence[Constraint], weight: float) -> Self:
        """Before any stage."""
        grips = np.array([constraint.grip for constraint in constraints]).reshape(-1, 3)
        multipliers, tightness, far_off = grips.T
        return cls(multipliers, weight, np.zeros(len(grips)), tightness, far_off)

    def term(self, excess: Reals) -> tuple[float, Reals]:
        """Its value, and its derivative in each excess."""
        weights = self.weight * self.tightness**2
        slopes = np.maximum(self.multipliers + weights * (excess + self.offsets), 0)
        return float(slopes @ (slopes / self.tightness**2)) / (2 * self.weight), slopes

    def updated(self, excess: Reals) -> Self:
        """For the next stage, given the excesses at the end of this one."""
        _, multipliers = self.term(excess)
        is_far_off = (excess + self.offsets > self.far_off).any()
        weight = _GROWTH * self.weight if is_far_off else self.weight
        return self._replace(multipliers=multipliers, weight=weight)
