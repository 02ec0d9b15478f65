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
from .minimax.options import Minimax, missed
from .minimax.samples import judging_grid
from .minimax.search import Search
from .networks import passivity_notice, require_free_to_move
from .problem import Problem, checked_problem
from .result import Design
from .target import Target, warn_of_null

# The paper's methods, which need no options, and all of them.
METHODS = ("uniform", "omp", "adam")
ALL_METHODS = (*METHODS, "minimax")
Options = Adam | Minimax
_NO_START = "give that layout as start, and set max_travel=0"
Callback = Callable[[Iterate], object]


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


def method_name(method: object) -> str:
    """The name of a method that is given by its name or by its options."""
    if isinstance(method, Options):
        return "adam" if isinstance(method, Adam) else "minimax"
    if method is Minimax or (isinstance(method, str) and method.lower() == "minimax"):
        raise ValueError("method 'minimax' needs its limits, as in Minimax(min_snr_db=15)")
    return checks.choice("method", method, METHODS)


class Designer:
    """What all methods share for one problem: the target, its phase, and the evaluation grid.

    If the ``options`` in view are a `Minimax`, every design is judged on its finer grid.
    """

    def __init__(self, problem: Problem, backend: str, tick: Tick, options: object = None) -> None:
        self._problem, self._name, self._tick = problem, backend, tick
        self._backend = engine = get_backend(backend)
        require_fit(problem, backend)
        target = Target(problem)
        self._grid = size = judging_grid(problem) if isinstance(options, Minimax) else None
        self._judge = judge_for(problem, engine, size)
        self._model = self._backend.Model(problem, target, tick)

    @property
    def grid(self) -> int:
        """The size of the grid on which the designs are judged."""
        return len(self._judge.grid.axis)

    def select(self) -> Reals:
        """The layout that OMP picks."""
        require_free_to_move(self._problem, _NO_START)
        return self._model.select(self._tick)

    def fixed(self, method: str, positions: Reals) -> Design:
        """The design that leaves the antennas at ``positions``."""
        only = self._model.evaluate(positions)
        return self._design(method, None, positions, only, [only.objective])

    def refine(self, start: Reals, options: Options, callback: Callback | None = None) -> Design:
        """The best layout that projected Adam visits from ``start``, or a minimax design."""
        if options.iterations and self._problem.max_travel:
            require_free_to_move(self._problem, "set max_travel=0")
        if isinstance(options, Minimax):
            return self._minimax(start, options, callback)
        best = self._model.evaluate(start)
        steps = descend(self._problem, options, self._backend, self._model, best)
        history: list[float] = []
        try:
            for t, current in enumerate(chain([best], steps)):
                if current.objective < best.objective:
                    best = current
                history.append(current.objective)
                if t and callback is not None and _stops(callback, _iterate(t, current)):
                    break
                self._tick("refining", t, options.iterations)
        except KeyboardInterrupt:
            if best.objective not in history:  # it struck between the two updates
                history.append(best.objective)
            raise DesignInterrupted(self._design("adam", options, start, best, history)) from None
        return self._design("adam", options, start, best, history)

    def _minimax(self, start: Reals, options: Minimax, callback: Callback | None) -> Design:
        """A search that moves the antennas can lose its way, so one that holds them comes next."""
        p, fit = self._problem, (start, self._model.evaluate(start).solution.currents)
        keeping = options.keep_far and options.far_depth_db
        rival, attempts = self.refine(start, Adam()).metrics if keeping else None, []
        for moving in [True] * (p.max_travel > 0 and len(start) > 1) + [False]:
            search = Search(p, options, self._name, self._judge, fit, moving, rival, self._tick)
            try:
                stopped = any(self._told(callback, search, start, options) for _ in search)
            except KeyboardInterrupt:
                raise DesignInterrupted(self._found(search, start, options)) from None
            attempts.append(self._found(search, start, options))
            if not missed(attempts[-1].limits):
                return attempts[-1]
            if stopped:
                break
        raise LimitsNotMet(max(attempts, key=lambda d: min(x.margin_db for x in d.limits)))

    def _told(
        self, callback: Callback | None, search: Search, start: Reals, options: Minimax
    ) -> bool:
        if callback is None:
            return False
        now = self._found(search, start, options)
        step = Iterate(len(now.history) - 1, now.positions, now.currents, 0.0, now.objective)
        return _stops(callback, step)

    def _found(self, search: Search, start: Reals, options: Minimax) -> Design:
        return Design(
            **search.outcome()._asdict(),
            problem=self._problem,
            method="minimax",
            options=options,
            backend=self._name,
            start=start.copy(),
            multiplier=0.0,
            objective=search.history[-1],
            history=np.array(search.history),
            grid=self._grid,
        )

    def notice(self, design: Design) -> str | None:
        """What the user should know of a finished design."""
        notices = [passivity_notice(self._problem, self._backend, design.positions)]
        if design.method == "minimax" and design.metrics.psll_db == 0:
            notices.append("the pattern's peak is a sidelobe, outside every beam")
        return "; ".join(filter(None, notices)) or None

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
            grid=self._grid,
        )


def select_start(problem: Problem, backend: str, tick: Tick) -> Reals:
    """The layout that OMP picks, for problems that share it and are judged in different ways."""
    require_free_to_move(problem, _NO_START)
    require_fit(problem, backend)
    return get_backend(backend).Model(problem, Target(problem), tick).select(tick)


def _iterate(iteration: int, current: Evaluation) -> Iterate:
    currents, _, multiplier = current.solution
    return Iterate(
        iteration, current.positions.copy(), currents.copy(), multiplier, current.objective
    )


def _stops(callback: Callback, step: Iterate) -> bool:
    try:
        callback(step)
    except StopIteration:
        return True
    return False


def design(
    problem: Problem,
    method: str | Adam | Minimax = "adam",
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
            an `Adam`) for that selection refined off the grid. A `Minimax` goes from that selection
            to the lowest peak sidelobe under its limits.
        start: Positions, (N, 2), that replace the selection. They must keep the aperture and
            spacing limits. With ``Adam(iterations=0)`` only their currents are solved.
        backend: "numba", or "numpy" for the plain reference.
        callback: Called with an `Iterate` after each Adam iteration, or each stage of a minimax
            search. If it raises StopIteration, the best layout so far is returned.
        progress: Whether to show the progress of long work on standard error.

    Raises:
        ValueError: For bad input, or a problem too large for memory.
        LimitsNotMet: For a `Minimax` request that could not be met, with the nearest design.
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
        designer = Designer(problem, backend, tick, method)
        warn_of_null(problem)
        if positions is None:
            positions = uniform_layout(problem) if name == "uniform" else designer.select()
        if name in ("uniform", "omp"):
            result = designer.fixed(name, positions)
        else:
            options = method if isinstance(method, Options) else Adam()
            result = designer.refine(positions, options, callback)
    if notice := designer.notice(result):
        warnings.warn(notice, stacklevel=2)
    return result
