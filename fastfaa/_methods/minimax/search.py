"""The stages of a minimax search: ever sharper norms, then corrections until the limits hold."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.build_errors import nearest_steps, on_steps
from ..._model.design import Design
from ..._model.layouts import feasible_layout
from ..._model.metrics import Metrics
from ..._model.sampling import sampling_of
from ..._runtime.threads import blas_threads
from ..backends import uses_numba
from ..interface import Context
from ..lbfgs import Trial, descend
from ..states import States, delay_factors, delay_slopes
from ..steering import mean_slope, steered
from .as_built import Draws
from .constraint import DECIBEL, FAR_OFF
from .directions import stage_grid
from .limits.far_depth import FarWeight
from .margins import Risk, sharpest_order
from .mask import Point, SampledMask
from .merit import Lagrangian, Merit, Terms
from .options import Minimax
from .schedule import MOST_CORRECTIONS, Stage, schedule_for
from .starts import Start
from .variables import FEEDS, Feed, FreeFeed, NullPreconditioner, SteppedFeed, Variables
from .verdict import Attempt, Outcome, Rank, StateLimits, Verdict, final_array

# Room to spare is needless once it costs the sidelobes this much, about the norm's own error.
_NEEDLESS_COST = 0.015 * DECIBEL
# A stage ends early if it has gained next to nothing over this many steps.
_WINDOW = 30
# Next to nothing: a fortieth of the norm's own error.
_LEAST_GAIN = 0.0005 * DECIBEL
# The search for a shaped beam, or on a line, crosses plateaus, on which it gains far less.
_LEAST_GAIN_ON_PLATEAUS = _LEAST_GAIN / 20
# A margin beyond this many dB, as an unbounded one, counts as this many.
_WIDEST_MARGIN_DB = 200
# Up to this many antennas, a decomposition of the sidelobes costs less than a stage.
_MOST_PRECONDITIONED = 256
# Sidelobes under this share of the peak's field need it: without it, −100 dB stalls at −88.
_DEEP = 10 ** (-55 / 20)
# Draws may show that a margin for errors is needless, by up to this level.
_MOST_NEEDLESS_MARGIN = 2 * DECIBEL
# If repair fails, it is tried again from these shares of the way back to the start.
_RETREATS = (0, 0.01, 0.1, 0.5)


class _Array(NamedTuple):
    """Where the search is."""

    excitations: Complexes
    positions: Reals
    steps: int  # that led there


class _Tuning(NamedTuple):
    """What one stage hands to the next, beside its array."""

    lagrangian: Lagrangian
    far_weights: list[FarWeight]  # of each state
    margin: float  # by which each limit is aimed at
    sampling_errors: Reals  # how much more excess each check finds than the worst sample has
    steps_allowed: float = 0.0  # by the stages so far; one that ends early leaves its rest
    floors_db: tuple[float, float] = (-math.inf, -math.inf)  # of the last two, by `_floor_db`
    ran_out: bool = False  # as in `Outcome`


def _latest_mask(
    states: States, limits_in: Callable[[Context], StateLimits], risk: Risk | None
) -> Callable[[Stage], SampledMask]:
    """Gives a stage's mask, which serves the next stages too while they take the same grid."""
    masks: dict[int, SampledMask] = {}

    def mask_of(stage: Stage) -> SampledMask:
        size = stage_grid(states.contexts[-1][0].problem, stage.fineness)
        if size not in masks:
            masks.clear()
            budget = limits_in(states.contexts[0][0]).budget
            masks[size] = SampledMask(
                states, lambda context: limits_in(context).constraints, budget, stage.fineness, risk
            )
        return masks[size]

    return mask_of


class Searching(Protocol):
    """A `Search`, or several that follow each other. That class describes the members."""

    @property
    def floor_db(self) -> float: ...

    def attempt(self, draws: Draws | None = ...) -> Attempt: ...

    def stages(self) -> Iterator[None]: ...


class Search:
    """One search. Until it ends, only its `_Array` and its `_Tuning` change, and each as a whole.

    Args:
        limits_in: Gives those of the ``options`` in a state.
        start: The first array, from which the antennas move if they ``can_move``. If the
            ``options`` have ``phase_bits``, it is another search's result, as source voltages.
        baseline: The figures whose far sidelobes are to be kept, as `Minimax.keep_far` says.
    """

    def __init__(
        self,
        states: States,
        options: Minimax,
        limits_in: Callable[[Context], StateLimits],
        start: Start,
        can_move: bool,
        baseline: Metrics | None,
    ) -> None:
        self._states = states
        self._centre = states.centres[0]
        problem = self._centre.problem
        self._options = options
        self._limits_in = limits_in
        constraints = [each for context in states for each in limits_in(context).constraints]
        self._anchors = start.anchors
        self._histories = start.histories or [np.empty(0)] * len(states.centres)
        self._can_move = can_move
        self._feed = FEEDS[options.feed](states)
        self._sets_voltages = self._feed.sets_voltages or bool(options.phase_bits)
        schedule = schedule_for(problem.n_antennas, options.feed, len(states.centres))
        self._schedule = schedule.resumed() if start.histories else schedule
        if options.phase_bits:
            self._schedule = schedule.stepped()
        self._shapes_a_beam = any(each.enforcement.first_multiplier for each in constraints)
        # A beam that keeps its phases as antennas move stays where it is, so they move more freely.
        is_steered = self._feed.sets_voltages or sampling_of(problem).by_regions
        is_steered &= not options.phase_bits
        self._slopes = np.array([*map(mean_slope, states.problems)]) if is_steered else None
        risk = Risk(options.errors, options.confidence) if options.errors else None
        self._mask_of = _latest_mask(states, limits_in, risk)

        variables = Variables(
            start.anchors, start.positions, self._feed_of(start.excitations, 0), self._slopes
        )
        vector = variables.pack(start.excitations, start.positions)
        excitations = variables.unpack(vector)[0] if is_steered else start.excitations
        mask = self._mask_of(self._schedule.moving[0])
        # The peak sidelobe on the samples, as a share of the peak's field. Each step appends one.
        self._sidelobes = [Merit(self._centre, mask, variables, 1).point(vector).sidelobe]
        self._array = _Array(excitations, start.positions, 0)
        self._best: Attempt | None = None  # once its final stages have ended
        self._tuning = _Tuning(
            Lagrangian.first(constraints, self._schedule.first_weight),
            [FarWeight.first(options.far_depth_db, baseline)] * len(mask.states),
            self._schedule.first_margin,
            np.zeros(len(constraints)),
        )

    @property
    def floor_db(self) -> float:
        """A PSLL under which the rest of its stages will not take it, or −inf."""
        # A stage can end far too high while the far sidelobes' weight settles, so two must agree.
        floors_db = self._tuning.floors_db
        return min(floors_db) if self._options.far_depth_db else floors_db[-1]

    def attempt(self, draws: Draws | None = Draws.OF_THE_SEARCH) -> Attempt:
        """The array so far, with each limit checked between the samples of the search."""
        return self._best or self._checked(draws)[0]

    def stages(self) -> Iterator[None]:
        """Run them, with a pause after each."""
        if not (self._can_move or self._feed.variables_each):
            return
        for stage in self._schedule.moving:
            self._run(stage)
            yield
        self._array = self._repaired()
        for stage in self._schedule.settling:
            self._run(stage)
            yield
        if self._schedule.final:
            yield from self._final_stages()

    def _final_stages(self) -> Iterator[None]:
        """They end at the best of their arrays that meets every limit, if any does."""
        met = []
        final = self._schedule.final
        for number, stage in enumerate(final + (self._schedule.correction,) * MOST_CORRECTIONS, 1):
            point = self._run(stage)
            attempt, verdicts = self._checked()
            cost_of_room = self._calibrate(stage, point, verdicts)
            yield
            if not attempt.rank.is_missed:
                met.append(attempt)
            if number < len(final):
                continue
            if attempt.rank.is_missed:
                self._tuning = self._tuning._replace(margin=2 * self._tuning.margin)
            elif not attempt.rank.trails_baseline and cost_of_room < _NEEDLESS_COST:
                break
        self._best = min(met, key=lambda each: each.rank, default=attempt)

    def _run(self, stage: Stage) -> Point:
        """Descend at one order, and tune the weights for the next stage."""
        if not self._can_move:
            stage = stage._replace(stiffness=0.0)
        mask = self._mask_of(stage)
        tuning = self._tuning
        allowed = tuning.steps_allowed + stage.share * self._options.iterations
        steps = self._steps(allowed)
        last_step = self._array.steps + steps
        is_compiled = uses_numba(self._centre.backend_name)
        with blas_threads(0) if is_compiled else contextlib.nullcontext():
            merit, terms, x, first = self._prepared(stage)
            trials = descend(
                functools.partial(merit.evaluate, terms), x, self._centre.backend.two_loop
            )
            point, has_converged = self._follow(first, islice(trials, steps))
        lagrangian = terms.lagrangian.updated(mask.excess(mask.seen(point)))
        floor_db = _floor_db(mask, point, lagrangian) if has_converged else -math.inf
        worst = max(own.sidelobe for own in point.levels)
        self._tuning = tuning._replace(
            lagrangian=lagrangian,
            far_weights=[
                weight.retuned(point.sidelobe, own.far_depth, tuning.margin, worst - own.sidelobe)
                for weight, own in zip(tuning.far_weights, point.levels, strict=True)
            ],
            steps_allowed=allowed,
            floors_db=(tuning.floors_db[-1], floor_db),
            ran_out=not has_converged and self._array.steps == last_step,
        )
        return point

    def _prepared(self, stage: Stage) -> tuple[Merit, Terms, Reals, Point]:
        """A stage's function, and where it begins: as a vector, and with its levels."""
        mask = self._mask_of(stage)
        variables = self._variables(stage, mask)
        merit = Merit(self._centre, mask, variables, stage.order)
        x = variables.pack(self._array.excitations, self._array.positions)
        first = merit.point(x)
        if self._options.errors:
            for frequency in mask.frequencies:
                frequency.hold_port_margins()
            sharpest = sharpest_order(min(own.margin_share for own in first.levels))
            merit = Merit(self._centre, mask, variables, stage.order, sharpest)
            first = merit.point(x)
        return merit, self._terms(stage, mask, first), x, first

    def _steps(self, allowed: float) -> int:
        """The most that this stage may take: at least one, unless none is left at all."""
        taken = self._array.steps
        return min(max(round(allowed) - taken, 1), self._options.iterations - taken)

    def _feed_of(self, excitations: Complexes, stepped: float, free: Feed | None = None) -> Feed:
        """The request's, or another ``free`` one, with that share of any shifters' phases held."""
        bits = self._options.phase_bits
        free = free or self._feed
        return SteppedFeed(free, excitations, bits, stepped) if bits else free

    def _variables(self, stage: Stage, mask: SampledMask) -> Variables:
        excitations, positions, _ = self._array
        if stage.stiffness:
            feed = self._feed_of(excitations, stage.stepped)
            axes = sampling_of(self._centre.problem).axes
            return Variables(self._anchors, None, feed, self._slopes, axes)
        feed = self._feed_of(excitations, stage.stepped, self._preconditioned(stage, mask))
        return Variables(self._anchors, positions, feed)

    def _preconditioned(self, stage: Stage, mask: SampledMask) -> FreeFeed | None:
        """The feed of a stage that holds the layout, if it needs a `NullPreconditioner`."""
        excitations, positions, _ = self._array
        is_stiff = self._shapes_a_beam or self._sidelobes[-1] < _DEEP
        with_sidelobes = is_stiff and len(positions) <= _MOST_PRECONDITIONED
        has_nulls = any(group.depth_db is not None for group in mask.states[0].groups)
        if self._options.feed != "free" or not (with_sidelobes or has_nulls):
            return None
        bits = self._options.phase_bits
        if bits and stage.stepped < 1:  # it would mix the held phases with the others
            return None
        phasors = nearest_steps(excitations, bits) if bits else None
        stiff = mask, positions, self._sidelobes[-1], with_sidelobes, phasors
        return FreeFeed(self._states, NullPreconditioner(*stiff))

    def _terms(self, stage: Stage, mask: SampledMask, first: Point) -> Terms:
        """Those of a stage that begins at this point."""
        tuning = self._tuning
        lagrangian = tuning.lagrangian
        # Each smoothed excess is offset, so that the limit's check just passes.
        smoothing = mask.worst_excess(first) - mask.excess(mask.seen(first))
        offsets = smoothing + tuning.sampling_errors + tuning.margin / lagrangian.tightness
        if stage.stiffness and self._options.feed == "free":
            offsets -= [each.relaxation(self._sidelobes[-1]) for each in mask.constraints]
        # Each antenna's gradient rises with the limits' multipliers.
        multipliers = lagrangian.multipliers.sum()
        stiffness = stage.stiffness * (1 + multipliers) * 100 / self._schedule.stiffness_divisor
        spacing = self._centre.problem.min_spacing + self._schedule.clearance
        return Terms(tuning.far_weights, lagrangian._replace(offsets=offsets), stiffness, spacing)

    def _follow(self, point: Point, trials: Iterator[Trial[Point]]) -> tuple[Point, bool]:
        """Take the steps from a point. Return where they end, and whether they gain no more."""
        has_plateaus = self._shapes_a_beam or sampling_of(self._centre.problem).has_plateaus
        least_gain = _LEAST_GAIN_ON_PLATEAUS if has_plateaus else _LEAST_GAIN
        task = "lowering the sidelobes" if self._can_move else "lowering them with the layout held"
        values: deque[float] = deque(maxlen=_WINDOW)
        for trial in trials:
            point = trial.details
            self._sidelobes.append(point.sidelobe)
            self._array = _Array(point.excitations, point.positions, self._array.steps + 1)
            self._states.tick(task, self._array.steps, self._options.iterations)
            values.append(trial.value)
            if len(values) == _WINDOW and values[0] - trial.value < least_gain:
                return point, True
        return point, False

    def _calibrate(self, stage: Stage, point: Point, verdicts: list[Verdict]) -> float:
        """Learn from the checks of all states by how much the samples err.

        Return the sidelobe level that the array spends on keeping its limits with room to spare.
        """
        margins_db = [limit.margin_db for verdict in verdicts for limit in verdict.of_constraints]
        checked_excess = -DECIBEL * np.clip(margins_db, -_WIDEST_MARGIN_DB, _WIDEST_MARGIN_DB)
        mask = self._mask_of(stage)
        errors = checked_excess - mask.worst_excess(point)
        # The grid's peak may be a sidelobe, and a null must then still lie under the beam's.
        is_drawn = [bool(self._options.errors and each.drawn_figure) for each in mask.constraints]
        least = np.where(is_drawn, -_MOST_NEEDLESS_MARGIN, -FAR_OFF)
        states = zip(self._tuning.far_weights, point.levels, verdicts, strict=True)
        self._tuning = self._tuning._replace(
            sampling_errors=np.maximum(errors, least),
            far_weights=[
                weight.calibrated(own.far_depth, verdict.of_far_depth)
                for weight, own, verdict in states
            ],
        )
        return -float(self._tuning.lagrangian.multipliers @ checked_excess)

    def _repaired(self) -> _Array:
        """The array with its layout within the limits, and its excitations still steered."""
        excitations, rough, steps = self._array
        positions = _within_limits(self._centre, rough, self._anchors)
        if self._slopes is not None:
            excitations = excitations * steered(positions - rough, self._slopes)
        return _Array(on_steps(excitations, self._options.phase_bits), positions, steps)

    def _verdicts(
        self, array: _Array, contexts: list[Context], draws: Draws | None
    ) -> list[Verdict]:
        """On each beam at one frequency."""
        ratio = contexts[0].ratio
        slopes = delay_slopes(self._states.problems, self._states.band, ratio)
        rows = array.excitations * delay_factors(self._centre.problem, array.positions, slopes)
        positions = ratio * array.positions
        verdicts = []
        for context, row in zip(contexts, rows, strict=True):
            limits = self._limits_in(context)
            driven = final_array(context, limits.budget, positions, row, self._sets_voltages)
            verdicts.append(limits.verdict(driven, draws))
        return verdicts

    def _design(self, beam: int, verdict: Verdict, steps: int) -> Design:
        context = self._states.centres[beam]
        array = verdict.array
        return Design(
            problem=context.problem,
            method="minimax",
            options=self._options,
            backend=context.backend_name,
            positions=array.positions,
            start=self._anchors.copy(),
            currents=context.feed_currents(array.currents, array.voltages),
            voltages=array.voltages,
            multiplier=0.0,
            objective=self._sidelobes[steps],
            history=np.append(self._histories[beam], self._sidelobes[: steps + 1]),
            metrics=array.metrics,
            grid=context.grid,
            limits=verdict.limits,
        )

    def _checked(self, draws: Draws | None = Draws.OF_THE_SEARCH) -> tuple[Attempt, list[Verdict]]:
        """`attempt`, with the verdict on each state."""
        states = self._states
        array = self._repaired()
        at = {each[0].ratio: self._verdicts(array, each, draws) for each in states.contexts}
        at_the_centre = at.get(1) or self._verdicts(array, states.centres, None)
        outcomes = []
        for beam, (central, *own) in enumerate(zip(at_the_centre, *at.values(), strict=True)):
            trails = self._tuning.far_weights[0].trails_baseline(central.array.metrics)
            ranks = [Rank.of(each.limits, each.psll_db, trails) for each in own]
            rank, ratio, worst = max(zip(ranks, at, own, strict=True), key=lambda each: each[0])
            advice = worst.advice
            if advice and states.has_band:
                advice = f"narrow the band: at frequency {ratio:g}, {advice}"
            design = self._design(beam, central, array.steps)
            outcomes.append(Outcome(design, rank, advice, self._tuning.ran_out))
        return Attempt(outcomes), [verdict for verdicts in at.values() for verdict in verdicts]


def _floor_db(mask: SampledMask, point: Point, lagrangian: Lagrangian) -> float:
    """A converged stage's PSLL, less all of its norm's error and what the limits' slack costs.

    Sharper norms gain about half of that error.
    """
    slack = np.minimum(mask.worst_excess(point), 0)
    level = 2 * math.log(point.sidelobe) + float(lagrangian.multipliers @ slack)
    return (level - max(own.smoothing_error for own in point.levels)) / DECIBEL


def _within_limits(context: Context, positions: Reals, anchors: Reals) -> Reals:
    """The repaired layout. If repair fails, it retreats toward the anchors."""
    if (positions == anchors).all():
        return anchors
    p = context.problem
    for retreat in _RETREATS:
        nearer = positions + retreat * (anchors - positions)
        repaired = context.repair(nearer, anchors)
        if repaired is not None:
            return repaired
        if math.isinf(p.max_travel):  # the anchors may be nowhere near
            with contextlib.suppress(ValueError):
                return feasible_layout(p, positions)
    return anchors
