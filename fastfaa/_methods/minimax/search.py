"""The stages of a minimax search: ever sharper norms, then corrections until the limits hold."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.feasible import feasible_layout
from ..._model.metrics import Metrics
from ..._model.problem import aperture_of, is_sampled_by_regions, line_axis
from ..._runtime.threads import blas_threads
from ..interface import Context
from ..steering import mean_slope, steered
from .budget import Budget
from .constraint import FAR_OFF, Constraint
from .directions import grid_of, search_grid
from .feeds import FEEDS, FreeFeed
from .lagrangian import Lagrangian
from .lbfgs import descend
from .limits.far_depth import FarDepth
from .mask import Point, SampledMask
from .merit import Merit, Terms
from .options import Minimax
from .outcome import Outcome, final_array
from .preconditioner import NullPreconditioner
from .schedule import MOST_CORRECTIONS, Stage, schedule_for
from .starts import Start
from .units import DECIBEL
from .variables import Variables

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


class _Kept(NamedTuple):
    """The best array so far that meets every limit."""

    rank: tuple[bool, float]  # whether it trails the baseline, and its PSLL: lower is better
    excitations: Complexes
    positions: Reals
    history: list[float]


class Search:
    """Iterate over it to run the stages. `check_limits` gives the array at any moment.

    Args:
        constraints: Those of the ``options``.
        start: The first array, from which the antennas move if they ``can_move``.
        baseline: The figures whose far sidelobes are to be kept, as `Minimax.keep_far` says.

    Attributes:
        anchors: The layout from which travel is measured.
        history: The peak sidelobe on the samples, as a share of the peak's field, at each step.
        ran_out: Whether its latest stage was still gaining when its steps ended.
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
        self._iterations = options.iterations
        self._can_move = can_move
        self.anchors = start.anchors
        self._feed = FEEDS[options.feed]()
        self._budget = Budget(problem.max_voltage, options.max_port_voltage)
        self._constraints = constraints
        self._shapes_a_beam = any(c.grip.first_multiplier for c in self._constraints)
        has_plateaus = self._shapes_a_beam or line_axis(problem) is not None
        self._least_gain = _LEAST_GAIN_ON_PLATEAUS if has_plateaus else _LEAST_GAIN
        self._far_depth = FarDepth(problem, options.far_depth_db, baseline)
        self._schedule = schedule_for(problem.n_antennas, options.feed)
        self._lagrangian = Lagrangian.first(self._constraints, self._schedule.first_weight)
        self._margin = self._schedule.first_margin
        # For each constraint, how much more excess its check finds than its worst sample has.
        self._sampling_errors = np.zeros(len(self._constraints))
        self._steps_allowed = 0.0  # by the stages so far; one that ends early leaves its rest
        # A beam that keeps its phases as antennas move stays where it is, so they move more freely.
        is_steered = self._feed.sets_voltages or is_sampled_by_regions(problem)
        self._slope = mean_slope(problem) if is_steered else None
        self._positions = start.positions
        self._mask = self._new_mask(self._grid_of(self._schedule.moving[0]))

        variables = Variables(start.anchors, start.positions, self._feed, self._slope)
        vector = variables.pack(start.excitations, start.positions)
        self._excitations = variables.unpack(vector)[0] if is_steered else start.excitations
        self.history = [Merit(problem, self._mask, variables, 1).point(vector).sidelobe]
        self.ran_out = False
        # A stage can end far too high while the far sidelobes' weight settles, so two must agree.
        self._floors_db = deque([-math.inf], maxlen=2 if options.far_depth_db else 1)

    @property
    def floor_db(self) -> float:
        """A PSLL under which the rest of its stages will not take it, or −inf."""
        return min(self._floors_db)

    def __iter__(self) -> Iterator[None]:
        if not (self._can_move or self._feed.variables_each):
            return
        for stage in self._schedule.moving:
            self._run(stage)
            yield
        self._excitations, self._positions = self._repaired()
        for stage in self._schedule.settling:
            self._run(stage)
            yield
        kept = None
        final = self._schedule.final
        for number, stage in enumerate(final + (self._schedule.correction,) * MOST_CORRECTIONS, 1):
            point = self._run(stage)
            outcome = self.check_limits()
            cost_of_room = self._calibrate(point, outcome)
            yield
            is_met = all(limit.met for limit in outcome.limits)
            rank = (outcome.trails_baseline, outcome.array.metrics.psll_db)
            if is_met and (kept is None or rank < kept.rank):
                kept = _Kept(rank, self._excitations, self._positions, self.history.copy())
            if number >= len(final):
                if is_met and not outcome.trails_baseline and cost_of_room < _NEEDLESS_COST:
                    break
                if not is_met:
                    self._margin *= 2
        if kept:
            _, self._excitations, self._positions, self.history = kept

    def _grid_of(self, stage: Stage) -> int:
        problem = self._context.problem
        if stage.fineness is None:
            return search_grid(problem)
        # The lobes beside a line's beam are a third as wide as the rest, and set its level.
        fineness = stage.fineness * (1 if line_axis(problem) is None else 3)
        return min(grid_of(problem, fineness), search_grid(problem))

    def _new_mask(self, size: int) -> SampledMask:
        context = self._context
        sampling = (context.backend, context.metrics_grid, self._budget, size)
        return SampledMask(context.problem, self._constraints, *sampling)

    def _run(self, stage: Stage) -> Point:
        """Descend at one order, and update the weights for the next stage."""
        if not self._can_move:
            stage = stage._replace(stiffness=0.0)
        if (size := self._grid_of(stage)) != self._mask.size:
            self._mask = self._new_mask(size)
        is_compiled = self._context.backend_name == "numba"
        with blas_threads(0) if is_compiled else contextlib.nullcontext():
            point, has_converged = self._descend(stage)
        self._lagrangian = self._lagrangian.updated(self._excess(point))
        self._floors_db.append(self._floor_after(point) if has_converged else -math.inf)
        self._far_depth.retune(point.sidelobe, point.far_depth, self._margin)
        return point

    def _floor_after(self, point: Point) -> float:
        """Its PSLL in dB, less all of this norm's error and what the limits' slack costs.

        Sharper norms gain about half of that error.
        """
        slack = np.minimum(self._excess(point, smooth=False), 0)
        level = 2 * math.log(point.sidelobe) + float(self._lagrangian.multipliers @ slack)
        return (level - point.smoothing_error) / DECIBEL

    def _descend(self, stage: Stage) -> tuple[Point, bool]:
        """Where it ends, and whether that is because it gains no more."""
        variables = self._variables(stage)
        merit = Merit(self._context.problem, self._mask, variables, stage.order)
        x = variables.pack(self._excitations, self._positions)
        point = merit.point(x)
        self._lagrangian = self._lagrangian._replace(offsets=self._offsets(stage, point))
        # Each antenna's gradient rises with the limits' multipliers.
        multipliers = self._lagrangian.multipliers.sum()
        stiffness = stage.stiffness * (1 + multipliers) * 100 / self._schedule.stiffness_divisor
        spacing = self._context.problem.min_spacing + self._schedule.clearance
        terms = Terms(self._far_depth, self._lagrangian, stiffness, spacing)
        function = partial(merit.evaluate, terms)
        task = "lowering the sidelobes" if self._can_move else "lowering them with the layout held"

        values: deque[float] = deque(maxlen=_WINDOW)
        steps = self._steps(stage)
        last_step = len(self.history) + steps
        self.ran_out = False
        for trial in islice(descend(function, x, self._mask.engine.two_loop), steps):
            point = trial.details
            self._excitations, self._positions = point.excitations, point.positions
            self.history.append(point.sidelobe)
            self._context.tick(task, len(self.history) - 1, self._iterations)
            values.append(trial.value)
            if len(values) == _WINDOW and values[0] - trial.value < self._least_gain:
                return point, True
        self.ran_out = len(self.history) == last_step
        return point, False

    def _steps(self, stage: Stage) -> int:
        """The most that this stage may take: at least one, unless none is left at all."""
        self._steps_allowed += stage.share * self._iterations
        taken = len(self.history) - 1
        return min(max(round(self._steps_allowed) - taken, 1), self._iterations - taken)

    def _variables(self, stage: Stage) -> Variables:
        problem = self._context.problem
        if stage.stiffness:
            return Variables(self.anchors, None, self._feed, self._slope, line_axis(problem))
        if self._feed.sets_voltages:
            return Variables(self.anchors, self._positions, self._feed)
        preconditioner = None
        is_stiff = self._shapes_a_beam or self.history[-1] < _DEEP
        with_sidelobes = is_stiff and problem.n_antennas <= _MOST_PRECONDITIONED
        if with_sidelobes or any(group.depth_db is not None for group in self._mask.groups):
            array = (self._positions, problem.phase_sign, self.history[-1])
            preconditioner = NullPreconditioner(self._mask, *array, with_sidelobes)
        return Variables(self.anchors, self._positions, FreeFeed(preconditioner))

    def _excess(self, point: Point, smooth: bool = True) -> Reals:
        return self._mask.excess(self._mask.states(point, smooth))

    def _offsets(self, stage: Stage, point: Point) -> Reals:
        """What to add to each smoothed excess, so that the limit's check just passes."""
        smoothing = self._excess(point, smooth=False) - self._excess(point)
        offsets = smoothing + self._sampling_errors + self._margin / self._lagrangian.tightness
        if stage.stiffness and not self._feed.sets_voltages:
            offsets -= [c.relaxation(self.history[-1]) for c in self._constraints]
        return offsets

    def _calibrate(self, point: Point, outcome: Outcome) -> float:
        """Learn from the checks by how much the samples err.

        Return the sidelobe level that the array spends on keeping its limits with room to spare.
        """
        margins_db = [limit.margin_db for limit in outcome.of_constraints]
        checked_excess = -DECIBEL * np.clip(margins_db, -_WIDEST_MARGIN_DB, _WIDEST_MARGIN_DB)
        # The grid's peak may be a sidelobe, and a null must then still lie under the beam's.
        errors = checked_excess - self._excess(point, smooth=False)
        self._sampling_errors = np.maximum(errors, -FAR_OFF)
        if outcome.of_far_depth:
            self._far_depth.calibrate(point.far_depth, outcome.of_far_depth)
        return -float(self._lagrangian.multipliers @ checked_excess)

    def _feasible_layout(self) -> Reals:
        """The layout within its limits. If repair fails, it retreats toward the start."""
        if (self._positions == self.anchors).all():
            return self.anchors
        p = self._context.problem
        limits = (aperture_of(p), p.min_spacing, p.max_travel)
        for retreat in _RETREATS:
            nearer = self._positions + retreat * (self.anchors - self._positions)
            repaired = self._context.backend.repair(nearer, self.anchors, *limits)
            if repaired is not None:
                return repaired
            if math.isinf(p.max_travel):  # the start may be nowhere near
                with contextlib.suppress(ValueError):
                    return feasible_layout(p, self._positions)
        return self.anchors

    def _repaired(self) -> tuple[Complexes, Reals]:
        """The excitations, still steered, and that layout."""
        positions = self._feasible_layout()
        if self._slope is None:
            return self._excitations, positions
        return self._excitations * steered(positions - self._positions, self._slope), positions

    def check_limits(self) -> Outcome:
        """The array so far, with each limit checked between the samples of the search."""
        excitations, positions = self._repaired()
        are_voltages = self._feed.sets_voltages
        array = final_array(self._context, self._budget, positions, excitations, are_voltages)
        return Outcome(array, self._constraints, self._far_depth, self._budget)
