"""From a problem to a design, by any method."""

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.errors import warn_the_user
from .._checks.types import Reals, Tick, no_tick
from .._model.design import Design, Options
from .._model.layouts import checked_start
from .._model.notices import warn_of_beams
from .._model.problem import Problem, checked_problem, patterns_of, require_free_to_move
from .._runtime.progress import Countdown, Progress
from . import adam
from .backends import BACKENDS, uses_numba
from .backends.footprint import require_fit
from .interface import Callback, Context, Method, checked_callback
from .registry import finest_grid, method_of, options_of

NO_START = "give that layout as start, and set max_travel=0"


def _require_selectable(problem: Problem, backend: str) -> None:
    """Raise ValueError unless OMP can pick a start. A start of the user's own needs none of it."""
    require_free_to_move(problem, NO_START)
    if not uses_numba(backend):  # the compiled estimate, which all designs must fit, includes OMP
        require_fit(problem, backend)


def _own_start(problem: Problem, choice: str | Options) -> Reals | None:
    own_start = method_of(choice).own_start
    if own_start is None:
        return None
    require_free_to_move(problem, NO_START)
    return own_start(problem, options_of(choice))


class Designer:
    """Runs methods on one problem, whose target and phase they share.

    All its designs are evaluated on one grid, which is fine enough for the ``methods`` named.
    """

    def __init__(
        self, problem: Problem, backend: str, tick: Tick, methods: Sequence[Method] = ()
    ) -> None:
        require_fit(problem, checks.choice("backend", backend, BACKENDS), selects=False)
        self.context = context = Context(problem, backend, finest_grid(problem, methods), tick)
        # Both are made now, so that whatever they refuse is refused before any method runs.
        if not methods or any(method.fits for method in methods):
            _ = context.model
        _ = context.metrics_grid

    @property
    def grid(self) -> int:
        """The size of the evaluation grid."""
        return self.context.metrics_grid.size

    def select(self) -> Reals:
        """The layout that OMP picks."""
        _require_selectable(self.context.problem, self.context.backend_name)
        return self.context.model.select(self.context.tick)

    def start_of(self, method: Method) -> Reals:
        """The layout from which a method starts, unless the user gives one."""
        problem = self.context.problem
        if method.own_layout and not patterns_of(problem):
            return method.own_layout(problem)
        return self.select()  # which refuses embedded patterns: they hold for one layout

    def own_start(self, choice: str | Options) -> Reals | None:
        """The layout that these options start from in place of OMP's, unless the user gives one."""
        return _own_start(self.context.problem, choice)

    def run(self, choice: str | Options, start: Reals, callback: Callback | None = None) -> Design:
        """The design of a method, which is given by its name or by its options."""
        return method_of(choice).run(self.context, start, options_of(choice), callback)

    def refine(
        self,
        options: adam.Adam,
        start: Reals | adam.AdamState,
        keep: Callable[[adam.AdamState], None],
    ) -> Design:
        """Adam's design, from a layout or from a state that ``keep`` was given in another run."""
        return adam.run(self.context, start, options, None, keep)


def select_start(problem: Problem, backend: str, tick: Tick) -> Reals:
    """The layout that OMP picks, for problems that differ only in their evaluation grids."""
    _require_selectable(problem, backend)
    require_fit(problem, backend, selects=False)
    return Context(problem, backend, None, tick).model.select(tick)


def design(
    problem: Problem,
    method: str | Options = "adam",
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
            (for equal amplitudes, from a tapered layout) to the lowest peak sidelobe. "steered" is
            the plain baseline: the even grid, whose sources are each beam's steering phases times
            its amplitude, summed and scaled to the whole budget.
        start: Positions, (N, 2), that replace the selection, or the grid of "steered". They must
            keep the aperture and spacing limits. With ``Adam(iterations=0)`` only their currents
            are solved.
        backend: "numba", or "numpy" for the plain reference.
        callback: Called with an `Iterate` after each Adam iteration, or each stage of a minimax
            search. If it raises StopIteration, the best layout so far is returned.
        progress: Whether to show the progress of long work, and its time left, on standard error.

    Raises:
        ValueError: For bad input, or a problem too large for memory.
        LimitsNotMet: For a `Minimax` request that could not be met, with the nearest design.
        DesignInterrupted: On Ctrl-C during the refinement, with the best design so far.
    """
    problem = checked_problem(problem)
    chosen = method_of(method)
    adam.require_an_end(options_of(method), checked_callback(callback))
    if start is not None and not chosen.takes_start:
        raise ValueError(
            f"start cannot be used with method={chosen.name!r}, which has its own layout; "
            "use Adam(iterations=0) to solve the currents of a fixed layout"
        )
    positions = None if start is None else checked_start(problem, start)
    if positions is None:
        positions = _own_start(problem, method)
    if positions is None and not chosen.own_layout:  # before the work that precedes OMP
        _require_selectable(problem, checks.choice("backend", backend, BACKENDS))
    with Progress(progress) as bar:
        tick: Tick = Countdown(bar) if progress else no_tick
        designer = Designer(problem, backend, tick, [chosen])
        warn_of_beams(problem)
        if positions is None:
            positions = designer.start_of(chosen)
        result = chosen.run(designer.context, positions, options_of(method), callback)
    if notice := designer.context.notice(result):
        warn_the_user(notice)
    return result
