"""One start of a request: a search that moves the antennas, and one that holds them."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from ..._checks.types import Reals, no_tick
from ..._model.design import Design
from ..._model.limit import missed
from ..._model.metrics import Metrics
from ..._model.problem import Problem
from ..interface import Callback, Context, DesignInterrupted, Iterate, callback_stops
from .constraint import Constraint
from .options import Minimax, constraints_of
from .search import Search
from .starts import start_of


@dataclass(frozen=True)
class Attempt:
    """What one search gave."""

    design: Design
    trails_baseline: bool  # in its far sidelobes, as `Minimax.keep_far` says
    advice: str  # on the limits that it misses
    ran_out: bool  # of steps, while it was still gaining
    was_stopped: bool = False  # by the callback

    @property
    def is_met(self) -> bool:
        """Whether the design keeps every limit."""
        return not missed(self.design.limits)

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Lower is better. Of two that miss a limit, the nearer is."""
        if not self.is_met:
            return True, False, -min(limit.margin_db for limit in self.design.limits)
        return False, self.trails_baseline, self.design.metrics.psll_db


def best_of(attempts: list[Attempt]) -> Attempt:
    """The first of equals. It counts as stopped if any was."""
    best = min(attempts, key=lambda attempt: attempt.rank)
    return dataclasses.replace(best, was_stopped=any(attempt.was_stopped for attempt in attempts))


def _iterate(design: Design) -> Iterate:
    steps = len(design.history) - 1
    return Iterate(steps, design.positions, design.currents, design.multiplier, design.objective)


@dataclass(frozen=True, eq=False)
class Request:
    """All that the starts share. A worker process is sent it, and calls it with a start's number.

    Attributes:
        layout: That of the first start.
        baseline: The figures whose far sidelobes are to be kept, if any.
    """

    problem: Problem
    backend: str
    grid: int | None
    options: Minimax
    layout: Reals
    baseline: Metrics | None

    @property
    def can_move(self) -> bool:
        """Whether movement can change the pattern."""
        return self.problem.max_travel > 0 and len(self.layout) > 1

    @functools.cached_property
    def _own_context(self) -> Context:
        return Context(self.problem, self.backend, self.grid, no_tick)

    def __call__(self, index: int) -> Attempt:
        """`run`, in a worker."""
        return self.run(self._own_context, index, None)

    def run(self, context: Context, index: int, callback: Callback | None) -> Attempt:
        """The best search of one start."""
        strict = constraints_of(self.problem, self.options)
        best = self._moving_and_held(context, strict, index, callback)
        if best.is_met or best.was_stopped:
            return best
        if self.options.min_snr_db is None:  # a looser search could then give the beams up
            return best
        as_checked = [constraint.as_checked() or constraint for constraint in strict]
        if as_checked == strict:
            return best
        return best_of([best, self._moving_and_held(context, as_checked, index, callback)])

    def _moving_and_held(
        self, context: Context, constraints: list[Constraint], index: int, callback: Callback | None
    ) -> Attempt:
        """The better of the two. A moving search can lose its way, or lose by its repair."""
        search = functools.partial(self._search, context, constraints, index)
        if not self.can_move:
            return self._finished(search(moving=False), callback)
        moved = self._finished(search(moving=True), callback)
        has_nothing_to_vary = self.options.feed == "uniform" and index > 0
        if moved.was_stopped or has_nothing_to_vary:
            return moved
        if not moved.is_met:
            return best_of([moved, self._finished(search(moving=False), callback)])
        try:
            return self._better_of(moved, search(moving=False))
        except KeyboardInterrupt:
            raise DesignInterrupted(moved.design) from None

    def _search(
        self, context: Context, constraints: list[Constraint], index: int, moving: bool
    ) -> Search:
        start = start_of(context, self.options, self.layout, index, moving)
        return Search(context, self.options, constraints, start, moving, self.baseline)

    def _finished(self, search: Search, callback: Callback | None) -> Attempt:
        try:
            for _ in search:
                if callback is not None:
                    so_far = self._attempt(search, was_stopped=True)
                    if callback_stops(callback, _iterate(so_far.design)):
                        return so_far
            return self._attempt(search)
        except KeyboardInterrupt:
            raise DesignInterrupted(self._attempt(search).design) from None

    def _better_of(self, met: Attempt, rival: Search) -> Attempt:
        """The rival is given up as soon as it cannot win."""
        for _ in rival:
            if not met.trails_baseline and rival.floor_db > met.design.metrics.psll_db:
                return met
        return best_of([met, self._attempt(rival)])

    def _attempt(self, search: Search, was_stopped: bool = False) -> Attempt:
        outcome = search.check_limits()
        design = Design(
            problem=self.problem,
            method="minimax",
            options=self.options,
            backend=self.backend,
            positions=outcome.array.positions,
            start=search.anchors.copy(),
            currents=outcome.array.currents,
            voltages=outcome.array.voltages,
            multiplier=0.0,
            objective=search.history[-1],
            history=np.array(search.history),
            metrics=outcome.array.metrics,
            grid=self.grid,
            limits=outcome.limits,
        )
        return Attempt(design, outcome.trails_baseline, outcome.advice, search.ran_out, was_stopped)
