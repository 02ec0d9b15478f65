"""An array with its network solved in full, and each limit checked between the search's samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..._checks.types import Complexes, Reals
from ..._model.design import Design, Limit
from ..interface import Context
from .constraint import FinalArray
from .limits.far_depth import FarDepth
from .mask import Budget
from .options import Minimax, constraints_of


def final_array(
    context: Context, budget: Budget, positions: Reals, excitations: Complexes, are_voltages: bool
) -> FinalArray:
    """The array with its network solved in full, and driven as strongly as the budget allows."""
    if are_voltages:
        voltages = excitations
        currents = context.currents_of(positions, voltages)
    else:
        currents = excitations
        voltages = context.backend.layout_network(context.problem, positions).voltages(currents)
    scale = budget.scale(voltages)
    return FinalArray(context, positions, scale * currents, scale * voltages)


class Verdict(NamedTuple):
    """On an array in one state."""

    array: FinalArray
    of_constraints: list[Limit]  # listed or not
    of_far_depth: Limit | None
    limits: tuple[Limit, ...]  # as the user is told them
    advice: str  # on those that it misses


class StateLimits:
    """Those of a request in one state. With ``as_checked``, see `Constraint.as_checked`."""

    def __init__(self, context: Context, options: Minimax, as_checked: bool = False) -> None:
        self._far_depth = FarDepth(context.problem, options.far_depth_db)
        self.budget = Budget(context.problem.max_voltage, options.max_port_voltage)
        self.constraints = constraints_of(context.problem, options)
        if as_checked:
            self.constraints = [each.as_checked() or each for each in self.constraints]

    def verdict(self, array: FinalArray) -> Verdict:
        """Check each."""
        of_constraints = [constraint.check(array) for constraint in self.constraints]
        of_far_depth = self._far_depth.check(array)
        checked = list(zip(self.constraints, of_constraints, strict=True))
        listed = [limit for constraint, limit in checked if constraint.is_listed]
        others = filter(None, [of_far_depth, self.budget.check(array.voltages)])
        advice = filter(None, (each.advice() for each, limit in checked if not limit.met))
        return Verdict(array, of_constraints, of_far_depth, (*listed, *others), "; ".join(advice))


class Rank(NamedTuple):
    """Lower is better. Of two that miss a limit, the nearer is."""

    is_missed: bool
    trails_baseline: bool  # in its far sidelobes, as `Minimax.keep_far` says
    level_db: float  # the PSLL, or by how much the worst limit is missed

    @classmethod
    def of(cls, limits: Iterable[Limit], psll_db: float, trails_baseline: bool = False) -> "Rank":
        """Of one state."""
        margin_db = min((limit.margin_db for limit in limits), default=0.0)
        return (
            cls(False, trails_baseline, psll_db) if margin_db >= 0 else cls(True, False, -margin_db)
        )


class Outcome(NamedTuple):
    """What a search gave one beam."""

    design: Design  # at the centre frequency
    rank: Rank  # of its worst state
    advice: str  # on the limits that this state misses
    ran_out: bool  # of steps, while the latest stage was still gaining


@dataclass(frozen=True)
class Attempt:
    """What one search gave."""

    outcomes: list[Outcome]
    was_stopped: bool = False  # by the callback

    @property
    def designs(self) -> list[Design]:
        """Of each beam."""
        return [outcome.design for outcome in self.outcomes]

    @property
    def worst(self) -> Outcome:
        """The first of equals."""
        return max(self.outcomes, key=lambda outcome: outcome.rank)

    @property
    def rank(self) -> Rank:
        """That of its worst state."""
        return self.worst.rank
