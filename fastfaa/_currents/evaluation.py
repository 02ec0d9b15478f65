"""What both routes to the currents are given, and what they return."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._checks.types import Complexes, CurrentSolution, Reals
from .._coupling.network import Network

if TYPE_CHECKING:
    from .._radiation.least_squares import LeastSquares


class FitTerms(NamedTuple):
    """F = floor + ‖A·i − goal‖² + ridge·‖i‖², which the currents minimise under ‖C·i‖ ≤ limit."""

    sums: "LeastSquares"  # of A and the goal
    network: Network  # C
    limit: float  # V_max
    ridge: float  # ρ_i
    floor: float  # the part of the misfit that no currents can lower

    def objective(self, misfit: float, square: float) -> float:
        """F, from ‖A·i − goal‖² and ‖i‖²."""
        return self.floor + (misfit + self.ridge * square)


class Evaluation(NamedTuple):
    """A layout with its exact currents, its reduced objective F, and the gradient of F."""

    positions: Reals
    solution: CurrentSolution
    objective: float
    gradient: Reals


def square(vector: Complexes) -> float:
    """‖vector‖²."""
    return float(np.vdot(vector, vector).real)


def on_the_limit(
    currents: Complexes, voltages: Complexes, multiplier: float, limit: float
) -> CurrentSolution:
    """New arrays, scaled so that an active limit holds to the last digit."""
    norm = math.sqrt(square(voltages))
    scale = limit / norm if multiplier > 0 or norm > limit else 1.0
    return CurrentSolution(scale * currents, scale * voltages, multiplier)
