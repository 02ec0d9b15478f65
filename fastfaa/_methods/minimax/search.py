"""The stages of a minimax search: ever sharper norms, then corrections until the limits hold."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.design import Design, Limit, missed
from ..._model.layouts import feasible_layout
from ..._model.metrics import Metrics
from ..._model.sampling import sampling_of
from ..._runtime.threads import blas_threads
from ..backends import uses_numba
from ..interface import Context
from ..steering import mean_slope, steered
from .constraint import DECIBEL, FAR_OFF, Constraint, FinalArray
from .directions import stage_grid
from .lbfgs import Trial, descend
from .limits.far_depth import FarDepth, FarWeight
from .mask import Budget, Point, SampledMask
from .merit import Lagrangian, Merit, Terms
from .options import Minimax
from .schedule import MOST_CORRECTIONS, Stage, schedule_for
from .starts import Start
from .variables import FEEDS, FreeFeed, NullPreconditioner, Variables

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
# If repair fails, it is tried again from these shares of the way back to the start.
_RETREATS = (0, 0.01, 0.1, 0.5)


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


@dataclass(frozen=True)
class Attempt:
    """What one search gave."""

    design: Design
    trails_baseline: bool  # in its far sidelobes, as `Minimax.keep_far` says
    advice: str  # on the limits that it misses
    ran_out: bool  # of steps, while its latest stage was still gaining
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


class _Array(NamedTuple):
    """Where the search is."""

    excitations: Complexes
    positions: Reals
    steps: int  # that led there


class _Tuning(NamedTuple):
    """What one stage hands to the next, beside its array."""

    lagrangian: Lagrangian
    far_weight: FarWeight
    margin: float  # by which each limit is aimed at
    sampling_errors: Reals  # how much more excess each check finds than the worst sample has
    steps_allowed: float = 0.0  # by the stages so far; one that ends early leaves its rest
    floors_db: tuple[float, float] = (-math.inf, -math.inf)  # of the last two, by `_floor_db`
    ran_out: bool = False  # as in `Attempt`


class Search:
    """One search. Only its `_Array` and its `_Tuning` change, and each is replaced whole.

    Args:
        constraints: Those of the ``options``.
        start: The first array, from which the antennas move if they ``can_move``.
        baseline: The figures whose far sidelobes are to be kept, as `Minimax.keep_far` says.
    """

    def __init__(
        self,
        context: Context,
        options: Minimax,
        constraints: Sequence[Constraint],
        start: Start,
        can_move: bool,
        baseline: Metrics | None,
    ) -> None:
        problem = context.problem
        self._context = context
        self._options = options
        self._constraints = constraints
        self._anchors = start.anchors
        self._can_move = can_move
        self._feed = FEEDS[options.feed]()
        self._schedule = schedule_for(problem.n_antennas, options.feed)
        self._budget = Budget(problem.max_voltage, options.max_port_voltage)
        self._far_depth = FarDepth(problem, options.far_depth_db)
        self._shapes_a_beam = any(each.enforcement.first_multiplier for each in constraints)
        # A beam that keeps its phases as antennas move stays where it is, so they move more freely.
        is_steered = self._feed.sets_voltages or sampling_of(problem).by_regions
        self._slope = mean_slope(problem) if is_steered else None
        mask_on = functools.partial(SampledMask, context, constraints, self._budget)
        self._mask_on = functools.lru_cache(1)(mask_on)

        variables = Variables(start.anchors, start.positions, self._feed, self._slope)
        vector = variables.pack(start.excitations, start.positions)
        excitations = variables.unpack(vector)[0] if is_steered else start.excitations
        mask = self._mask_of(self._schedule.moving[0])
        # The peak sidelobe on the samples, as a share of the peak's field. Each step appends one.
        self._sidelobes = [Merit(problem, mask, variables, 1).point(vector).sidelobe]
        self._array = _Array(excitations, start.positions, 0)
        self._tuning = _Tuning(
            Lagrangian.first(constraints, self._schedule.first_weight),
            FarWeight.first(options.far_depth_db, baseline),
            self._schedule.first_margin,
            np.zeros(len(constraints)),
        )

    @property
    def floor_db(self) -> float:
        """A PSLL under which the rest of its stages will not take it, or −inf."""
        # A stage can end far too high while the far sidelobes' weight settles, so two must agree.
        floors_db = self._tuning.floors_db
        return min(floors_db) if self._options.far_depth_db else floors_db[-1]

    def attempt(self) -> Attempt:
        """The array so far, with each limit checked between the samples of the search."""
        return self._checked()[0]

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
        yield from self._final_stages()

    def _final_stages(self) -> Iterator[None]:
        """They end at the best of their arrays that meets every limit, if any does."""
        ranked = []
        final = self._schedule.final
        for number, stage in enumerate(final + (self._schedule.correction,) * MOST_CORRECTIONS, 1):
            point = self._run(stage)
            attempt, of_constraints, of_far_depth = self._checked()
            cost_of_room = self._calibrate(stage, point, of_constraints, of_far_depth)
            yield
            if attempt.is_met:
                ranked.append((attempt.rank, self._array))
            if number < len(final):
                continue
            if not attempt.is_met:
                self._tuning = self._tuning._replace(margin=2 * self._tuning.margin)
            elif not attempt.trails_baseline and cost_of_room < _NEEDLESS_COST:
                break
        if ranked:
            _, self._array = min(ranked, key=lambda pair: pair[0])

    def _mask_of(self, stage: Stage) -> SampledMask:
        return self._mask_on(stage_grid(self._context.problem, stage.fineness))

    def _run(self, stage: Stage) -> Point:
        """Descend at one order, and tune the weights for the next stage."""
        if not self._can_move:
            stage = stage._replace(stiffness=0.0)
        mask = self._mask_of(stage)
        tuning = self._tuning
        allowed = tuning.steps_allowed + stage.share * self._options.iterations
        steps = self._steps(allowed)
        last_step = self._array.steps + steps
        is_compiled = uses_numba(self._context.backend_name)
        with blas_threads(0) if is_compiled else contextlib.nullcontext():
            variables = self._variables(stage, mask)
            merit = Merit(self._context.problem, mask, variables, stage.order)
            x = variables.pack(self._array.excitations, self._array.positions)
            first = merit.point(x)
            terms = self._terms(stage, mask, first)
            trials = descend(functools.partial(merit.evaluate, terms), x, mask.engine.two_loop)
            point, has_converged = self._follow(first, islice(trials, steps))
        lagrangian = terms.lagrangian.updated(mask.excess(mask.states(point)))
        floor_db = _floor_db(mask, point, lagrangian) if has_converged else -math.inf
        self._tuning = tuning._replace(
            lagrangian=lagrangian,
            far_weight=tuning.far_weight.retuned(point.sidelobe, point.far_depth, tuning.margin),
            steps_allowed=allowed,
            floors_db=(tuning.floors_db[-1], floor_db),
            ran_out=not has_converged and self._array.steps == last_step,
        )
        return point

    def _steps(self, allowed: float) -> int:
        """The most that this stage may take: at least one, unless none is left at all."""
        taken = self._array.steps
        return min(max(round(allowed) - taken, 1), self._options.iterations - taken)

    def _variables(self, stage: Stage, mask: SampledMask) -> Variables:
        problem = self._context.problem
        positions = self._array.positions
        if stage.stiffness:
            axes = sampling_of(problem).axes
            return Variables(self._anchors, None, self._feed, self._slope, axes)
        if self._feed.sets_voltages:
            return Variables(self._anchors, positions, self._feed)
        preconditioner = None
        is_stiff = self._shapes_a_beam or self._sidelobes[-1] < _DEEP
        with_sidelobes = is_stiff and problem.n_antennas <= _MOST_PRECONDITIONED
        if with_sidelobes or any(group.depth_db is not None for group in mask.groups):
            array = (problem, positions, self._sidelobes[-1])
            preconditioner = NullPreconditioner(mask, *array, with_sidelobes)
        return Variables(self._anchors, positions, FreeFeed(preconditioner))

    def _terms(self, stage: Stage, mask: SampledMask, first: Point) -> Terms:
        """Those of a stage that begins at this point."""
        tuning = self._tuning
        lagrangian = tuning.lagrangian
        # Each smoothed excess is offset, so that the limit's check just passes.
        smoothing = mask.worst_excess(first) - mask.excess(mask.states(first))
        offsets = smoothing + tuning.sampling_errors + tuning.margin / lagrangian.tightness
        if stage.stiffness and not self._feed.sets_voltages:
            offsets -= [each.relaxation(self._sidelobes[-1]) for each in self._constraints]
        # Each antenna's gradient rises with the limits' multipliers.
        multipliers = lagrangian.multipliers.sum()
        stiffness = stage.stiffness * (1 + multipliers) * 100 / self._schedule.stiffness_divisor
        spacing = self._context.problem.min_spacing + self._schedule.clearance
        return Terms(tuning.far_weight, lagrangian._replace(offsets=offsets), stiffness, spacing)

    def _follow(self, point: Point, trials: Iterator[Trial[Point]]) -> tuple[Point, bool]:
        """Take the steps from a point. Return where they end, and whether they gain no more."""
        has_plateaus = self._shapes_a_beam or sampling_of(self._context.problem).has_plateaus
        least_gain = _LEAST_GAIN_ON_PLATEAUS if has_plateaus else _LEAST_GAIN
        task = "lowering the sidelobes" if self._can_move else "lowering them with the layout held"
        values: deque[float] = deque(maxlen=_WINDOW)
        for trial in trials:
            point = trial.details
            self._sidelobes.append(point.sidelobe)
            self._array = _Array(point.excitations, point.positions, self._array.steps + 1)
            self._context.tick(task, self._array.steps, self._options.iterations)
            values.append(trial.value)
            if len(values) == _WINDOW and values[0] - trial.value < least_gain:
                return point, True
        return point, False

    def _calibrate(
        self, stage: Stage, point: Point, of_constraints: list[Limit], of_far_depth: Limit | None
    ) -> float:
        """Learn from the checks by how much the samples err.

        Return the sidelobe level that the array spends on keeping its limits with room to spare.
        """
        margins_db = [limit.margin_db for limit in of_constraints]
        checked_excess = -DECIBEL * np.clip(margins_db, -_WIDEST_MARGIN_DB, _WIDEST_MARGIN_DB)
        # The grid's peak may be a sidelobe, and a null must then still lie under the beam's.
        errors = checked_excess - self._mask_of(stage).worst_excess(point)
        self._tuning = self._tuning._replace(
            sampling_errors=np.maximum(errors, -FAR_OFF),
            far_weight=self._tuning.far_weight.calibrated(point.far_depth, of_far_depth),
        )
        return -float(self._tuning.lagrangian.multipliers @ checked_excess)

    def _repaired(self) -> _Array:
        """The array with its layout within the limits, and its excitations still steered."""
        excitations, rough, steps = self._array
        positions = _within_limits(self._context, rough, self._anchors)
        if self._slope is not None:
            excitations = excitations * steered(positions - rough, self._slope)
        return _Array(excitations, positions, steps)

    def _checked(self) -> tuple[Attempt, list[Limit], Limit | None]:
        """`attempt`, with the check of each constraint, listed or not, and of the far depth."""
        context = self._context
        excitations, positions, steps = self._repaired()
        array = final_array(context, self._budget, positions, excitations, self._feed.sets_voltages)
        of_constraints = [constraint.check(array) for constraint in self._constraints]
        of_far_depth = self._far_depth.check(array)
        checked = list(zip(self._constraints, of_constraints, strict=True))
        listed = [limit for constraint, limit in checked if constraint.is_listed]
        others = filter(None, [of_far_depth, self._budget.check(array.voltages)])
        advice = filter(
            None, (constraint.advice() for constraint, limit in checked if not limit.met)
        )
        design = Design(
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
            history=np.array(self._sidelobes[: steps + 1]),
            metrics=array.metrics,
            grid=context.grid,
            limits=(*listed, *others),
        )
        trails = self._tuning.far_weight.trails_baseline(array.metrics)
        attempt = Attempt(design, trails, "; ".join(advice), self._tuning.ran_out)
        return attempt, of_constraints, of_far_depth


def _floor_db(mask: SampledMask, point: Point, lagrangian: Lagrangian) -> float:
    """A converged stage's PSLL, less all of its norm's error and what the limits' slack costs.

    Sharper norms gain about half of that error.
    """
    slack = np.minimum(mask.worst_excess(point), 0)
    level = 2 * math.log(point.sidelobe) + float(lagrangian.multipliers @ slack)
    return (level - point.smoothing_error) / DECIBEL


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
