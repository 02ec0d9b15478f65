"""Minimax as a `Method`: the best of its starts, and what the user should know of it.

Each start has a search that moves the antennas, and then one that holds them. The second stops once
it can no longer win, which spares over half of its steps.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice

from ..._checks.errors import warn_the_user
from ..._checks.types import Reals, no_tick
from ..._model.band import Band
from ..._model.design import Design, missed
from ..._model.metrics import Metrics
from ..._model.problem import Problem, require_free_to_move
from ..._model.sampling import sampling_of
from ..._model.zones import middle_of
from .. import adam
from ..backends.footprint import estimate
from ..interface import (
    SET_UP_EVALUATIONS,
    Callback,
    Context,
    Iterate,
    LimitsNotMet,
    Method,
    callback_stops,
)
from ..states import Found, Origin, SearchInterrupted, States, of_one_state
from ..steering import steered_to_each
from .as_built import first_order_notice, require_buildable
from .beams import BeamByBeam
from .directions import checking_grid
from .limits.far_depth import warn_if_all_are_far
from .mask import Budget
from .options import Minimax
from .search import Search, Searching
from .starts import Start, own_start, require_feed, start_at, start_of
from .stepping import OntoSteps
from .verdict import Attempt, StateLimits, checked_afresh, final_array, fresh_builds

# A taper costs up to about 3 dB of SNR on each axis. A greater loss comes of currents that cancel.
_USUAL_COST_DB = 6.0


def _best_of(attempts: list[Attempt]) -> Attempt:
    """The first of equals. It counts as stopped if any was."""
    best = min(attempts, key=lambda attempt: attempt.rank)
    return dataclasses.replace(best, was_stopped=any(attempt.was_stopped for attempt in attempts))


def _iterate(design: Design) -> Iterate:
    steps = len(design.history) - 1
    return Iterate(steps, design.positions, design.currents, design.multiplier, design.objective)


def _finished(search: Searching, callback: Callback | None) -> Attempt:
    try:
        for _ in search.stages():
            if callback is not None:
                so_far = search.attempt(None)
                if callback_stops(callback, _iterate(so_far.worst.design)):
                    return dataclasses.replace(so_far, was_stopped=True)
        return search.attempt()
    except KeyboardInterrupt:
        raise SearchInterrupted(search.attempt(None).designs) from None


def _better_of(met: Attempt, rival: Searching) -> Attempt:
    """The rival is given up as soon as it cannot win."""
    for _ in rival.stages():
        if not met.rank.trails_baseline and rival.floor_db > met.rank.level_db:
            return met
    return _best_of([met, rival.attempt()])


@dataclass(frozen=True, eq=False)
class Request:
    """All that the starts share. A worker process is sent it, and calls it with a start's number.

    Attributes:
        origin: Its layout is that of the first start.
        baseline: The figures whose far sidelobes are to be kept, if any.
    """

    problems: list[Problem]
    band: Band
    backend: str
    grid: int | None
    options: Minimax
    origin: Origin
    baseline: Metrics | None

    @property
    def can_move(self) -> bool:
        """Whether movement can change the pattern."""
        problem = self.problems[0]
        return self.origin.may_move and problem.max_travel > 0 and problem.n_antennas > 1

    @functools.cached_property
    def _own_states(self) -> States:
        centres = [Context(each, self.backend, self.grid, no_tick) for each in self.problems]
        return States(centres, self.band)

    def __call__(self, index: int) -> Attempt:
        """`run`, in a worker."""
        return self.run(self._own_states, index, None)

    def run(self, states: States, index: int, callback: Callback | None) -> Attempt:
        """The best search of one start."""
        best = self._moving_and_held(states, False, index, callback)
        if not best.rank.is_missed or best.was_stopped:
            return best
        if self.options.min_snr_db is None:  # a looser search could then give the beams up
            return best
        constraints = StateLimits(states.contexts[0][0], self.options).constraints
        if not any(constraint.as_checked() for constraint in constraints):
            return best
        return _best_of([best, self._moving_and_held(states, True, index, callback)])

    def _moving_and_held(
        self, states: States, as_checked: bool, index: int, callback: Callback | None
    ) -> Attempt:
        """The better of the two. A moving search can lose its way, or lose by its repair."""
        options, origin = self.options, self.origin

        @functools.cache
        def limits_in(context: Context) -> StateLimits:
            with states.naming(context):
                return StateLimits(context, options, as_checked)

        def search_of(own: States, start: Start, moving: bool) -> Searching:
            def under(request: Minimax, start: Start) -> Search:
                return Search(own, request, limits_in, start, moving, self.baseline)

            if not options.phase_bits:
                return under(options, start)
            free = under(dataclasses.replace(options, phase_bits=None), start)
            return OntoSteps(free, functools.partial(under, options), options.phase_bits)

        def search(moving: bool) -> Searching:
            if origin.earlier:
                start = start_at(states, options, origin.earlier)
            else:
                start = start_of(states, options, origin.layout, index, moving)
            if len(states.centres) > 1:
                return BeamByBeam(search_of, options, states, start, moving)
            return search_of(states, start, moving)

        if not self.can_move:
            return _finished(search(moving=False), callback)
        moved = _finished(search(moving=True), callback)
        has_nothing_to_vary = options.feed == "uniform" and index > 0
        if moved.was_stopped or has_nothing_to_vary:
            return moved
        if moved.rank.is_missed:
            return _best_of([moved, _finished(search(moving=False), callback)])
        try:
            return _better_of(moved, search(moving=False))
        except KeyboardInterrupt:
            raise SearchInterrupted(moved.designs) from None


def _steered_snr_db(context: Context, options: Minimax, design: Design) -> float:
    """Of the same layout on the same budget, with currents that only steer."""
    problem = context.problem
    currents = steered_to_each(problem, design.positions, map(middle_of, problem.beams))
    budget = Budget(problem.max_voltage, options.max_port_voltage)
    return final_array(context, budget, design.positions, currents, False).metrics.snr_db


def _notices(states: States, options: Minimax, attempt: Attempt) -> Iterator[str]:
    """Of the attempt that is returned."""
    for index, null in enumerate(options.nulls):
        if null.theta < null.half_width_theta and null.half_width_phi < 180:
            yield (
                f"nulls[{index}] (theta={null.theta:g}) is a wedge: around theta = 0 it holds only "
                "a slice of the directions; for a cap around the z axis set half_width_phi=inf"
            )
    if attempt.worst.ran_out and not attempt.was_stopped:
        level = f"{attempt.rank.level_db:.1f} dB{' as built' if options.errors else ''}"
        yield (
            f"the search ran out of steps at a PSLL of {level}, and lower sidelobes may be "
            f"possible; allow more than iterations={options.iterations}"
        )
    if options.min_snr_db is None and options.feed != "uniform":
        pairs = zip(states.centres, attempt.designs, strict=True)
        snrs = [
            (own.metrics.snr_db, _steered_snr_db(centre, options, own)) for centre, own in pairs
        ]
        snr_db, steered_db = max(snrs, key=lambda pair: pair[1] - pair[0])
        if steered_db - snr_db > _USUAL_COST_DB:
            yield (
                f"with no min_snr_db, Minimax gave up {steered_db - snr_db:.0f} dB of SNR for its "
                f"sidelobes: it has {snr_db:.1f} dB, where plain steering of its layout has "
                f"{steered_db:.1f}; set min_snr_db to the least that you need"
            )


def _attempts(
    states: States, request: Request, callback: Callback | None
) -> Generator[tuple[int, Attempt], None, None]:
    """Of each start, in any order. A callback sees them all, so they then run one by one."""
    has_one_result = request.options.feed == "uniform" and not request.can_move
    count = 1 if has_one_result or request.origin.earlier else request.options.starts
    if callback is not None or count == 1:
        yield from ((index, request.run(states, index, callback)) for index in range(count))
        return
    from ..._runtime.processes import on_all_cores  # loads multiprocessing

    finished = 0
    # The bar counts the starts. Each step of the one that runs here keeps it alive.
    quiet = states.ticking(lambda *_: states.tick("searching from each start", finished, count))
    bytes_each = sum(
        estimate(context.problem, context.backend_name, selects=False)
        + 2 * sampling_of(context.problem).costs.metrics_bytes(context.metrics_grid.size)
        for context in states
    )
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


def _as_built(states: States, designs: list[Design]) -> tuple[list[Design], list[str]]:
    """The designs with their figures on fresh draws, and any notice of those."""
    try:
        checked = list(map(checked_afresh, states.centres, designs))
    except KeyboardInterrupt:
        raise SearchInterrupted(designs) from None
    of_model = filter(None, map(first_order_notice, checked))
    of_wires = filter(None, (fresh_builds(design).notice for design in checked))
    return checked, [*islice(of_model, 1), *islice(of_wires, 1)]


def run_shared(
    states: States,
    origin: Origin,
    options: Minimax,
    callback: Callback | None,
    baseline: Metrics | None = None,
) -> Found:
    """The designs that meet the request in every state, or else the nearest."""
    for problem in states.problems:
        require_feed(problem, options)
    if options.errors:
        for context in states:
            with states.naming(context):
                require_buildable(context, options.errors)
    first = states.centres[0]
    if options.far_depth_db:
        warn_if_all_are_far(first.problem, first.metrics_grid)
    own = states.problems, states.band, first.backend_name, first.grid
    request = Request(*own, options, origin, baseline)

    finished: dict[int, Attempt] = {}
    try:
        with contextlib.closing(_attempts(states, request, callback)) as attempts:
            for index, attempt in attempts:
                finished[index] = attempt
                if attempt.was_stopped:
                    break
    except KeyboardInterrupt:
        if not finished:
            raise
        raise SearchInterrupted(_best_of(list(finished.values())).designs) from None
    best = _best_of([finished[index] for index in sorted(finished)])
    notices = [] if best.rank.is_missed else list(_notices(states, options, best))
    designs = best.designs
    if options.errors:
        designs, of_builds = _as_built(states, designs)
        notices += of_builds
    return Found(designs, best.was_stopped, best.worst.advice, notices)


def run(context: Context, start: Reals, options: Minimax, callback: Callback | None) -> Design:
    """A design that meets the request, or else `LimitsNotMet` with the nearest."""
    if context.problem.max_travel:
        require_free_to_move(context.problem, "set max_travel=0")
    baseline = None
    if options.keep_far and options.far_depth_db and options.feed == "free":
        baseline = adam.run(context, start, adam.Adam(), None).metrics
    with of_one_state():
        found = run_shared(States([context], Band()), Origin(start), options, callback, baseline)
    (design,) = found.designs
    if missed(design.limits):
        raise LimitsNotMet(design, found.advice)
    for notice in found.notices:
        warn_the_user(notice)
    return design


def _effort(problem: Problem, options: Minimax) -> float:
    """A step factorises nothing, and a start's searches take about as many as its iterations."""
    steps = options.starts * options.iterations
    return (SET_UP_EVALUATIONS + steps) * (3000 + 0.6 * problem.n_antennas**2)


METHOD = Method(
    name="minimax",
    label="minimax",
    run=run,
    run_shared=run_shared,
    options=Minimax,
    own_start=own_start,
    grid=checking_grid,
    effort=_effort,
)
