"""Projected Adam on the antenna positions: the paper's Algorithm 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals, StepRule, set_fields
from .._currents.evaluation import Evaluation
from .._model.design import Design, Options
from .._model.problem import aperture_of, require_free_to_move
from .backends import Model
from .interface import Callback, Context, Iterate, Method, callback_stops
from .shared_fit import BandFit, SharedFit
from .states import Found, Origin, SearchInterrupted, States, of_one_state

# A change of μ by more than this factor in one iteration is a jump, and no trend.
_JUMP = 1.5
# The currents of this many layouts start the next iterative solve, and carry their trend on.
_EARLIER_LAYOUTS = 3


@dataclass(frozen=True)
class Adam(Options):
    """Settings of the refinement. Lengths are in wavelengths.

    Attributes:
        iterations: T_max. With 0, only the currents are solved.
        learning_rate: α.
        max_step: Δ_step, the cap on any antenna's step; the whole step is scaled to meet it.
        beta1: The decay β₁ of the mean gradient.
        beta2: The decay β₂ of the mean squared gradient.
        epsilon: ε, added to the root of the latter.
    """

    iterations: int = 100
    learning_rate: float = 0.016
    max_step: float = 0.06
    beta1: float = 0.9
    beta2: float = 0.999
    epsilon: float = 1e-8

    def __post_init__(self) -> None:
        set_fields(
            self,
            iterations=checks.integer("iterations", self.iterations, 0),
            learning_rate=checks.positive("learning_rate", self.learning_rate),
            max_step=checks.positive("max_step", self.max_step, inf=True),
            epsilon=checks.positive("epsilon", self.epsilon),
        )
        for name in ("beta1", "beta2"):
            value = checks.real(name, getattr(self, name), 0)
            if value >= 1:
                raise ValueError(f"{name} must be under 1, got {value:g}")
            set_fields(self, **{name: value})


class AdamState(NamedTuple):
    """The refinement after an iteration: all that the later ones depend on.

    Attributes:
        iteration: t, which is 0 at the start.
        anchors: The start, from which travel is measured.
        mean, square: The running means of the gradient, and of its square.
        current: The layout now.
        best: The layout with the least F so far.
        earlier_multiplier: μ of the layout before ``current``.
        earlier_currents: Those of the layouts before it, latest first.
        objectives: Begins with `history`. Later states append to the same list, to spare a copy.
    """

    iteration: int
    anchors: Reals
    mean: Reals
    square: Reals
    current: Evaluation
    best: Evaluation
    earlier_multiplier: float
    earlier_currents: tuple[Complexes, ...]
    objectives: list[float]

    @property
    def history(self) -> list[float]:
        """F at the start and after each iteration, as a new list."""
        return self.objectives[: self.iteration + 1]


def _next_multiplier(earlier: float, latest: float) -> float:
    """A guess at μ: it drifts smoothly, so carry its last change on unless that was a jump."""
    return latest * latest / earlier if latest / _JUMP < earlier < _JUMP * latest else latest


def step_rule(options: Adam, t: int) -> StepRule:
    """The settings of iteration ``t``, counted from 1."""
    rate = options.learning_rate / (1 - options.beta1**t)
    square_weight = 1 - options.beta2**t
    return StepRule(
        options.beta1, options.beta2, rate, square_weight, options.epsilon, options.max_step
    )


def descend(
    context: Context, model: Model | SharedFit, options: Adam, state: AdamState
) -> Iterator[AdamState]:
    """This state, and that after each iteration that is still to do."""
    yield state
    p = context.problem
    stepper = context.backend.Stepper(state.anchors, aperture_of(p), p.min_spacing, p.max_travel)
    objectives = state.history
    for t in range(state.iteration + 1, options.iterations + 1):
        current = state.current
        earlier_multiplier = state.earlier_multiplier
        earlier_currents = state.earlier_currents
        rule = step_rule(options, t)
        step = stepper(rule, current.positions, current.gradient, state.mean, state.square)
        if step.has_moved:
            guess = _next_multiplier(earlier_multiplier, current.solution.multiplier)
            earlier_multiplier = current.solution.multiplier
            earlier_currents = (current.solution.currents, *earlier_currents)[:_EARLIER_LAYOUTS]
            current = model.evaluate(step.positions, guess, earlier_currents)
        objectives.append(current.objective)
        state = AdamState(
            iteration=t,
            anchors=state.anchors,
            mean=step.mean,
            square=step.square,
            current=current,
            best=current if current.objective < state.best.objective else state.best,
            earlier_multiplier=earlier_multiplier,
            earlier_currents=earlier_currents,
            objectives=objectives,
        )
        yield state


def _first_state(first: Evaluation, start: Reals) -> AdamState:
    return AdamState(
        iteration=0,
        anchors=start,
        mean=np.zeros(start.shape),
        square=np.zeros(start.shape),
        current=first,
        best=first,
        earlier_multiplier=0.0,
        earlier_currents=(),
        objectives=[first.objective],
    )


def _iterate(context: Context, state: AdamState) -> Iterate:
    current = state.current
    currents, voltages, multiplier = current.solution
    feed = context.feed_currents(currents, voltages).copy()
    return Iterate(state.iteration, current.positions.copy(), feed, multiplier, current.objective)


def _finished(context: Context, options: Adam, state: AdamState, exact: Evaluation) -> Design:
    """The design of the best layout, whose currents have now been solved in full."""
    history = [max(value, exact.objective) for value in state.history]  # rounding may differ
    history[int(np.argmin(history))] = exact.objective
    return context.fitted_design("adam", options, state.anchors, exact, history)


def require_an_end(options: Options | None, callback: Callback | None) -> None:
    """Raise ValueError for a refinement of countless iterations that nothing can stop."""
    if isinstance(options, Adam) and callback is None:
        remedy = "use fewer, or give design a callback that ends the run"
        checks.require_few_rounds("Adam's iterations", options.iterations, remedy)


def _followed(
    context: Context,
    path: Iterator[AdamState],
    options: Adam,
    callback: Callback | None,
    keep: Callable[[AdamState], None] | None,
    finish: Callable[[AdamState], list[Design]],
) -> Found:
    """To its end, or until it is stopped. The callback is not given its first state."""
    state = first = next(path)
    try:
        for state in chain([first], path):
            if keep:
                keep(state)
            listener = None if state is first else callback
            if listener is not None and callback_stops(listener, _iterate(context, state)):
                return Found(finish(state), was_stopped=True)
            context.tick("refining", state.iteration, options.iterations)
    except KeyboardInterrupt:
        raise SearchInterrupted(finish(state)) from None
    return Found(finish(state))


def run(
    context: Context,
    start: Reals | AdamState,
    options: Adam,
    callback: Callback | None,
    keep: Callable[[AdamState], None] | None = None,
) -> Design:
    """The best layout that projected Adam visits from ``start``.

    ``keep`` is given each state. With one of those as its ``start``, a later run goes on from it.
    """
    require_an_end(options, callback)
    if options.iterations and context.problem.max_travel:
        require_free_to_move(context.problem, "set max_travel=0")
    model = context.model
    first = start if isinstance(start, AdamState) else _first_state(model.evaluate(start), start)

    def finish(state: AdamState) -> list[Design]:
        return [_finished(context, options, state, model.in_full(state.best))]

    path = descend(context, model, options, first)
    with of_one_state():
        return _followed(context, path, options, callback, keep, finish).designs[0]


def run_shared(states: States, origin: Origin, options: Adam, callback: Callback | None) -> Found:
    """The same for the sum of the states' misfits, which is each design's objective."""
    context = states.centres[0]
    model = BandFit(states) if states.has_band else SharedFit(states)
    positions = origin.earlier[0].positions if origin.earlier else origin.layout
    first = _first_state(model.evaluate(positions), origin.layout)

    def finish(state: AdamState) -> list[Design]:
        solutions, objective, _ = model.solved(state.best.positions)
        parts = (state.best._replace(solution=each, objective=objective) for each in solutions)
        pairs = zip(states.centres, parts, strict=True)
        return [_finished(centre, options, state, part) for centre, part in pairs]

    path = descend(context, model, options, first) if origin.may_move else iter([first])
    return _followed(context, path, options, callback, None, finish)


METHOD = Method(name="adam", label="refined", run=run, run_shared=run_shared, options=Adam)
