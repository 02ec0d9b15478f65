"""The "numba" backend: the same model with no M × N matrix, and nothing of size N_p²."""

import math

import numpy as np

from .._arrays import currents, far_field, gram, impedance, impedance_matrix, mutual_impedance
from .._arrays.grid import GridWaves
from .._arrays.phase import retrieve_on_lattice
from .._arrays.repair import repair
from .._arrays.response import axis_waves, wave_sum
from .._arrays.rows import LatticeRows
from .._arrays.selection import select
from .._threads import blas_threads
from .._types import Complexes, CurrentSolution, Reals, Tick
from .backend import Evaluation, phase_options
from .layouts import lattice_axes, mesh
from .problem import Problem, lattice_shape, loading, sides
from .target import Grid, Target

__all__ = ["Model", "far_field", "footprint", "grid_field", "impedance_matrix", "repair", "threads"]

# Wavelengths by which a layout may outgrow the aperture and still use the Gram table. An
# optimiser that calls `Objective` without bounds does step outside.
_TABLE_MARGIN = 0.5
# Re Z is positive semidefinite, so with this much resistance added C cannot be singular.
_SAFE_RESISTANCE = 1e-3

# Each evaluation sets BLAS's threads; held around a whole loop, the setting is made only once.
threads = blas_threads


def _table_extent(problem: Problem) -> Reals:
    return np.add(sides(problem), _TABLE_MARGIN)


def footprint(problem: Problem, size: int) -> float:
    """See `Backend`: three matrices of order N_a, the tables, and the waves along each axis."""
    rows, columns = gram.table_shape(_table_extent(problem), np.ones(2))
    n, (nx, ny) = problem.n_antennas, lattice_shape(problem)
    waves = 48.0 * size * (rows + columns + 2 * (nx + ny + n))
    return 48.0 * n**2 + 16.0 * rows * columns + 600.0 * nx * ny + waves


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    with blas_threads(len(positions)):
        return GridWaves(positions, grid.axis, sign).field(currents)


class Model:
    """See `backend.Model`."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem, self._grid, self._gain = problem, target.grid, target.gain
        self._axes = x, y = lattice_axes(problem)
        axis, sign = target.grid.axis, problem.phase_sign
        with blas_threads(len(axis)):
            phased = retrieve_on_lattice(
                sign * x, sign * y, axis, target.amplitude, tick, **phase_options(problem)
            )
            self._table = gram.GramTable(
                sign * axis, sign * axis, self._gain**2, _table_extent(problem)
            )
        self._goal = np.sqrt(target.weights) * phased
        # Aᴴg̃ is a sum over the beams' samples alone, since g̃ is 0 elsewhere.
        lit = target.amplitude > 0
        u, v = target.grid.directions(lit)
        self._beams = (-sign * u, -sign * v, (self._gain * self._goal)[lit])
        self._last_rung = 0.0

    def select(self, tick: Tick) -> Reals:
        """See `backend.Model`."""
        p, (x, y), axis = self._problem, self._axes, self._grid.axis
        step_x, step_y = (
            p.candidate_spacing * np.arange(1 - len(a), len(a), dtype=float) for a in (x, y)
        )
        network = mutual_impedance(np.hypot(step_x[:, None], step_y))
        network[len(x) - 1, len(y) - 1] += loading(p)

        def transform(values: Reals | Complexes, across: Reals, along: Reals) -> Complexes:
            left, right = (axis_waves(p.phase_sign * a, axis) for a in (across, along))
            return left.T @ values @ right

        with blas_threads(len(axis)):
            rows = LatticeRows(transform(self._gain**2, step_x, step_y), network)
            correlation = transform(self._gain * self._goal, -x, -y).ravel()
        ports, ridge = mesh(x, y), p.voltage_regularization
        return ports[select(rows, correlation, p.n_antennas, ridge, ports, p.min_spacing, tick)]

    def evaluate(self, positions: Reals, guess: float | None = None) -> Evaluation:
        """See `backend.Model`."""
        p = self._problem
        with blas_threads(len(positions)):
            solution = i, voltages, multiplier = self._solve(positions, guess)
            waves = GridWaves(positions, self._grid.axis, p.phase_sign)
            misfit, gradient = waves.misfit(i, self._gain, self._goal)
            if multiplier > 0:
                gradient += multiplier * impedance.coupling(positions, voltages, i)
        objective = misfit + p.current_regularization * float(np.vdot(i, i).real)
        return Evaluation(positions, solution, objective, gradient)

    def _gram(self, positions: Reals) -> Complexes:
        upper = self._table.upper(positions)
        if upper is not None:
            return upper
        visible = self._grid.visible
        u, v = self._grid.directions(visible)
        signed = self._problem.phase_sign * positions
        return gram.direct_upper(signed, u, v, self._gain[visible] ** 2)

    def _solve(self, positions: Reals, guess: float | None) -> CurrentSolution:
        p = self._problem
        network = impedance.network(positions, loading(p))
        if loading(p).real < _SAFE_RESISTANCE:
            currents.factor_network(network)
        correlation = wave_sum(*self._beams, *positions.T.copy())
        system = (self._gram(positions), correlation, network, p.max_voltage)
        if guess is not None:
            return currents.solve(*system, p.current_regularization, guess)
        # The guess colours the last digits. So always end on the power of 4 nearest to μ, which
        # the layout alone decides; along a path of layouts it is mostly the last call's.
        rung = self._last_rung
        solution = currents.solve(*system, p.current_regularization, rung)
        own = solution.multiplier and 4.0 ** round(math.log(solution.multiplier, 4))
        self._last_rung = own
        return solution if own == rung else currents.solve(*system, p.current_regularization, own)
