"""The paper's model with no M × N matrix, and nothing of size N_p²."""

import functools
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...._checks.errors import NotConverged
from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import lattice_axes
from ...._model.problem import Problem
from ...._model.sampling import sampling_of
from ...._model.target import Target
from ...._runtime.threads import blas_threads
from ..interface import Evaluation
from ..routes import dense_fits, dense_is_slow, is_matrix_free
from .evaluator import Evaluator
from .selection import lattice_steps, select_layout

if TYPE_CHECKING:
    from .candidates import Candidates
    from .matrix_free import MatrixFree


class Model:
    """See `interface.Model`."""

    _floor = 0.0  # for a pickle that has none

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem = target.problem
        self._floor = target.floor
        self._sums = sampling_of(problem).least_squares(target, tick)
        self._idle: list[Evaluator] = []
        self._has_fallen_back = False
        # The iterative route needs no table, unless it falls back.
        self._table = None if is_matrix_free(problem) else self._sums.gram_table()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def select(self, tick: Tick) -> Reals:
        """See `interface.Model`."""
        self._idle.clear()  # or an evaluator's matrices and the selection's would add up
        p = self._problem
        sums = self._sums
        x, y = lattice_axes(p)
        with blas_threads(0):
            overlaps = sums.on_lattice(sums.gain**2, *lattice_steps(p))
            correlation = sums.on_lattice(sums.gain * sums.goal, -x, -y).ravel()
        return select_layout(p, overlaps, correlation, self._candidates, tick)

    def _candidates(self, system: tuple[Complexes, Complexes, Complexes]) -> "Candidates":
        from .candidates import Candidates  # loads SciPy's FFT

        sums = self._sums
        return Candidates(self._problem, system, sums.cosines, sums.gain, sums.goal)

    @functools.cached_property
    def _matrix_free(self) -> "MatrixFree | None":
        """The iterative route, if the problem takes it. It alone needs most of SciPy."""
        if not is_matrix_free(self._problem):
            return None
        from .matrix_free import MatrixFree

        return MatrixFree(self._problem, self._sums)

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
            evaluator = Evaluator(self._problem, self._sums, self._table)
        try:
            return evaluator(positions, guess)
        finally:
            self._idle.append(evaluator)
