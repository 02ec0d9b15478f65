"""One start of a request: a search that moves the antennas, and one that holds them."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._common.types import Reals, no_tick
from ..._model.design import Design
from ..._model.limit import missed
from ..._model.metrics import Metrics
from ..._model.problem import Problem
from ..interface import Callback, Context, DesignInterrupted, Iterate, callback_stops
from .options import Minimax
from .search import Search
from .starts import start_of


@dataclass(frozen=True)
class Attempt:
    """What one search gave."""

    design: Design
    trails_baseline: bool  # in its far sidelobes, as `Minimax.keep_far` says
    advice: str  # on the limits that it misses
    was_stopped: bool = False  # by the callback

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Lower is better. Of two that miss a limit, the nearer is."""
        if missed(self.design.limits):
            return True, False, -min(limit.margin_db for limit in self.design.limits)
        return False, self.trails_baseline, self.design.metrics.psll_db


def best_of(attempts: list[Attempt]) -> Attempt:
    """The first of equals."""
    return min(attempts, key=lambda attempt: attempt.rank)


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
        """The better search of one start. A moving one can lose its way, or lose by its repair."""
        attempts = []
        if self.can_move:
            attempts.append(self._search(context, index, True, callback))
        has_nothing_to_vary = self.options.feed == "uniform" and index > 0
        if attempts and (attempts[0].was_stopped or has_nothing_to_vary):
            return attempts[0]
        has_succeeded = attempts and not missed(attempts[0].design.limits)
        try:
            attempts.append(
                self._search(context, index, False, None if has_succeeded else callback)
            )
        except DesignInterrupted:
            if has_succeeded:
                raise DesignInterrupted(attempts[0].design) from None
            raise
        return best_of(attempts)

    def _search(
        self, context: Context, index: int, moving: bool, callback: Callback | None
    ) -> Attempt:
        start = start_of(context, self.options, self.layout, index, moving)
        search = Search(context, self.options, start, moving, self.baseline)
        try:
            for _ in search:
                if callback is not None:
                    so_far = self._attempt(search, start.anchors, was_stopped=True)
                    if callback_stops(callback, _iterate(so_far.design)):
                        return so_far
            return self._attempt(search, start.anchors)
        except KeyboardInterrupt:
            raise DesignInterrupted(self._attempt(search, start.anchors).design) from None

    def _attempt(self, search: Search, anchors: Reals, was_stopped: bool = False) -> Attempt:
        outcome = search.check_limits()
        design = Design(
            problem=self.problem,
            method="minimax",
            options=self.options,
            backend=self.backend,
            positions=outcome.array.positions,
            start=anchors.copy(),
            currents=outcome.array.currents,
            voltages=outcome.array.voltages,
            multiplier=0.0,
            objective=search.history[-1],
            history=np.array(search.history),
            metrics=outcome.array.metrics,
            grid=self.grid,
            limits=outcome.limits,
        )
        return Attempt(design, outcome.trails_baseline, outcome.advice, was_stopped)
