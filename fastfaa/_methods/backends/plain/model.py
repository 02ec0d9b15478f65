"""The paper's model as its equations read, on the functions of `fastfaa.reference`."""

from collections.abc import Sequence

import numpy as np

from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import lattice_axes, lattice_points
from ...._model.problem import Problem, phase_options
from ...._model.target import Target
from ....reference import response_matrix
from ....reference.currents import solve
from ....reference.response import retrieve
from ..interface import Evaluation
from .network import network
from .selection import select_layout


class Model:
    """See `interface.Model`."""

    _floor = 0.0  # for a pickle that has none

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        visible, self._u, self._v = target.visible_samples()
        self._problem = target.problem
        self._ports = lattice_points(*lattice_axes(problem))
        self._floor = target.floor
        self._network = network(problem)
        self._gain = target.gain[visible]
        amplitude = target.amplitude[visible]
        sign = problem.phase_sign
        phased = retrieve(
            self._ports, amplitude, self._u, self._v, sign, tick, **phase_options(problem)
        )
        self._goal = np.sqrt(target.weights[visible]) * phased

    def _fit(self, positions: Reals) -> tuple[Complexes, Complexes, Complexes]:
        """A = W^½·B, AᴴA and Aᴴg̃."""
        sign = self._problem.phase_sign
        a = response_matrix(positions, self._u, self._v, factor=self._gain, phase_sign=sign)
        adjoint = a.conj().T
        return a, adjoint @ a, adjoint @ self._goal

    def select(self, tick: Tick) -> Reals:
        """See `interface.Model`."""
        _, gram, correlation = self._fit(self._ports)
        return select_layout(self._problem, self._ports, gram, correlation, tick)

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """See `interface.Model`. Every evaluation here is."""
        return evaluation

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """See `interface.Model`."""
        p = self._problem
        a, gram, correlation = self._fit(positions)
        matrix = self._network.matrix(positions)
        hessian = gram + p.current_regularization * np.eye(len(gram))
        solution = currents, voltages, multiplier = solve(
            hessian, correlation, matrix, p.max_voltage
        )
        error = a @ currents - self._goal
        objective = np.vdot(error, error) + p.current_regularization * np.vdot(currents, currents)
        # ∂A/∂x_n = ±j2π·u·A[:, n], and likewise v for y_n.
        weighted = (error.conj() * [self._u, self._v]) @ a
        gradient = 2 * (2j * np.pi * p.phase_sign * weighted * currents).real.T
        if multiplier > 0:
            coupling = self._network.coupling.gradient(positions, voltages, currents)
            gradient = gradient + multiplier * coupling
        return Evaluation(positions, solution, self._floor + float(objective.real), gradient.copy())
