"""How strongly an array may be driven: by ``max_voltage``, and by ``max_port_voltage`` if given.

The search's currents have an arbitrary scale, and count as scaled up until one of the two is met.
So neither can be broken, and a low one shows as an SNR that is harder to reach.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes
from ..._model.limit import Limit
from ..._model.metrics import decibels
from .constraint import smooth_maximum, upper_limit

# The largest source stays this far under its limit, so that rounding never puts it over.
_ROUNDING = 1 - 1e-12


class Use(NamedTuple):
    """The level of the ‖v_s‖² that would take as much of the budget, with its derivatives."""

    level: float
    in_source_level: float  # in the level of ‖v_s‖² itself
    in_voltages: Complexes | None


class Budget(NamedTuple):
    """Volts: of the norm of all sources, and of any one."""

    whole: float
    port: float | None = None

    def use(self, voltages: Complexes, source_power: float, order: float) -> Use:
        """Of these sources, whose ‖v_s‖² is given, with the p of the smoothing."""
        if self.port is None:
            return Use(math.log(source_power), 1.0, None)
        weight = (self.whole / self.port) ** 2
        powers = np.append(weight * np.abs(voltages) ** 2, source_power)
        level, slopes = smooth_maximum(powers, order)
        return Use(level, slopes[-1] * source_power, 2 * weight * slopes[:-1] * voltages)

    def scale(self, voltages: Complexes) -> float:
        """The largest factor that these sources can take."""
        scale = self.whole / float(np.linalg.norm(voltages))
        if self.port is None:
            return scale
        return min(scale, _ROUNDING * self.port / float(np.abs(voltages).max()))

    def check(self, voltages: Complexes) -> Limit | None:
        """The limit on one port as the user is told it, if there is one."""
        if self.port is None:
            return None
        levels = 2 * decibels(self.port), 2 * decibels(float(np.abs(voltages).max()))
        return dataclasses.replace(upper_limit("largest source voltage", *levels), unit="V")
