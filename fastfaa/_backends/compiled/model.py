"""The paper's model with no M × N matrix, and nothing of size N_p²."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common.conventions import SPACING_SLACK
from ..._common.threads import blas_threads
from ..._common.types import Complexes, Reals, Tick
from ..._engines import gram
from ..._engines.impedance import look_up
from ..._engines.phase import retrieve_on_lattice
from ..._engines.response import axis_waves
from ..._engines.rows import lattice_rows
from ..._engines.selection import select
from ..._model.layouts import lattice_axes, mesh
from ..._model.problem import Problem, loading, selects_in_blocks
from ..._model.target import Target
from ..blocks import select_in_blocks
from ..interface import Evaluation, phase_options
from .evaluator import Evaluator, table_extent
from .network import law_of


class Model:
    """See `interface.Model`."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem = problem
        self._grid = target.grid
        self._gain = target.gain
        self._axes = x, y = lattice_axes(problem)
        axis = target.grid.axis
        sign = problem.phase_sign
        with blas_threads(0):
            phased = retrieve_on_lattice(
                sign * x, sign * y, axis, target.amplitude, tick, **phase_options(problem)
            )
        signed = sign * axis
        self._table = gram.GramTable(signed, signed, self._gain**2, table_extent(problem))
        self._goal = np.sqrt(target.weights) * phased
        self._idle: list[Evaluator] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def select(self, tick: Tick) -> Reals:
        """See `interface.Model`."""
        self._idle.clear()  # or an evaluator's matrices and the selection's would add up
        p = self._problem
        x, y = self._axes
        axis = self._grid.axis
        step_x, step_y = (
            p.candidate_spacing * np.arange(1 - len(a), len(a), dtype=float) for a in (x, y)
        )
        law = law_of(p.coupling)
        distance = np.hypot(step_x[:, None], step_y)
        # No two closer ports are ever both chosen, and a table may not reach that far in.
        network = look_up(law, np.maximum(distance, p.min_spacing - SPACING_SLACK))
        network[len(x) - 1, len(y) - 1] = law.own + loading(p)

        def transform(values: Reals | Complexes, across: Reals, along: Reals) -> Complexes:
            left, right = (axis_waves(p.phase_sign * a, axis) for a in (across, along))
            return left.T @ values @ right

        with blas_threads(0):
            overlaps = transform(self._gain**2, step_x, step_y)
            correlation = transform(self._gain * self._goal, -x, -y).ravel()
        ports = mesh(x, y)
        if selects_in_blocks(p):
            from .candidates import Candidates  # loads SciPy's FFT

            return ports[select_in_blocks(p, Candidates(p, overlaps, correlation, network), tick)]
        rows = lattice_rows(overlaps, network)
        ridge = p.voltage_regularization
        return ports[select(rows, correlation, p.n_antennas, ridge, ports, p.min_spacing, tick)]

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """See `interface.Model`."""
        return evaluation

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """See `interface.Model`. Calls from several threads at once get an evaluator each."""
        try:
            evaluator = self._idle.pop()
        except IndexError:
            evaluator = Evaluator(self._problem, self._grid, self._gain, self._goal, self._table)
        try:
            return evaluator(positions, guess)
        finally:
            self._idle.append(evaluator)
