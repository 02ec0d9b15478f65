"""The choice between the two routes to the currents: the dense one, and the iterative one."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from .._checks.errors import NotConverged
from .._checks.types import Complexes, Reals
from .._runtime.machine import memory_limit
from .evaluation import Evaluation, FitTerms

if TYPE_CHECKING:
    from .._coupling.products import NetworkProducts
    from .._radiation.least_squares import Table
    from .dense.route import DenseRoute
    from .iterative.route import IterativeRoute

# Up to this many antennas the dense route is about as fast for a solve in full, or faster.
ALWAYS_DENSE = 1024
# The steps of a usual solve, with its set-up counted in steps too.
_USUAL_STEPS = 60
# A solve that has no other route to take gives up after this many steps.
_MOST_STEPS = 5000
# A dense evaluation of over this many nanoseconds is slow: from about 3,100 antennas on.
_SLOW = 1e9


class RouteCosts(Protocol):
    """Rough figures for one problem."""

    def dense_bytes(self) -> float:
        """The dense route's matrices and tables."""

    def grid_bytes(self) -> float:
        """The grids of directions, on either route."""

    def step_nanoseconds(self) -> float:
        """Of the iterative solver, on one thread."""


class Routes(NamedTuple):
    """Which route a problem takes.

    Attributes:
        solver: `Problem.solver`.
        antennas: N_a.
        has_matrix: Whether its network is a matrix already.
    """

    solver: str
    antennas: int
    has_matrix: bool
    costs: RouteCosts

    def _dense_nanoseconds(self) -> float:
        """Of an evaluation, on one thread, fitted to measurements."""
        return 25.0 * self.antennas**2 + 0.025 * self.antennas**3

    def dense_fits(self) -> bool:
        """Whether the memory holds the dense route beside the grids, with its factor in double."""
        in_double = 32.0 * self.antennas**2
        return self.costs.dense_bytes() + in_double + self.costs.grid_bytes() <= memory_limit()

    def dense_is_slow(self) -> bool:
        """Whether falling back to the dense route takes long enough to be worth a warning."""
        return self._dense_nanoseconds() > _SLOW

    def takes_products(self, count: int) -> bool:
        """Whether the network of ``count`` antennas has no matrix, where no fit is solved."""
        if self.solver != "auto":
            return self.solver == "iterative"
        return count > ALWAYS_DENSE and not self.has_matrix

    def is_matrix_free(self) -> bool:
        """Whether it takes the iterative route to the currents."""
        may_be = self.takes_products(self.antennas)
        if self.solver != "auto" or not may_be:
            return may_be
        is_faster = _USUAL_STEPS * self.costs.step_nanoseconds() < self._dense_nanoseconds()
        return is_faster or not self.dense_fits()

    def most_steps(self) -> int:
        """After which a solve gives up. Under "auto", that is once the dense route would win."""
        if self.solver == "auto" and self.dense_fits():
            steps = 2 * self._dense_nanoseconds() / self.costs.step_nanoseconds()
            return min(int(steps), _MOST_STEPS)
        return _MOST_STEPS


class Evaluator:
    """Solves any number of layouts by the chosen route, for several threads at once.

    An iterative solve that does not converge falls back to the dense route, if that fits.
    """

    def __init__(
        self, terms: FitTerms, routes: Routes, products: Callable[[], "NetworkProducts"]
    ) -> None:
        self.terms = terms
        self._routes = routes
        self._products = products
        self._idle: list[DenseRoute] = []
        self._has_fallen_back = False
        if not routes.is_matrix_free():
            _ = self.gram_table

    @functools.cached_property
    def gram_table(self) -> "Table":
        """The iterative route needs none, unless it falls back."""
        return self.terms.sums.gram_table()

    @functools.cached_property
    def _iterative(self) -> "IterativeRoute | None":
        """It alone needs most of SciPy."""
        if not self._routes.is_matrix_free():
            return None
        from .iterative.route import IterativeRoute

        most_steps, dense_bytes = self._routes.most_steps(), self._routes.costs.dense_bytes()
        return IterativeRoute(self.terms, self._products(), most_steps, dense_bytes)

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """Solve a layout. With no guess at μ, the result does not depend on earlier calls.

        ``earlier`` has the currents of the last few layouts on a path, latest first. The iterative
        route starts from them, and solves only as far as the path's next step needs.
        """
        if found := self._iteratively(positions, guess, earlier, in_full=not earlier):
            return found
        dense = self._dense_route()
        try:
            return dense.evaluate(positions, guess)
        finally:
            self._idle.append(dense)

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """The same layout with every digit, from an evaluation that was given ``earlier``."""
        if self._iterative is None:
            return evaluation
        positions, (currents, _, multiplier) = evaluation[:2]
        found = self._iteratively(positions, multiplier, [currents], in_full=True)
        return found or self._dense_route().evaluate(positions, multiplier)

    def free_matrices(self) -> None:
        """Give up the dense route's work spaces. They are made again when they are needed."""
        self._idle.clear()

    def _iteratively(
        self, positions: Reals, guess: float | None, earlier: Sequence[Complexes], in_full: bool
    ) -> Evaluation | None:
        """None if the dense route must serve."""
        if self._iterative is None:
            return None
        try:
            return self._iterative.evaluate(positions, guess, earlier, in_full)
        except NotConverged as cause:
            if not self._routes.dense_fits():
                raise
            if self._routes.dense_is_slow() and not self._has_fallen_back:
                warnings.warn(
                    f"{cause}. Going on with the dense solver, which can take minutes to hours for "
                    "each layout of this size",
                    stacklevel=2,
                )
        self._has_fallen_back = True
        return None

    def _dense_route(self) -> "DenseRoute":
        """One that no other thread is using."""
        try:
            return self._idle.pop()
        except IndexError:
            from .dense.route import DenseRoute

            return DenseRoute(self.terms, self.gram_table)
