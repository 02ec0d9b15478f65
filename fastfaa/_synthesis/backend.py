"""What synthesis asks of a backend, and how one is chosen."""

import importlib
from typing import NamedTuple, Protocol

from .. import _checks as checks
from .._types import Complexes, CurrentSolution, Reals, Tick
from .problem import Problem
from .target import Grid, Target

BACKENDS = {"numba": "compiled", "numpy": "plain"}


class Evaluation(NamedTuple):
    """A layout with its exact currents, its reduced objective F, and the gradient of F."""

    positions: Reals
    solution: CurrentSolution
    objective: float
    gradient: Reals


class Model(Protocol):
    """One problem with its phase retrieved, ready for any number of layouts."""

    def select(self, tick: Tick) -> Reals:
        """The positions that OMP picks, in order."""

    def evaluate(self, positions: Reals, guess: float | None = None) -> Evaluation:
        """Solve a layout. With no guess at μ, the result does not depend on earlier calls."""


class Backend(Protocol):
    """The members of the modules `compiled` and `plain`."""

    def Model(self, problem: Problem, target: Target, tick: Tick) -> Model:
        """Retrieve the phase and prepare what all layouts share."""

    def repair(
        self,
        points: Reals,
        anchors: Reals,
        sides: tuple[float, float],
        spacing: float,
        travel: float,
    ) -> Reals | None:
        """A feasible layout near ``points``, or None."""

    def grid_field(self, positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
        """The array factor, indexed [u, v]; only its visible samples have a meaning."""

    def far_field(
        self, positions: Reals, currents: Complexes, u: Reals, v: Reals, *, phase_sign: int
    ) -> Complexes:
        """The array function of that name."""

    def network_matrix(self, problem: Problem, positions: Reals) -> Complexes:
        """C for the problem's coupling, as a new array."""


def get_backend(name: str) -> Backend:
    """Import a backend by its public name."""
    module = BACKENDS[checks.choice("backend", name, BACKENDS)]
    return importlib.import_module(f".{module}", __package__)


def phase_options(problem: Problem) -> dict[str, int]:
    """The problem's settings for phase retrieval."""
    return {
        "iterations": problem.phase_iterations,
        "starts": problem.phase_starts,
        "seed": problem.seed,
    }
