"""One evaluation on the compiled kernels: the currents of a layout, F, and its gradient."""

import numpy as np

from .._arrays import gram, impedance
from .._arrays.buffers import aligned
from .._arrays.grid import GridWaves
from .._arrays.response import wave_sum
from .._arrays.solver import Solver
from .._types import Complexes, Reals
from .backend import Evaluation
from .problem import Problem, loading, sides
from .target import Grid

# Wavelengths by which an antenna may leave the aperture and still use the tables. An optimiser that
# calls `Objective` without bounds does step outside; further out, the sums are direct.
_MARGIN = 0.5
# Re Z is positive semidefinite, so with this much resistance added C cannot be singular.
_SAFE_RESISTANCE = 1e-3


def table_extent(problem: Problem) -> Reals:
    """The sides of the box that the tables cover."""
    return np.add(sides(problem), 2 * _MARGIN)


class Evaluator:
    """The work space for one problem's layouts. One thread at a time may use it.

    With A = gain·exp(±j2π(xu + yv)) on the grid, the misfit is ‖A·i − goal‖².
    """

    def __init__(
        self, problem: Problem, grid: Grid, gain: Reals, goal: Complexes, table: gram.GramTable
    ) -> None:
        self._problem, self._grid, self._table = problem, grid, table
        self._loading, self._gain, self._goal = complex(loading(problem)), gain, goal
        axis, size = problem.phase_sign * grid.axis, len(grid.axis)
        self._centre, self._extent = np.divide(sides(problem), 2), table_extent(problem)
        self._waves = waves = GridWaves(axis, axis, self._centre, self._extent, problem.n_antennas)
        # The waves take their phase from the aperture's centre, and so must the goal.
        across, along = np.exp(-2j * np.pi * self._centre[:, None] * axis)
        self._fit = weights, wanted = aligned(waves.shape, np.float64), aligned(waves.shape)
        weights[:size, :size], wanted[:size, :size] = gain, across[:, None] * goal * along
        mesh = waves.to_mesh(weights * wanted.conj())
        self._goal_mesh = aligned(mesh.shape)
        self._goal_mesh[:] = mesh
        self._solver = Solver(problem.n_antennas)

    def __call__(self, positions: Reals, guess: float | None) -> Evaluation:
        """See `backend.Model.evaluate`."""
        p, solver, waves = self._problem, self._solver, self._waves
        points, n = positions.T.copy(), len(positions)
        impedance.fill_network(positions, self._loading, solver.network)
        if self._loading.real < _SAFE_RESISTANCE:
            from .._arrays.eigen import factor_network

            factor_network(solver.network[:n, :n])
        if tabulated := waves.locate(points):
            self._table.fill(points, solver.gram)
            np.conjugate(waves.gather(self._goal_mesh)[0], out=solver.correlation)
        else:
            self._fill_directly(points)
        solver.reset(solver.gram.item(0).real, abs(solver.network.item(0)), guess is not None)
        solution = solver.solve(p.max_voltage, p.current_regularization, guess)
        currents, voltages, multiplier = solution
        if tabulated:
            misfit, slopes = waves.misfit(currents, *self._fit)
        else:
            misfit, slopes = self._misfit_directly(points, currents)
        gradient = np.multiply(2, (slopes * currents).real.T, order="C")
        if multiplier > 0:
            gradient += multiplier * impedance.coupling(positions, voltages, currents)
        objective = misfit + p.current_regularization * np.vdot(currents, currents).real
        return Evaluation(positions, solution, float(objective), gradient)

    def _samples(self) -> tuple[Reals, Reals, Reals, Complexes]:
        """±u, ±v, the gain and the goal of the visible samples."""
        visible, sign = self._grid.visible, self._problem.phase_sign
        u, v = self._grid.directions(visible)
        return sign * u, sign * v, self._gain[visible], self._goal[visible]

    def _fill_directly(self, points: Reals) -> None:
        (u, v, gain, goal), n = self._samples(), points.shape[1]
        self._solver.gram[:n, :n] = gram.direct_upper(points.T, u, v, gain**2)
        self._solver.correlation[:] = wave_sum(-u, -v, gain * goal, *points)

    def _misfit_directly(self, points: Reals, currents: Complexes) -> tuple[float, Complexes]:
        u, v, gain, goal = self._samples()
        error = gain * wave_sum(points[0], points[1], currents, u, v) - goal
        pull: Complexes = error.conj() * (2j * np.pi * gain)
        slopes = np.array([wave_sum(u, v, np.multiply(pull, cosine), *points) for cosine in (u, v)])
        return float((error.real**2 + error.imag**2).sum()), slopes
