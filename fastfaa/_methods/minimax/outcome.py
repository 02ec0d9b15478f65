"""An array as the user will get it, and what became of each limit."""

from collections.abc import Sequence

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.limit import Limit
from ..interface import Context
from .budget import Budget
from .constraint import Constraint, FinalArray
from .limits.far_depth import FarDepth


def final_array(
    context: Context, budget: Budget, positions: Reals, excitations: Complexes, are_voltages: bool
) -> FinalArray:
    """The array with its network solved in full, and driven as strongly as the budget allows."""
    network = context.backend.network_of(context.problem, positions)
    if are_voltages:
        voltages = excitations
        everywhere = np.ones(len(voltages), bool)
        currents = network.currents(voltages, everywhere, np.zeros(len(voltages), complex))
    else:
        currents = excitations
        voltages = network.voltages(currents)
    scale = budget.scale(voltages)
    driven = (positions, scale * currents, scale * voltages)
    return FinalArray(context.problem, context.backend, context.metrics_grid, *driven)


class Outcome:
    """An array that keeps the paper's limits, with each of the request's checked.

    Attributes:
        array: As given.
        of_constraints: A result for each constraint, listed or not.
        of_far_depth: That of ``far_depth_db``, if one was asked for.
        limits: As the design lists them.
        trails_baseline: Whether its far sidelobes are still above those that are to be kept.
        advice: What the constraints that it misses have to say.
    """

    def __init__(
        self,
        array: FinalArray,
        constraints: Sequence[Constraint],
        far_depth: FarDepth,
        budget: Budget,
    ) -> None:
        self.array = array
        self.of_constraints = [constraint.check(array) for constraint in constraints]
        self.of_far_depth = far_depth.check(array)
        checked = list(zip(constraints, self.of_constraints, strict=True))
        listed = [limit for constraint, limit in checked if constraint.is_listed]
        others = [self.of_far_depth, budget.check(array.voltages)]
        self.limits: tuple[Limit, ...] = (*listed, *filter(None, others))
        self.trails_baseline = far_depth.trails_baseline(array.metrics)
        advice = (constraint.advice() for constraint, limit in checked if not limit.met)
        self.advice = "; ".join(filter(None, advice))
