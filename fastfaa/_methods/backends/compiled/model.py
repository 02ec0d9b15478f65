"""The paper's model with no M × N matrix, and nothing of size N_p²."""

import functools
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._checks.errors import NotConverged
from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import lattice_axes
from ...._model.problem import Problem, line_axis
from ...._model.target import Target, with_least_ridge
from ...._radiation.phase import retrieve_on_lattice
from ...._runtime.threads import blas_threads
from ..interface import Evaluation, phase_options
from ..routes import dense_fits, dense_is_slow, is_matrix_free
from .evaluator import Evaluator
from .least_squares import LeastSquares
from .plane_sums import PlaneSums
from .selection import lattice_steps, select_layout

if TYPE_CHECKING:
    from .candidates import Candidates
    from .matrix_free import MatrixFree


class Model:
    """See `interface.Model`."""

    _floor = 0.0  # for a pickle that has none

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem = with_least_ridge(problem, target)
        self._grid = target.grid
        self._gain = target.gain
        self._floor = target.floor
        self._axes = lattice_axes(problem)
        self._goal = np.sqrt(target.weights) * self._phased(target, tick)
        self._idle: list[Evaluator] = []
        self._has_fallen_back = False
        # The iterative route needs no table, unless it falls back.
        self._table = None if is_matrix_free(problem) else self._sums.gram_table()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def _phased(self, target: Target, tick: Tick) -> Complexes:
        p = self._problem
        x, y = (p.phase_sign * coordinates for coordinates in self._axes)
        axis = line_axis(p)
        cosines = target.grid.axis
        options = phase_options(p)
        if axis is not None:
            from ...._radiation.phase import retrieve_on_line  # loads SciPy's FFT

            return retrieve_on_line((x, y)[axis], cosines, target.amplitude, tick, **options)
        with blas_threads(0):
            return retrieve_on_lattice(x, y, cosines, target.amplitude, tick, **options)

    @property
    def _sums(self) -> LeastSquares:
        terms = (self._problem, self._grid, self._gain, self._goal)
        if self._gain.ndim == 2:
            return PlaneSums(*terms)
        from .line_sums import LineSums

        return LineSums(*terms)

    def select(self, tick: Tick) -> Reals:
        """See `interface.Model`."""
        self._idle.clear()  # or an evaluator's matrices and the selection's would add up
        p = self._problem
        x, y = self._axes
        with blas_threads(0):
            overlaps = self._sums.on_lattice(self._gain**2, *lattice_steps(p))
            correlation = self._sums.on_lattice(self._gain * self._goal, -x, -y).ravel()
        return select_layout(p, overlaps, correlation, self._candidates, tick)

    def _candidates(self, system: tuple[Complexes, Complexes, Complexes]) -> "Candidates":
        from .candidates import Candidates  # loads SciPy's FFT

        return Candidates(self._problem, system, self._grid, self._gain, self._goal)

    @functools.cached_property
    def _matrix_free(self) -> "MatrixFree | None":
        """The iterative route, if the problem takes it. It alone needs most of SciPy."""
        if not is_matrix_free(self._problem):
            return None
        from .matrix_free import MatrixFree

        return MatrixFree(self._sums)

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """See `interface.Model`."""
        return self._by_either_route(positions, guess, earlier, in_full=not earlier)

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """See `interface.Model`."""
        if self._matrix_free is None:
            return evaluation
        currents, _, multiplier = evaluation.solution
        return self._by_either_route(evaluation.positions, multiplier, [currents], in_full=True)

    def _by_either_route(
        self, positions: Reals, guess: float | None, earlier: Sequence[Complexes], in_full: bool
    ) -> Evaluation:
        evaluation = self._solved(positions, guess, earlier, in_full)
        return evaluation._replace(objective=self._floor + evaluation.objective)

    def _solved(
        self, positions: Reals, guess: float | None, earlier: Sequence[Complexes], in_full: bool
    ) -> Evaluation:
        if self._matrix_free is not None:
            try:
                return self._matrix_free.evaluate(positions, guess, earlier, in_full)
            except NotConverged as cause:
                if not dense_fits(self._problem):
                    raise
                self._warn_of_falling_back(cause)
        return self._densely(positions, guess)

    def _warn_of_falling_back(self, cause: NotConverged) -> None:
        if dense_is_slow(self._problem) and not self._has_fallen_back:
            warnings.warn(
                f"{cause}. Going on with the dense solver, which can take minutes to hours for "
                "each layout of this size",
                stacklevel=2,
            )
        self._has_fallen_back = True

    def _densely(self, positions: Reals, guess: float | None) -> Evaluation:
        """Calls from several threads at once get an evaluator each."""
        try:
            evaluator = self._idle.pop()
        except IndexError:
            self._table = self._table or self._sums.gram_table()
            evaluator = Evaluator(self._sums, self._table)
        try:
            return evaluator(positions, guess)
        finally:
            self._idle.append(evaluator)
