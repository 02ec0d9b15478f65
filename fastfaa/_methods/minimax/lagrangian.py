"""The augmented Lagrangian, by which the search keeps the constraints."""

from typing import NamedTuple, Self

import numpy as np

from ..._common.types import Reals
from .units import DECIBEL

# The weight of the squared excesses in a small array's first stage.
FIRST_WEIGHT = 2.0
# A stage that ends further than this from some limit has too little weight.
FAR_OFF = 0.1 * DECIBEL
# The weight then grows by this factor.
_GROWTH = 3.0


class Lagrangian(NamedTuple):
    """The term Σ max(λ + w·(excess + offset), 0)²/(2w), for the length of one stage."""

    multipliers: Reals  # λ, one for each constraint
    weight: float  # w
    offsets: Reals  # added to each smoothed excess, so that it is the true one that ends at 0

    @classmethod
    def first(cls, count: int, weight: float = FIRST_WEIGHT) -> Self:
        """Before any stage, for ``count`` constraints."""
        return cls(np.zeros(count), weight, np.zeros(count))

    def term(self, excess: Reals) -> tuple[float, Reals]:
        """Its value, and its derivative in each excess."""
        slopes = np.maximum(self.multipliers + self.weight * (excess + self.offsets), 0)
        return float(slopes @ slopes) / (2 * self.weight), slopes

    def updated(self, excess: Reals) -> Self:
        """For the next stage, given the excesses at the end of this one."""
        _, multipliers = self.term(excess)
        is_far_off = (excess + self.offsets > FAR_OFF).any()
        weight = _GROWTH * self.weight if is_far_off else self.weight
        return self._replace(multipliers=multipliers, weight=weight)
