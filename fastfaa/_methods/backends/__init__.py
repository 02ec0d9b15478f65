"""What the methods ask of a backend: `compiled` on the kernels, or `plain` on the reference.

Under either name, `embedded` serves a problem whose ports have patterns of their own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from ..._checks import checks
from ..._checks.types import Complexes, CurrentSolution, Indices, Reals, Step, StepRule, Tick
from ..._coupling.driven import Driven
from ..._coupling.laws import holds_for_one_layout
from ..._coupling.network import LayoutNetwork, Network
from ..._currents.evaluation import Evaluation
from ..._currents.routes import Routes
from ..._geometry.apertures import Aperture
from ..._model.layouts import lattice_axes, lattice_points, usable_ports
from ..._model.problem import Problem, lattice_shape, patterns_of
from ..._model.samples import Samples
from ..._model.sampling import Fields, sampling_of
from ..._model.target import Target
from ..._selection.blocks import Ports

BACKENDS = ("numba", "numpy")


class LayoutFit(NamedTuple):
    """F of one layout, for any currents i. It is iᴴ·hessian·i − 2·Re(correlationᴴ·i) + constant."""

    hessian: Complexes
    correlation: Complexes
    misfit: Callable[[Complexes], tuple[float, Reals]]  # F, and its gradient in the positions


class Model(Protocol):
    """One problem with its phase retrieved, ready for any number of layouts."""

    def select(self, tick: Tick) -> Reals:
        """The positions that OMP or block selection picks, in order."""

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """See `Evaluator.evaluate`."""

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """The same layout with every digit, from an evaluation that was given ``earlier``."""

    def fit(self, positions: Reals) -> LayoutFit:
        """For a layout in the aperture. It holds until the next call."""


class Stepper(Protocol):
    """Projected Adam's steps within one set of limits. One thread at a time may use it."""

    def __call__(
        self, rule: StepRule, positions: Reals, gradient: Reals, mean: Reals, square: Reals
    ) -> Step:
        """The step, scaled to its cap, and halved until its repair succeeds. All arrays are new."""


class MaskEngine(Protocol):
    """The patterns on one set of `Samples`, with their gradient. One thread at a time may use it.

    Currents have a row for each beam. A gradient in complex numbers is ∂/∂Re + j·∂/∂Im.
    """

    def place(self, positions: Reals) -> None:
        """Take a layout. It may break the limits a little."""

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        """(groups, 2) natural logarithms, with an order p for each group that is ± a power of 2.

        The first is (1/p)·log Σ power^p. The second is the highest power's; if p < 0, the lowest's.
        """

    def raised_levels(self, margins: Reals, orders: Indices) -> Reals:
        """After `levels`, and in their place: with each |y| raised as `RICE_SHARE` says."""

    def margin_gradient(self, factors: Reals) -> Reals:
        """Of Σ factor·(first level), after `raised_levels`."""

    def gradients(self, factors: Reals, moving: bool) -> tuple[Complexes, Reals]:
        """Of Σ factor·(first level), once after each `levels`.

        They are in the currents, and in the positions, where it has a meaning only if ``moving``.
        """


class PositionPenalty(Protocol):
    """For one problem. One thread at a time may use it."""

    def __call__(self, positions: Reals, anchors: Reals, spacing: float) -> tuple[float, Reals]:
        """Half the summed squares of how far a layout breaks its limits, and their gradient.

        The limits are the aperture's box, a `Region` aperture itself, the travel and this spacing.
        """


class Backend(Fields, Protocol):
    """The members of the modules `compiled` and `plain`, beside those of `Fields`."""

    def Model(self, problem: Problem, target: Target, tick: Tick) -> Model:
        """Retrieve the phase and prepare what all layouts share."""

    def MaskEngine(self, problem: Problem, samples: Samples, overhang: float) -> MaskEngine:
        """For antennas that leave the aperture by up to ``overhang`` wavelengths."""

    def PositionPenalty(self, problem: Problem) -> PositionPenalty:
        """On the limits of its layouts."""

    def two_loop(
        self, pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals
    ) -> None:
        """See `kernels.minimax.two_loop`."""

    def repair(
        self,
        points: Reals,
        anchors: Reals,
        aperture: Aperture,
        spacing: float,
        travel: float,
    ) -> Reals | None:
        """A feasible layout near ``points``, or None."""

    def Stepper(
        self, anchors: Reals, aperture: Aperture, spacing: float, travel: float, sweeps: int = ...
    ) -> Stepper:
        """With the limits of `repair`. The repair of a whole step may take other ``sweeps``."""

    def network(self, problem: Problem) -> Network:
        """On this backend's own arithmetic."""

    def layout_network(self, problem: Problem, positions: Reals) -> LayoutNetwork:
        """C for one layout, with no matrix where that would be large."""

    def driven_network(self, problem: Problem) -> Driven:
        """The same for a layout that moves."""

    def solve_currents(
        self,
        gram: Complexes,
        correlation: Complexes,
        network: Complexes,
        max_voltage: float,
        *,
        regularization: float,
    ) -> CurrentSolution:
        """The array function of that name."""


def get_backend(name: str, problem: Problem | None = None) -> Backend:
    """A backend by its public name, for the fields of a problem. Only that one is loaded."""
    name = checks.choice("backend", name, BACKENDS)
    if problem and patterns_of(problem):
        from .embedded import EmbeddedBackend

        return EmbeddedBackend(problem)
    if name == "numba":
        from . import compiled

        return compiled
    from . import plain

    return plain


def uses_numba(name: str) -> bool:
    """Whether a backend runs kernels, whose threads and compiler its caller may have to manage."""
    return name != "numpy"


def routes_of(problem: Problem) -> Routes:
    """Which route to the currents the compiled backend takes. This loads no kernel."""
    has_matrix = holds_for_one_layout(problem.coupling)
    return Routes(problem.solver, problem.n_antennas, has_matrix, sampling_of(problem).costs)


def ports_of(problem: Problem) -> Ports:
    """The candidates that selection picks from."""
    positions = lattice_points(*lattice_axes(problem))
    lattice = (lattice_shape(problem), problem.candidate_spacing)
    return Ports(
        positions, usable_ports(problem), *lattice, problem.n_antennas, problem.min_spacing
    )
