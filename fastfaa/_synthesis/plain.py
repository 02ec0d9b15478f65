"""The "numpy" backend: the method's equations on the functions of `fastfaa.reference`."""

import numpy as np

from .. import _arguments as arguments
from .._conventions import SPACING_SLACK
from .._types import Complexes, Reals, Tick
from ..reference import far_field, impedance, response_matrix
from ..reference.currents import solve
from ..reference.phase import retrieve
from ..reference.repair import repair
from ..reference.selection import select
from .backend import Evaluation, phase_options
from .coupling import CouplingLaw, NPort, require_covered
from .layouts import lattice_axes, mesh
from .problem import Problem, loading
from .target import Grid, Target

__all__ = ["Model", "far_field", "grid_field", "network_matrix", "repair"]


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    field = np.zeros(grid.visible.shape, complex)
    u, v = grid.directions(grid.visible)
    field[grid.visible] = far_field(positions, currents, u, v, phase_sign=sign)
    return field


def law_of(problem: Problem) -> tuple[impedance.OfDistance, impedance.OfDistance, complex]:
    """z(d), z′(d) and the loaded self impedance."""
    coupling, added = problem.coupling, loading(problem)
    if isinstance(coupling, CouplingLaw):
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(coupling.distance, coupling.impedance)
        return spline, spline.derivative(), coupling.self_impedance + added
    own = complex(impedance.mutual_impedance(0)) + added
    if coupling == "dipole":
        return impedance.mutual_impedance, impedance.mutual_impedance_derivative, own
    return _uncoupled, _uncoupled, own


def _uncoupled(distance: Reals) -> Complexes:
    return np.zeros(distance.shape, complex)


def network_matrix(problem: Problem, positions: Reals, in_range: bool = True) -> Complexes:
    """See `Backend`. ``in_range`` holds it to a table's distances."""
    if isinstance(problem.coupling, NPort):
        return problem.coupling.impedance + loading(problem) * np.eye(len(positions))
    law, _, own = law_of(problem)
    matrix = impedance.network(law, arguments.layout(positions, 96), own)
    if in_range and isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions)
    return matrix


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

    def _fit(self, positions: Reals) -> tuple[Complexes, Complexes, Complexes]:
        """A = W^½·B, AᴴA and Aᴴg̃."""
        sign = self._problem.phase_sign
        a = response_matrix(positions, self._u, self._v, factor=self._gain, phase_sign=sign)
        adjoint = a.conj().T
        return a, adjoint @ a, adjoint @ self._goal

    def select(self, tick: Tick) -> Reals:
        """See `backend.Model`."""
        p, ports, (law, _, own) = self._problem, self._ports, law_of(self._problem)
        least = p.min_spacing - SPACING_SLACK  # no two closer ports are ever both chosen
        network = impedance.network(lambda d: law(np.maximum(d, least)), ports, own)
        system, ridge = (*self._fit(ports)[1:], network), p.voltage_regularization
        return ports[select(*system, p.n_antennas, ridge, ports, p.min_spacing, tick)]

    def evaluate(self, positions: Reals, guess: float | None = None) -> Evaluation:
        """See `backend.Model`."""
        p = self._problem
        (a, gram, correlation), network = self._fit(positions), network_matrix(p, positions)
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
            pushes = impedance.network_gradient(law_of(p)[1], positions, voltages, currents)
            gradient = gradient + multiplier * pushes
        return Evaluation(positions, solution, float(objective.real), gradient.copy())
