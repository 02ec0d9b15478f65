"""The whole method, from a problem to a design."""

import warnings
from collections.abc import Callable
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._progress import Progress
from .._types import Reals, Tick
from .adam import Adam, Iterate, descend
from .backend import Evaluation, get_backend
from .footprint import require_fit
from .layouts import checked_start, uniform_layout
from .metrics import judge_for
from .networks import passivity_notice, require_free_to_move
from .problem import Problem, checked_problem
from .result import Design
from .target import Target, warn_of_null

METHODS = ("uniform", "omp", "adam")
_NO_START = "give that layout as start, and set max_travel=0"
Callback = Callable[[Iterate], object]


class DesignInterrupted(KeyboardInterrupt):
    """Ctrl-C during the refinement. ``design`` is the best layout visited until then."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.design = design


def method_name(method: object) -> str:
    """The name of a method that is given by its name or by its options."""
    return "adam" if isinstance(method, Adam) else checks.choice("method", method, METHODS)


class Designer:
    """What all methods share for one problem: the target, its phase, and the evaluation grid."""

    def __init__(self, problem: Problem, backend: str, tick: Tick) -> None:
        self._problem, self._name, self._tick = problem, backend, tick
        self._backend = get_backend(backend)
        require_fit(problem, backend)
        target = Target(problem)
        self._judge = judge_for(problem, self._backend)
        self._model = self._backend.Model(problem, target, tick)

    def select(self) -> Reals:
        """The layout that OMP picks."""
        require_free_to_move(self._problem, _NO_START)
        return self._model.select(self._tick)

    def fixed(self, method: str, positions: Reals) -> Design:
        """The design that leaves the antennas at ``positions``."""
        only = self._model.evaluate(positions)
        return self._design(method, None, positions, only, [only.objective])

    def refine(self, start: Reals, options: Adam, callback: Callback | None = None) -> Design:
        """The best layout that projected Adam visits from ``start``."""
        if options.iterations and self._problem.max_travel:
            require_free_to_move(self._problem, "set max_travel=0")
        best = self._model.evaluate(start)
        steps = descend(self._problem, options, self._backend, self._model, best)
        history: list[float] = []
        try:
            for t, current in enumerate(chain([best], steps)):
                if current.objective < best.objective:
                    best = current
                history.append(current.objective)
                if t and callback is not None and _stops(callback, t, current):
                    break
                self._tick("refining", t, options.iterations)
        except KeyboardInterrupt:
            if best.objective not in history:  # it struck between the two updates
                history.append(best.objective)
            raise DesignInterrupted(self._design("adam", options, start, best, history)) from None
        return self._design("adam", options, start, best, history)

    def notice(self, design: Design) -> str | None:
        """What the user should know of a finished design."""
        return passivity_notice(self._problem, self._backend, design.positions)

    def _design(
        self,
        method: str,
        options: Adam | None,
        start: Reals,
        best: Evaluation,
        history: list[float],
    ) -> Design:
        currents, voltages, multiplier = best.solution
        return Design(
            problem=self._problem,
            method=method,
            options=options,
            backend=self._name,
            positions=best.positions.copy(),
            start=start.copy(),
            currents=currents,
            voltages=voltages,
            multiplier=multiplier,
            objective=best.objective,
            history=np.array(history),
            metrics=self._judge(best.positions, currents, voltages),
        )


def select_start(problem: Problem, backend: str, tick: Tick) -> Reals:
    """The layout that OMP picks, for problems that share it and are judged in different ways."""
    require_free_to_move(problem, _NO_START)
    require_fit(problem, backend)
    return get_backend(backend).Model(problem, Target(problem), tick).select(tick)


def _stops(callback: Callback, iteration: int, current: Evaluation) -> bool:
    currents, _, multiplier = current.solution
    positions = current.positions.copy()
    try:
        callback(Iterate(iteration, positions, currents.copy(), multiplier, current.objective))
    except StopIteration:
        return True
    return False


def design(
    problem: Problem,
    method: str | Adam = "adam",
    *,
    start: ArrayLike | None = None,
    backend: str = "numba",
    callback: Callback | None = None,
    progress: bool = False,
) -> Design:
    """Design an array: its positions, currents and source voltages.

    Args:
        problem: The beams and the limits.
        method: "uniform" for an even grid, "omp" for coupling-aware port selection, or "adam" (or
            an `Adam`) for that selection refined off the grid.
        start: Positions, (N, 2), that replace the selection. They must keep the aperture and
            spacing limits. With ``Adam(iterations=0)`` only their currents are solved.
        backend: "numba", or "numpy" for the plain reference.
        callback: Called with an `Iterate` after each Adam iteration. If it raises StopIteration,
            the best layout so far is returned.
        progress: Whether to show the progress of long work on standard error.

    Raises:
        ValueError: For bad input, or a problem too large for memory.
        DesignInterrupted: On Ctrl-C during the refinement, with the best design so far.
    """
    problem = checked_problem(problem)
    name = method_name(method)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be callable, got {checks.show(callback)}")
    if start is not None and name == "uniform":
        raise ValueError(
            "start cannot be used with method='uniform', which has its own layout; "
            "use Adam(iterations=0) to solve the currents of a fixed layout"
        )
    positions = None if start is None else checked_start(problem, start)
    with Progress(progress) as tick:
        designer = Designer(problem, backend, tick)
        warn_of_null(problem)
        if positions is None:
            positions = uniform_layout(problem) if name == "uniform" else designer.select()
        if name != "adam":
            result = designer.fixed(name, positions)
        else:
            options = method if isinstance(method, Adam) else Adam()
            result = designer.refine(positions, options, callback)
    if notice := designer.notice(result):
        warnings.warn(notice, stacklevel=2)
    return result
