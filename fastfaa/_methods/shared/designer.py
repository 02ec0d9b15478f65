"""From several problems and a band to the layout that they share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import checks
from ..._checks.errors import warn_the_user
from ..._checks.types import Reals, Tick, no_tick
from ..._model.design import Options, missed
from ..._model.layouts import checked_start
from ..._model.notices import beam_notices
from ..._model.problem import (
    Problem,
    require_free_to_move,
    require_wires_apart,
)
from ..._runtime.progress import Countdown, Progress
from .. import adam
from ..backends import BACKENDS
from ..designer import NO_START, design
from ..interface import Callback, DesignInterrupted, LimitsNotMet, checked_callback
from ..minimax.limits.nulls import nulls_of
from ..minimax.starts import tapered_layout
from ..registry import METHODS, method_of, options_of
from ..states import States, state_name
from .between import Searcher
from .design import SharedDesign
from .sharing import Sharing


def _start_of(states: States, options: Options, given: Reals | None) -> Reals:
    """The user's layout, or a sunflower: it has no grating lobes, whichever way it is steered."""
    problem = states.problems[0]
    moves = problem.max_travel and getattr(options, "iterations", 1)
    for context in states:
        with states.naming(context):
            if given is None:
                require_free_to_move(context.problem, NO_START)
            elif moves:
                require_free_to_move(context.problem, "set max_travel=0")
    if given is not None:
        require_wires_apart(states.contexts[0][0].problem, states.band.ratios[0] * given)
        return given
    if not problem.max_travel:
        warn_the_user(
            "with max_travel=0 and no start, the layout is a sunflower; give yours as start"
        )
    seed = getattr(options, "seed", problem.seed)
    return tapered_layout(problem, np.random.default_rng([seed, 0, 0]))


def _warn_of_beams(problems: Sequence[Problem]) -> None:
    """Of each fault once, with the first state that has it."""
    states: dict[str, str] = {}
    for problem in problems:
        for notice in beam_notices(problem):
            states.setdefault(notice, state_name(problem, 1))
    for notice, state in states.items():
        warn_the_user(f"{notice} (at {state})")


def shared_options(method: object) -> Options:
    """Those of a method that can share a layout."""
    options = options_of(method)
    if options is None or not method_of(method).run_shared:
        names = " or ".join(repr(name) for name, each in METHODS.items() if each.run_shared)
        raise ValueError(
            f"method must be {names} for a shared layout, got {method_of(method).name!r}; use "
            "Adam(iterations=0) with a start to solve the sources of a fixed layout"
        )
    return options


def shared_design(
    sharing: Sharing,
    options: Options,
    start: Reals | None,
    backend: str,
    callback: Callback | None,
    tick: Tick,
) -> SharedDesign:
    """`design_shared`, on checked arguments."""
    adam.require_an_end(options, checked_callback(callback))
    sharing.require_clear_of(nulls_of(options))
    searcher = Searcher(options, backend)
    # With every frequency that may join, so that none is refused after a search.
    states = searcher.states(
        sharing.problems, searcher.tried(sharing.problems[0], sharing.band), tick
    )
    layout = _start_of(states, options, start)
    _warn_of_beams(sharing.problems)
    best = searcher.best(sharing, layout, callback, tick)
    if missed(best.result.limits):
        raise LimitsNotMet(best.result, best.found.advice)
    worst = max(best.result.designs, key=lambda each: each.metrics.psll_db)
    for notice in best.found.notices:
        warn_the_user(notice)
    if own := states.centres[0].notice(worst):
        warn_the_user(f"{own} (at {state_name(worst.problem, 1)})")
    return best.result


def design_shared(
    problems: Problem | Iterable[Problem],
    method: str | Options = "adam",
    *,
    band: tuple[float, float] = (1, 1),
    delays: bool = False,
    max_theta: float | None = None,
    start: ArrayLike | None = None,
    backend: str = "numba",
    callback: Callback | None = None,
    progress: bool = False,
) -> SharedDesign:
    """Design one layout for several beams and a band, with the source voltages of each beam.

    A *state* is one problem at one frequency. `Adam` lowers the sum of the states' misfits, and
    `Minimax` the worst state's peak sidelobe, with every limit held in every state.

    Args:
        problems: They differ only in their beams, as those of `Problem.steered` do. Lengths are in
            wavelengths at the centre frequency.
        method: An `Adam` or a `Minimax`, or its name.
        band: The lowest and the highest frequency, as ratios to the centre's. Each problem has one
            set of source voltages for all of it.
        delays: Whether the beams are steered by true time delay, and so do not squint.
        max_theta: Steer the one problem to all directions up to so many degrees from +z.
        start: Positions, (N, 2), that replace the sunflower. With ``max_travel=0`` they are kept.
        backend, progress: As in `design`.
        callback: As in `design`. Its currents are those of the worst beam for `Minimax`, and a row
            for each beam for `Adam`.

    Raises:
        ValueError: For bad input, data measured at one frequency in a band, or too little memory.
        LimitsNotMet: As in `design`. It names the state.
        DesignInterrupted: On Ctrl-C, with the best `SharedDesign` so far.
    """
    sharing = Sharing.checked(problems, band, delays, max_theta)
    options = shared_options(method)
    if sharing.is_one_state:
        settings: Any = {"backend": backend, "callback": callback, "progress": progress}
        try:
            only = design(sharing.problems[0], method, start=start, **settings)
        except (LimitsNotMet, DesignInterrupted) as stop:
            stop.design = SharedDesign._of([stop.design], sharing.band)
            raise
        return SharedDesign._of([only], sharing.band)
    positions = None if start is None else checked_start(sharing.problems[0], start)
    backend = checks.choice("backend", backend, BACKENDS)
    with Progress(progress) as bar:
        tick: Tick = Countdown(bar) if progress else no_tick
        return shared_design(sharing, options, positions, backend, callback, tick)
