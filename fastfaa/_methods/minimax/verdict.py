"""An array with its network solved in full, and each limit checked between the search's samples."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._checks.types import Complexes, Reals, no_tick
from ..._model.design import Design, Limit
from ..builds import Builds
from ..interface import Context
from .as_built import AsBuilt, Draws, as_nominal, suppressed_in
from .constraint import Constraint, FinalArray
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
    builds: Builds | None  # if it was checked on draws
    psll_db: float  # as built, if so


class StateLimits:
    """Those of a request in one state. With ``as_checked``, see `Constraint.as_checked`."""

    def __init__(self, context: Context, options: Minimax, as_checked: bool = False) -> None:
        self._far_depth = FarDepth(context.problem, options.far_depth_db)
        self.budget = Budget(context.problem.max_voltage, options.max_port_voltage)
        self.constraints = constraints_of(context.problem, options)
        if as_checked:
            self.constraints = [each.as_checked() or each for each in self.constraints]
        self._confidence = options.confidence
        self._as_built = as_built_in(context, options)

    def verdict(self, array: FinalArray, draws: Draws | None) -> Verdict:
        """Check each. Under errors and with no ``draws``, they are all nominal."""
        as_built = self._as_built
        builds = None
        if as_built and draws:
            builds = as_built.builds(array, draws, any(c.drawn_figure for c in self.constraints))

        def told(limit: Limit, constraint: Constraint | None = None) -> Limit:
            if as_built and draws and builds and constraint and constraint.drawn_figure:
                return as_built.limit(constraint, limit, builds, draws)
            return as_nominal(limit) if as_built else limit

        checked = [(each, told(each.check(array), each)) for each in self.constraints]
        of_far_depth = self._far_depth.check(array)
        listed = [limit for constraint, limit in checked if constraint.is_listed]
        others = map(told, filter(None, [of_far_depth, self.budget.check(array.voltages)]))
        unmet = [each for each, limit in checked if not limit.met]
        advice = [text for each in unmet if (text := each.advice())]
        if builds and any(each.drawn_figure for each in unmet):
            advice.append("smaller errors or a lower confidence would also help")
        psll_db = builds.met_by(self._confidence, "psll_db") if builds else array.metrics.psll_db
        of_constraints = [limit for _, limit in checked]
        limits = (*listed, *others)
        return Verdict(
            array, of_constraints, of_far_depth, limits, "; ".join(advice), builds, psll_db
        )


def as_built_in(context: Context, options: Minimax) -> AsBuilt | None:
    """The checks of a request's errors in one state, if it has any."""
    if options.errors is None:
        return None
    regions = suppressed_in(context.problem, options)
    return AsBuilt(context, options.errors, options.confidence, regions)


# The fresh builds of each design that has been checked on them, while it lives.
_FRESH: "weakref.WeakKeyDictionary[Design, Builds]" = weakref.WeakKeyDictionary()


def checked_afresh(context: Context, design: Design, draws: Draws | None = Draws.FRESH) -> Design:
    """A design with its limits checked in this state: under errors, on those ``draws``."""
    array = FinalArray(context, design.positions, design._radiating_currents, design.voltages)
    verdict = StateLimits(context, design.options).verdict(array, draws)
    if verdict.builds is None:
        return replace(design, limits=verdict.limits)
    built = verdict.builds.metrics(design.options.confidence)
    checked = replace(design, limits=verdict.limits, built_metrics=built)
    _FRESH[checked] = verdict.builds
    return checked


def fresh_builds(design: Design, ratio: float = 1.0) -> Builds:
    """Those of a design with ``built_metrics``, which lies at this frequency."""
    if design not in _FRESH:
        context = Context(design.problem, design.backend, design.grid, no_tick, ratio)
        design = checked_afresh(context, design)
    return _FRESH[design]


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
