"""The last step of every route to the currents."""

import math

import numpy as np

from .._checks.types import Complexes, CurrentSolution


def on_the_limit(
    currents: Complexes, voltages: Complexes, multiplier: float, limit: float
) -> CurrentSolution:
    """New arrays, scaled so that an active limit holds to the last digit."""
    norm = math.sqrt(np.vdot(voltages, voltages).real)
    scale = limit / norm if multiplier > 0 or norm > limit else 1.0
    return CurrentSolution(scale * currents, scale * voltages, multiplier)
