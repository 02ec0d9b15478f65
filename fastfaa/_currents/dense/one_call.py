"""The call of `kernels.currents.evaluation`, on the work spaces of the other engines."""

from typing import Any, NamedTuple

import numpy as np

from ..._checks.types import CurrentSolution, Reals
from ..._coupling.tables import DistanceTables
from ..._radiation.gram import GramTable
from ...kernels.currents import evaluation as kernels
from .solver import Solver

# Up to this many antennas no kernel of an evaluation takes threads, and Python's share counts.
MOST_ANTENNAS = 256


class Evaluated(NamedTuple):
    """One layout."""

    solution: CurrentSolution
    gradient: Reals
    least: float  # of the distances between antennas
    misfit: float  # ‖e‖²
    square: float  # ‖i‖²
    power: float  # Re(bᴴi)


class OneCall:
    """It shares their arrays, and leaves no state that they rely on."""

    def __init__(
        self,
        limit: float,
        ridge: float,
        law: DistanceTables,
        loading: complex,
        table: GramTable,
        field: tuple[Any, Any],
        solver: Solver,
    ) -> None:
        """``field`` has the arrays of a `GridWaves`, and those of the goal."""
        count = len(solver.correlation)
        pairs = law.arrays(loading, count)
        self._work = (
            limit,
            ridge,
            np.empty((2, count)),
            pairs,
            table.arrays,
            *field,
            solver.arrays,
        )

    def __call__(self, positions: Reals, guess: float) -> Evaluated | None:
        """From a ``guess`` at μ. None where the kernel gives up."""
        vectors = np.empty((2, len(positions)), complex)
        gradient = np.empty(positions.shape)
        multiplier, *sums = kernels.evaluate(self._work, positions, guess, vectors, gradient)
        if multiplier == kernels.GIVEN_UP:
            return None
        return Evaluated(CurrentSolution(vectors[0], vectors[1], multiplier), gradient, *sums)
