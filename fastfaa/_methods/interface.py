"""The one interface of the methods: what each is given, and what it says of itself."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals, Tick
from .._coupling.laws import coupling_of
from .._currents.evaluation import Evaluation
from .._model.design import Design, Options, missed
from .._model.metrics import MetricsGrid
from .._model.notices import layout_notice, require_formable
from .._model.problem import Problem, aperture_of, network_of
from .._model.sampling import metrics_grid_for, sampling_of
from .backends import Backend, Model, get_backend


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a callback is given after each iteration, counted from 1. The arrays are copies."""

    iteration: int
    positions: Reals
    currents: Complexes
    multiplier: float
    objective: float


Callback = Callable[[Iterate], object]


def checked_callback(callback: Any) -> Any:
    """``callback`` itself, if it is one or is None."""
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be callable, got {checks.show(callback)}")
    return callback


def callback_stops(callback: Callable[[Any], object], step: object) -> bool:
    """Call it, and say whether it asks to stop."""
    try:
        callback(step)
    except StopIteration:
        return True
    return False


class DesignInterrupted(KeyboardInterrupt):
    """Ctrl-C during the refinement. ``design`` is the best layout visited until then.

    From `design_shared` it is a `SharedDesign`.
    """

    def __init__(self, design: Any) -> None:
        super().__init__(design)
        self.design = design


class LimitsNotMet(ValueError):
    """A `Minimax` request that the search could not meet. ``design`` is as near as it came.

    From `design_shared` it is a `SharedDesign`, and the message names the state.
    """

    def __init__(self, design: Any, advice: str = "") -> None:
        super().__init__(design, advice)
        self.design = design
        self._advice = advice

    def __str__(self) -> str:
        remedy = "Loosen it, or allow more voltage, travel, iterations or starts"
        remedies = "; ".join(filter(None, [remedy, self._advice]))
        return f"the request was not met: {missed(self.design.limits)}. {remedies}"


class Context:
    """What all methods share for one problem.

    Attributes:
        grid: The size of ``metrics_grid``, unless it is the problem's own.
        tick: Call it between steps: it shows progress, and hears Ctrl-C.
        ratio: The problem's frequency, over that at the centre of its band.
    """

    def __init__(
        self, problem: Problem, backend_name: str, grid: int | None, tick: Tick, ratio: float = 1.0
    ) -> None:
        self.ratio = ratio
        self.problem = problem
        self.backend_name = backend_name
        self.backend: Backend = get_backend(backend_name, problem)
        require_formable(problem)
        self.grid = grid
        self.tick = tick

    @functools.cached_property
    def metrics_grid(self) -> MetricsGrid:
        """On which every design's figures are taken."""
        return metrics_grid_for(self.problem, self.backend, self.grid)

    @functools.cached_property
    def model(self) -> Model:
        """With the target's phase retrieved."""
        return self.backend.Model(self.problem, sampling_of(self.problem).target(), self.tick)

    def repair(self, points: Reals, anchors: Reals) -> Reals | None:
        """A layout near ``points`` that keeps the problem's limits, or None."""
        p = self.problem
        return self.backend.repair(points, anchors, aperture_of(p), p.min_spacing, p.max_travel)

    def currents_of(self, positions: Reals, voltages: Complexes) -> Complexes:
        """C⁻¹·v_s, solved in full: the currents that radiate."""
        network = self.backend.layout_network(self.problem, positions)
        every_port = np.ones(len(positions), bool)
        return network.currents(voltages, every_port, np.zeros_like(voltages))

    def feed_currents(self, radiating: Complexes, voltages: Complexes) -> Complexes:
        """Those that a user is given. See `Network`."""
        return network_of(self.problem).feed_currents(radiating, voltages)

    def passivity_notice(self, positions: Reals) -> str | None:
        """What to tell the user, if some currents could draw power out of this layout's network."""
        coupling = coupling_of(self.problem.coupling)
        if coupling.passivity_advice is None:
            return None
        if coupling.is_fixed:
            ohms = coupling.deficit
        else:
            ohms = self.backend.layout_network(self.problem, positions).deficit()
        if not ohms:
            return None
        return (
            f"the network is not passive: for some currents its resistance is {-ohms:.3g} ohms, so "
            f"it would give out power, and the design may lean on that; {coupling.passivity_advice}"
        )

    def notice(self, design: Design) -> str | None:
        """What the user should know of a finished design."""
        notices = [self.passivity_notice(design.positions)]
        notices.append(layout_notice(design.problem, design.positions))
        if not design.metrics.psll_db < 0:
            notices.append("the pattern's peak is a sidelobe, outside every beam")
        return "; ".join(filter(None, notices)) or None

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
            currents=self.feed_currents(currents, voltages),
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
    """One way to design an array. `registry` lists the modules that hold one.

    Attributes:
        name: In `design`, in files and in `Design.method`: lower-case letters.
        label: In printed tables and in pictures.
        run: From the context, a start layout, the options and a callback or None, to the design.
        options: Their type, or None. They are the table ``[name]`` of a problem file, and a study
            sweeps them as ``name.field``.
        run_shared: The same for several states, as `states.SharedRun`; or None if it has only one.
        own_layout: Gives the start, for a method that does not take OMP's.
        own_start: Gives, for some options, a start that replaces OMP's but not the user's; or None.
        grid: Gives the size of the evaluation grid, for a method that needs a finer one.
        fits: Whether it needs the target's phase and the least-squares currents.
        effort: Gives a design's time in no particular unit, for a study's time left.
    """

    name: str
    label: str
    run: Callable[[Context, Reals, Any, Callback | None], Design]
    options: type[Options] | None = None
    run_shared: Callable[..., Any] | None = None
    own_layout: Callable[[Problem], Reals] | None = None
    own_start: Callable[[Problem, Any], Reals | None] | None = None
    grid: Callable[[Problem], int] | None = None
    fits: bool = True
    effort: Callable[[Problem, Any], float] = evaluation_effort

    @property
    def takes_start(self) -> bool:
        """Whether it runs on the user's layout. A fit on that is "omp", and not "uniform"."""
        return not (self.own_layout and self.fits)
