"""Minimax as a `Method`: the best of its starts, and what the user should know of it.

Each start has a search that moves the antennas, and then one that holds them. The second stops once
it can no longer win, which spares over half of its steps.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from ..._checks.errors import warn_the_user
from ..._checks.types import Reals, no_tick
from ..._model.design import Design
from ..._model.metrics import Metrics
from ..._model.problem import Problem, require_free_to_move
from ..._model.sampling import sampling_of
from .. import adam
from ..backends.footprint import estimate
from ..interface import (
    SET_UP_EVALUATIONS,
    Callback,
    Context,
    DesignInterrupted,
    Iterate,
    LimitsNotMet,
    Method,
    callback_stops,
)
from ..steering import middle_of, steered_to_each
from .constraint import Constraint
from .directions import checking_grid
from .limits.far_depth import warn_if_all_are_far
from .mask import Budget
from .options import Minimax, constraints_of
from .search import Attempt, Search, final_array
from .starts import own_start, require_feed, start_of

# A taper costs up to about 3 dB of SNR on each axis. A greater loss comes of currents that cancel.
_USUAL_COST_DB = 6.0


def _best_of(attempts: list[Attempt]) -> Attempt:
    """The first of equals. It counts as stopped if any was."""
    best = min(attempts, key=lambda attempt: attempt.rank)
    return dataclasses.replace(best, was_stopped=any(attempt.was_stopped for attempt in attempts))


def _iterate(design: Design) -> Iterate:
    steps = len(design.history) - 1
    return Iterate(steps, design.positions, design.currents, design.multiplier, design.objective)


def _finished(search: Search, callback: Callback | None) -> Attempt:
    try:
        for _ in search.stages():
            if callback is not None:
                so_far = search.attempt()
                if callback_stops(callback, _iterate(so_far.design)):
                    return dataclasses.replace(so_far, was_stopped=True)
        return search.attempt()
    except KeyboardInterrupt:
        raise DesignInterrupted(search.attempt().design) from None


def _better_of(met: Attempt, rival: Search) -> Attempt:
    """The rival is given up as soon as it cannot win."""
    for _ in rival.stages():
        if not met.trails_baseline and rival.floor_db > met.design.metrics.psll_db:
            return met
    return _best_of([met, rival.attempt()])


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
        return _best_of([best, self._moving_and_held(context, as_checked, index, callback)])

    def _moving_and_held(
        self, context: Context, constraints: list[Constraint], index: int, callback: Callback | None
    ) -> Attempt:
        """The better of the two. A moving search can lose its way, or lose by its repair."""

        def search(moving: bool) -> Search:
            start = start_of(context, self.options, self.layout, index, moving)
            return Search(context, self.options, constraints, start, moving, self.baseline)

        if not self.can_move:
            return _finished(search(moving=False), callback)
        moved = _finished(search(moving=True), callback)
        has_nothing_to_vary = self.options.feed == "uniform" and index > 0
        if moved.was_stopped or has_nothing_to_vary:
            return moved
        if not moved.is_met:
            return _best_of([moved, _finished(search(moving=False), callback)])
        try:
            return _better_of(moved, search(moving=False))
        except KeyboardInterrupt:
            raise DesignInterrupted(moved.design) from None


def _steered_snr_db(context: Context, options: Minimax, design: Design) -> float:
    """Of the same layout on the same budget, with currents that only steer."""
    problem = context.problem
    currents = steered_to_each(problem, design.positions, map(middle_of, problem.beams))
    budget = Budget(problem.max_voltage, options.max_port_voltage)
    return final_array(context, budget, design.positions, currents, False).metrics.snr_db


def _notices(context: Context, options: Minimax, attempt: Attempt) -> Iterator[str]:
    """Of the attempt that is returned."""
    design = attempt.design
    for index, null in enumerate(options.nulls):
        if null.theta < null.half_width_theta and null.half_width_phi < 180:
            yield (
                f"nulls[{index}] (theta={null.theta:g}) is a wedge: around theta = 0 it holds only "
                "a slice of the directions; for a cap around the z axis set half_width_phi=inf"
            )
    if attempt.ran_out and not attempt.was_stopped:
        yield (
            f"the search ran out of steps at a PSLL of {design.metrics.psll_db:.1f} dB, and lower "
            f"sidelobes may be possible; allow more than iterations={options.iterations}"
        )
    if options.min_snr_db is None and options.feed != "uniform":
        cost_db = _steered_snr_db(context, options, design) - design.metrics.snr_db
        if cost_db > _USUAL_COST_DB:
            yield (
                f"with no min_snr_db, Minimax gave up {cost_db:.0f} dB of SNR for its sidelobes: "
                f"it has {design.metrics.snr_db:.1f} dB, where plain steering of its layout has "
                f"{design.metrics.snr_db + cost_db:.1f}; set min_snr_db to the least that you need"
            )


def _attempts(
    context: Context, request: Request, callback: Callback | None
) -> Generator[tuple[int, Attempt], None, None]:
    """Of each start, in any order. A callback sees them all, so they then run one by one."""
    has_one_result = request.options.feed == "uniform" and not request.can_move
    count = 1 if has_one_result else request.options.starts
    if callback is not None or count == 1:
        yield from ((index, request.run(context, index, callback)) for index in range(count))
        return
    from ..._runtime.processes import on_all_cores  # loads multiprocessing

    finished = 0
    # The bar counts the starts. Each step of the one that runs here keeps it alive.
    quiet = context.ticking(lambda *_: context.tick("searching from each start", finished, count))
    grids = 2 * sampling_of(context.problem).costs.metrics_bytes(context.metrics_grid.size)
    bytes_each = estimate(context.problem, context.backend_name, selects=False) + grids
    attempts = on_all_cores(
        request,
        count,
        lambda index: request.run(quiet, index, None),
        bytes_each,
        lambda _: quiet.tick("", 0, 0),
    )
    with contextlib.closing(attempts):
        for attempt in attempts:
            finished += 1
            yield attempt


def run(context: Context, start: Reals, options: Minimax, callback: Callback | None) -> Design:
    """A design that meets the request, or else `LimitsNotMet` with the nearest."""
    problem = context.problem
    require_feed(problem, options)
    if problem.max_travel:
        require_free_to_move(problem, "set max_travel=0")
    if options.far_depth_db:
        warn_if_all_are_far(problem, context.metrics_grid)
    baseline = None
    if options.keep_far and options.far_depth_db and options.feed == "free":
        baseline = adam.run(context, start, adam.Adam(), None).metrics
    request = Request(problem, context.backend_name, context.grid, options, start, baseline)

    finished: dict[int, Attempt] = {}
    try:
        with contextlib.closing(_attempts(context, request, callback)) as attempts:
            for index, attempt in attempts:
                finished[index] = attempt
                if attempt.was_stopped:
                    break
    except KeyboardInterrupt:
        if not finished:
            raise
        raise DesignInterrupted(_best_of(list(finished.values())).design) from None
    best = _best_of([finished[index] for index in sorted(finished)])
    if not best.is_met:
        raise LimitsNotMet(best.design, best.advice)
    for notice in _notices(context, options, best):
        warn_the_user(notice)
    return best.design


def _effort(problem: Problem, options: Minimax) -> float:
    """A step factorises nothing, and a start's searches take about as many as its iterations."""
    steps = options.starts * options.iterations
    return (SET_UP_EVALUATIONS + steps) * (3000 + 0.6 * problem.n_antennas**2)


METHOD = Method(
    name="minimax",
    label="minimax",
    run=run,
    options=Minimax,
    own_start=own_start,
    grid=checking_grid,
    effort=_effort,
)
