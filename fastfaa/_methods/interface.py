"""The one interface of the methods: what each is given, and what it says of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.interface import Backend, Evaluation, Model
from .._common.types import Complexes, Reals, Tick
from .._model.design import Design
from .._model.limit import missed
from .._model.metrics import MetricsGrid
from .._model.options import Options
from .._model.problem import Problem


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a callback is given after each iteration, counted from 1. The arrays are copies."""

    iteration: int
    positions: Reals
    currents: Complexes
    multiplier: float
    objective: float


Callback = Callable[[Iterate], object]


def callback_stops(callback: Callback, step: Iterate) -> bool:
    """Call it, and say whether it asks to stop."""
    try:
        callback(step)
    except StopIteration:
        return True
    return False


class DesignInterrupted(KeyboardInterrupt):
    """Ctrl-C during the refinement. ``design`` is the best layout visited until then."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.design = design


class LimitsNotMet(ValueError):
    """A `Minimax` request that the search could not meet. ``design`` is as near as it came."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.design = design

    def __str__(self) -> str:
        remedy = "Loosen it, or allow more voltage, travel or iterations"
        return f"the request was not met: {missed(self.design.limits)}. {remedy}"


@dataclass(frozen=True)
class Context:
    """What all methods share for one problem."""

    problem: Problem
    backend_name: str
    backend: Backend
    model: Model  # with the target's phase retrieved
    metrics_grid: MetricsGrid
    grid: int | None  # its size, unless it is the problem's own
    tick: Tick  # call it between steps: it shows progress, and hears Ctrl-C

    def fitted_design(
        self,
        method: str,
        options: Options | None,
        start: Reals,
        best: Evaluation,
        history: list[float],
    ) -> Design:
        """The design of a layout with its least-squares currents. ``history`` holds F."""
        currents, voltages, multiplier = best.solution
        return Design(
            problem=self.problem,
            method=method,
            options=options,
            backend=self.backend_name,
            positions=best.positions.copy(),
            start=start.copy(),
            currents=currents,
            voltages=voltages,
            multiplier=multiplier,
            objective=best.objective,
            history=np.array(history),
            metrics=self.metrics_grid.metrics(best.positions, currents, voltages),
            grid=self.grid,
        )


# The set-up of a design takes about as long as this many evaluations.
SET_UP_EVALUATIONS = 8


def evaluation_effort(problem: Problem, options: Any) -> float:
    """Of a method that evaluates F once an iteration: fitted to times from 16 to 2,500 antennas."""
    n = problem.n_antennas
    evaluations = SET_UP_EVALUATIONS + getattr(options, "iterations", 0)
    return evaluations * (3000 + n**2 * (1 + n / 600))


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to design an array. Its module holds it as ``METHOD``, and `registry` lists that.

    Attributes:
        name: In `design`, in files and in `Design.method`: lower-case letters.
        label: In printed tables and in pictures.
        run: From the context, a start layout, the options and a callback or None, to the design.
        options: Their type, or None. They are the table ``[name]`` of a problem file, and a study
            sweeps them as ``name.field``.
        own_layout: Gives the start, for a method that takes neither OMP's nor the user's.
        grid: Gives the size of the evaluation grid, for a method that needs a finer one.
        notice: Gives what the user should know of a finished design, if anything.
        effort: Gives a design's time in no particular unit, for a study's time left.
    """

    name: str
    label: str
    run: Callable[[Context, Reals, Any, Callback | None], Design]
    options: type[Options] | None = None
    own_layout: Callable[[Problem], Reals] | None = None
    grid: Callable[[Problem], int] | None = None
    notice: Callable[[Design], str | None] | None = None
    effort: Callable[[Problem, Any], float] = evaluation_effort
