"""The "numpy" backend: the method's equations on the functions of `fastfaa.reference`."""

import numpy as np

from .._types import Complexes, Reals, Tick
from ..reference import coupling_gradient, far_field, impedance_matrix, response_matrix
from ..reference.currents import solve
from ..reference.phase import retrieve
from ..reference.repair import repair
from ..reference.selection import select
from .backend import Evaluation, phase_options
from .layouts import lattice_axes, mesh
from .problem import Problem, loading
from .target import Grid, Target

__all__ = ["Model", "far_field", "grid_field", "impedance_matrix", "repair"]


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    field = np.zeros(grid.visible.shape, complex)
    u, v = grid.directions(grid.visible)
    field[grid.visible] = far_field(positions, currents, u, v, phase_sign=sign)
    return field


class Model:
    """See `backend.Model`."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        visible = target.grid.visible
        self._problem, self._ports = problem, mesh(*lattice_axes(problem))
        self._u, self._v = target.grid.directions(visible)
        self._gain = target.gain[visible]
        amplitude, sign = target.amplitude[visible], problem.phase_sign
        phased = retrieve(
            self._ports, amplitude, self._u, self._v, sign, tick, **phase_options(problem)
        )
        self._goal = np.sqrt(target.weights[visible]) * phased

    def _system(self, positions: Reals) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """A = W^½·B, AᴴA, Aᴴg̃ and C."""
        sign = self._problem.phase_sign
        a = response_matrix(positions, self._u, self._v, factor=self._gain, phase_sign=sign)
        adjoint = a.conj().T
        network = impedance_matrix(positions, loading(self._problem))
        return a, adjoint @ a, adjoint @ self._goal, network

    def select(self, tick: Tick) -> Reals:
        """See `backend.Model`."""
        p, ports = self._problem, self._ports
        system, ridge = self._system(ports)[1:], p.voltage_regularization
        return ports[select(*system, p.n_antennas, ridge, ports, p.min_spacing, tick)]

    def evaluate(self, positions: Reals, guess: float | None = None) -> Evaluation:
        """See `backend.Model`."""
        p = self._problem
        a, gram, correlation, network = self._system(positions)
        hessian = gram + p.current_regularization * np.eye(len(gram))
        solution = currents, voltages, multiplier = solve(
            hessian, correlation, network, p.max_voltage
        )
        error = a @ currents - self._goal
        objective = np.vdot(error, error) + p.current_regularization * np.vdot(currents, currents)
        # ∂A/∂x_n = ±j2π·u·A[:, n], and likewise v for y_n.
        pull = (error.conj() * [self._u, self._v]) @ a
        gradient = 2 * (2j * np.pi * p.phase_sign * pull * currents).real.T
        if multiplier > 0:
            gradient = gradient + multiplier * coupling_gradient(positions, voltages, currents)
        return Evaluation(positions, solution, float(objective.real), gradient.copy())
