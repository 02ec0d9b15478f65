"""Minimax as a `Method`: a search that moves the antennas and, if need be, one that holds them."""

from functools import partial

import numpy as np

from ..._backends.networks import require_free_to_move
from ..._common.types import Reals
from ..._model.design import Design
from ..._model.limit import missed
from ..._model.problem import Problem
from .. import adam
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
from .directions import checking_grid
from .limits.far_depth import warn_if_all_are_far
from .options import Minimax
from .search import Search


def _current_design(context: Context, search: Search, start: Reals, options: Minimax) -> Design:
    outcome = search.check_limits()
    return Design(
        problem=context.problem,
        method="minimax",
        options=options,
        backend=context.backend_name,
        positions=outcome.array.positions,
        start=start.copy(),
        currents=outcome.array.currents,
        voltages=outcome.array.voltages,
        multiplier=0.0,
        objective=search.history[-1],
        history=np.array(search.history),
        metrics=outcome.array.metrics,
        grid=context.grid,
        limits=outcome.limits,
    )


def _iterate(design: Design) -> Iterate:
    steps = len(design.history) - 1
    return Iterate(steps, design.positions, design.currents, design.multiplier, design.objective)


def _least_margin_db(design: Design) -> float:
    return min(limit.margin_db for limit in design.limits)


def run(context: Context, start: Reals, options: Minimax, callback: Callback | None) -> Design:
    """A design that meets the request, or else `LimitsNotMet` with the nearest."""
    problem = context.problem
    if problem.max_travel:
        require_free_to_move(problem, "set max_travel=0")
    if options.far_depth_db:
        warn_if_all_are_far(problem, context.metrics_grid)
    currents = context.model.evaluate(start).solution.currents
    baseline = None
    if options.keep_far and options.far_depth_db:
        baseline = adam.run(context, start, adam.Adam(), None).metrics
    can_move = problem.max_travel > 0 and len(start) > 1

    attempts = []
    for moving in (True, False) if can_move else (False,):  # a moving search can lose its way
        search = Search(context, options, start, currents, moving, baseline)
        current_design = partial(_current_design, context, search, start, options)
        stopped = False
        try:
            for _ in search:
                if callback is not None and callback_stops(callback, _iterate(current_design())):
                    stopped = True
                    break
        except KeyboardInterrupt:
            raise DesignInterrupted(current_design()) from None
        attempt = current_design()
        if not missed(attempt.limits):
            return attempt
        attempts.append(attempt)
        if stopped:
            break
    raise LimitsNotMet(max(attempts, key=_least_margin_db))


def _notice(design: Design) -> str | None:
    if design.metrics.psll_db == 0:
        return "the pattern's peak is a sidelobe, outside every beam"
    return None


def _effort(problem: Problem, options: Minimax) -> float:
    """A step factorises nothing, and the search ends at about two thirds of its iterations."""
    return (SET_UP_EVALUATIONS + options.iterations) * (3000 + 0.6 * problem.n_antennas**2)


METHOD = Method(
    name="minimax",
    label="minimax",
    run=run,
    options=Minimax,
    grid=checking_grid,
    notice=_notice,
    effort=_effort,
)
