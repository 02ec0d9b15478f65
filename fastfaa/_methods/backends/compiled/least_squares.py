"""What the routes to the currents ask of the design grid: a plane's, or a line's one axis."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ...._checks.types import Complexes, Reals
from ...._model.grid import Grid
from ...._model.problem import Problem, line_axis
from ...._model.target import visible_samples


class Fit(Protocol):
    """The error e = A·i − goal of one layout. One thread at a time may use it."""

    def place(self, points: Reals) -> bool:
        """Take a layout, as (2, N). False if it is wider than the extent."""

    def correlate(self, out: Complexes) -> None:
        """out ← Aᴴ·goal."""

    def misfit(self, currents: Complexes) -> tuple[float, Complexes]:
        """‖e‖², and Σ ē·A at each antenna with its derivatives in x and y, (3, N)."""


class Table(Protocol):
    """G = AᴴA as a matrix."""

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N), which must lie within the extent."""


class GramProducts(Protocol):
    """G as a product, for all layouts within one extent."""

    def product(self, positions: Reals) -> Callable[[Complexes], Complexes]:
        """i → G·i, for one thread."""


@dataclass(frozen=True)
class LeastSquares(ABC):
    """The sums of ‖A·i − goal‖² over the samples, with A = gain·exp(±j2π(xu + yv))."""

    problem: Problem
    grid: Grid
    gain: Reals
    goal: Complexes

    def samples(self) -> tuple[Reals, Reals, Reals, Complexes]:
        """u and v with the phase sign, the gain and the goal, as rows for a direct sum."""
        visible, u, v = visible_samples(self.grid, line_axis(self.problem))
        sign = self.problem.phase_sign
        return sign * u, sign * v, self.gain[visible], self.goal[visible]

    @abstractmethod
    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """Σ values·exp(±j2π(xu + yv)) over the samples, at the points x × y."""

    @abstractmethod
    def field_fit(self, extent: Reals) -> Fit:
        """For layouts no wider than ``extent``."""

    @abstractmethod
    def gram_table(self) -> Table:
        """For layouts within the `table_extent`."""

    @abstractmethod
    def gram_products(self, extent: Reals) -> GramProducts:
        """For layouts no wider than ``extent``."""
