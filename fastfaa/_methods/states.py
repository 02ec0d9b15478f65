"""The states that share one layout: each of several problems, at each frequency of a band.

A problem counts here as one beam, however many it lists: it has one set of source voltages.
"""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals, Tick
from .._model.band import Band, problem_at
from .._model.design import Design
from .._model.problem import Problem, middle
from .._model.scan import aim_of
from .interface import Callback, Context, DesignInterrupted
from .steering import mean_slope, steered


def state_name(problem: Problem, ratio: float) -> str:
    """For a message."""
    theta, phi = aim_of(problem)
    return f"theta={theta:.4g}, phi={phi:.4g}, frequency {ratio:.6g}"


def context_at(centre: Context, ratio: float) -> Context:
    """That of the same problem at another frequency, on a grid that is at least as fine."""
    if ratio == 1:
        return centre
    grid = centre.grid and 2 * round(max(ratio, 1) * (centre.grid // 2)) + 1
    with checks.naming(f"at {state_name(centre.problem, ratio)}"):
        problem = problem_at(centre.problem, ratio)
        return Context(problem, centre.backend_name, grid, centre.tick, ratio)


def delay_slopes(problems: Sequence[Problem], band: Band, ratio: float) -> Reals:
    """Radians a wavelength that true time delays add to each beam's phases, (beams, 2)."""
    return band.delays * (ratio - 1) * np.array([mean_slope(problem) for problem in problems])


def delay_factors(problem: Problem, positions: Reals, slopes: Reals) -> Complexes:
    """Of each beam's source voltages, (beams, N). The aperture's middle has no delay."""
    return steered(positions - middle(problem), slopes)


class States:
    """The contexts of all states.

    Attributes:
        centres: Of each beam at the centre frequency, at which the layout is given.
        contexts: For each of the band's ratios, those of each beam.
    """

    def __init__(self, centres: Sequence[Context], band: Band) -> None:
        self.centres = list(centres)
        self.band = band
        self.tick = centres[0].tick
        self.contexts = [[context_at(each, ratio) for each in centres] for ratio in band.ratios]
        self._is_shared = len(centres) * len(band.ratios) > 1

    def __iter__(self) -> Iterator[Context]:
        return (context for contexts in self.contexts for context in contexts)

    @property
    def problems(self) -> list[Problem]:
        """At the centre frequency."""
        return [centre.problem for centre in self.centres]

    @property
    def has_band(self) -> bool:
        """Whether the sources must serve several frequencies."""
        return len(self.band.ratios) > 1

    def ticking(self, tick: Tick) -> "States":
        """The same, with another ``tick``."""
        other = copy.copy(self)
        other.tick = tick
        return other

    def of_beam(self, beam: int) -> "States":
        """Those of one beam alone."""
        own = copy.copy(self)
        own.centres = [self.centres[beam]]
        own.contexts = [[contexts[beam]] for contexts in self.contexts]
        return own

    def naming(self, context: Context) -> contextlib.AbstractContextManager[None]:
        """Name a state in any ValueError, if there are several."""
        if not self._is_shared:
            return contextlib.nullcontext()
        return checks.naming(f"at {state_name(context.problem, context.ratio)}")


class FrequencyNetwork:
    """The network at one of the states' frequencies, which all the beams share.

    Excitations have a row for each beam. They are the currents, or if ``are_voltages`` the source
    voltages at the centre frequency. A gradient in complex numbers is ∂/∂Re + j·∂/∂Im.

    Attributes:
        positions: The layout last placed, in this frequency's wavelengths.
        currents, voltages: Of the last `drive`.
    """

    def __init__(self, states: States, index: int, is_dense: bool = False) -> None:
        context = states.contexts[index][0]
        self.ratio = context.ratio
        problem = replace(context.problem, solver="dense") if is_dense else context.problem
        self.driven = context.backend.driven_network(problem)
        self._centre = states.centres[0].problem
        self._slopes = delay_slopes(states.problems, states.band, self.ratio)
        self._has_delays = bool(self._slopes.any())

    def place(self, positions: Reals) -> None:
        """Take a layout, in the wavelengths of the centre frequency."""
        self.positions = self.ratio * positions
        self.driven.place(self.positions)
        if self._has_delays:
            self._delays = delay_factors(self._centre, positions, self._slopes)

    def delayed(self, voltages: Complexes) -> Complexes:
        """At this frequency, from those at the centre."""
        return voltages * self._delays if self._has_delays else voltages

    def of_voltages(self, rows: Complexes) -> Complexes:
        """From rows that multiply one beam's currents, those that do so for its excitations."""
        return self.delayed(self.driven.solve_adjoint(rows.conj()).conj())

    def drive(self, excitations: Complexes, are_voltages: bool) -> None:
        """Find the currents and the voltages."""
        self._are_voltages = are_voltages
        if are_voltages:
            self.voltages = self.delayed(excitations)
            self.currents = self.driven.solve(self.voltages)
        else:
            self.currents = excitations
            self.voltages = self.driven.times(excitations)

    def gradients(
        self, in_currents: Complexes, in_voltages: Complexes, in_positions: Reals, moving: bool
    ) -> tuple[Complexes, Reals]:
        """In the excitations and in the layout, from those in `currents`, `voltages`, `positions`.

        That in the layout has a meaning only if it is ``moving``.
        """
        if self._are_voltages:  # di = C⁻¹·(dv_s − dC·i)
            adjoint = -self.driven.solve_adjoint(in_currents)
            in_excitations = in_voltages - adjoint
        elif in_voltages.any():  # dv_s = C·di + dC·i
            adjoint = in_voltages
            in_excitations = in_currents + self.driven.adjoint(in_voltages)
        else:
            return in_currents, in_positions
        if moving:
            in_positions = in_positions + self.driven.coupling_gradient(adjoint, self.currents) / 2
        in_layout = self.ratio * in_positions
        if self._has_delays:
            in_layout += (in_excitations * self.voltages.conj()).imag.T @ self._slopes
            in_excitations = in_excitations * self._delays.conj()
        return in_excitations, in_layout


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a search of several states begins.

    Attributes:
        layout: From which travel is measured.
        may_move: False to find only the sources.
        earlier: A design of each beam to go on from, all on one layout; or none.
    """

    layout: Reals
    may_move: bool = True
    earlier: Sequence[Design] = ()


class Found(NamedTuple):
    """What it ends with."""

    designs: list[Design]  # of each beam, at the centre frequency
    was_stopped: bool = False  # by the callback
    advice: str = ""  # on any limits that they miss
    notices: Sequence[str] = ()


SharedRun = Callable[[States, Origin, Any, Callback | None], Found]


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during such a search, with its ``designs`` so far."""

    def __init__(self, designs: list[Design]) -> None:
        super().__init__()
        self.designs = designs


@contextlib.contextmanager
def of_one_state() -> Iterator[None]:
    """Around the search of a single state, whose caller is given its one design on Ctrl-C."""
    try:
        yield
    except SearchInterrupted as stop:
        raise DesignInterrupted(stop.designs[0]) from None
