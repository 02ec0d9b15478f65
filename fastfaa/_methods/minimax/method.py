"""Minimax as a `Method`: the best of its starts."""

import contextlib
import warnings
from collections.abc import Generator

from ..._checks.types import Reals
from ..._model.design import Design
from ..._model.metrics_grids import metrics_bytes
from ..._model.problem import Problem
from ..._runtime.workers import on_all_cores
from .. import adam
from ..backends.footprint import estimate
from ..backends.networks import require_free_to_move
from ..interface import (
    SET_UP_EVALUATIONS,
    Callback,
    Context,
    DesignInterrupted,
    LimitsNotMet,
    Method,
)
from .attempts import Attempt, Request, best_of
from .directions import checking_grid
from .limits.far_depth import warn_if_all_are_far
from .notices import notices
from .options import Minimax
from .starts import own_start, require_feed


def _attempts(
    context: Context, request: Request, callback: Callback | None
) -> Generator[tuple[int, Attempt], None, None]:
    """Of each start, in any order. A callback sees them all, so they then run one by one."""
    has_one_result = request.options.feed == "uniform" and not request.can_move
    count = 1 if has_one_result else request.options.starts
    if callback is not None or count == 1:
        yield from ((index, request.run(context, index, callback)) for index in range(count))
        return
    finished = 0
    # The bar counts the starts. Each step of the one that runs here keeps it alive.
    quiet = context.ticking(lambda *_: context.tick("searching from each start", finished, count))
    grids = 2 * metrics_bytes(context.problem, context.metrics_grid.size)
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
        raise DesignInterrupted(best_of(list(finished.values())).design) from None
    best = best_of([finished[index] for index in sorted(finished)])
    if not best.is_met:
        raise LimitsNotMet(best.design, best.advice)
    for notice in notices(context, options, best):
        warnings.warn(notice, stacklevel=4)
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
