"""The "numba" backend: the same model with no M × N matrix, and nothing of size N_p²."""

from typing import Any

import numpy as np

from .._arrays import gram
from .._arrays.field import far_field, square_field
from .._arrays.impedance import look_up
from .._arrays.phase import retrieve_on_lattice
from .._arrays.repair import repair
from .._arrays.response import axis_waves
from .._arrays.rows import lattice_rows
from .._arrays.selection import select
from .._conventions import SPACING_SLACK
from .._threads import blas_threads
from .._types import Complexes, Reals, Tick
from .backend import Evaluation, phase_options
from .compiled_network import law_of, network_matrix
from .evaluator import Evaluator, table_extent
from .layouts import lattice_axes, mesh
from .problem import Problem, loading
from .target import Grid, Target

__all__ = ["Model", "far_field", "grid_field", "network_matrix", "repair"]


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    return square_field(positions, currents, sign * grid.axis)


class Model:
    """See `backend.Model`."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem, self._grid, self._gain = problem, target.grid, target.gain
        self._axes = x, y = lattice_axes(problem)
        axis, sign = target.grid.axis, problem.phase_sign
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
        """See `backend.Model`."""
        self._idle.clear()  # or an evaluator's matrices and the selection's would add up
        p, (x, y), axis = self._problem, self._axes, self._grid.axis
        step_x, step_y = (
            p.candidate_spacing * np.arange(1 - len(a), len(a), dtype=float) for a in (x, y)
        )
        law, distance = law_of(p.coupling), np.hypot(step_x[:, None], step_y)
        # No two closer ports are ever both chosen, and a table may not reach that far in.
        network = look_up(law, np.maximum(distance, p.min_spacing - SPACING_SLACK))
        network[len(x) - 1, len(y) - 1] = law.own + loading(p)

        def transform(values: Reals | Complexes, across: Reals, along: Reals) -> Complexes:
            left, right = (axis_waves(p.phase_sign * a, axis) for a in (across, along))
            return left.T @ values @ right

        with blas_threads(0):
            rows = lattice_rows(transform(self._gain**2, step_x, step_y), network)
            correlation = transform(self._gain * self._goal, -x, -y).ravel()
        ports, ridge = mesh(x, y), p.voltage_regularization
        return ports[select(rows, correlation, p.n_antennas, ridge, ports, p.min_spacing, tick)]

    def evaluate(self, positions: Reals, guess: float | None = None) -> Evaluation:
        """See `backend.Model`. Calls that overlap, from several threads, get an evaluator each."""
        try:
            evaluator = self._idle.pop()
        except IndexError:
            evaluator = Evaluator(self._problem, self._grid, self._gain, self._goal, self._table)
        try:
            return evaluator(positions, guess)
        finally:
            self._idle.append(evaluator)
