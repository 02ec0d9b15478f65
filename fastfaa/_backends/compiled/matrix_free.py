"""One evaluation by the iterative route, which stores no matrix of order N_a."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common.errors import NotConverged
from ..._common.threads import blas_threads
from ..._common.types import Complexes, CurrentSolution, Reals
from ..._engines import iterative
from ..._engines.mesh import Mesh, Placement
from ..._engines.mesh_gram import grid_kernel
from ..._engines.network import DirectNetwork, MeshNetwork, Network, SplitLaw
from ..._engines.preconditioner import MeanGram, Preconditioner
from ..._engines.split import split_law
from ..._engines.sweep import Sweep
from ..._model.coupling import CouplingLaw, require_covered
from ..._model.problem import Problem, loading
from ..._model.target import Grid
from ..interface import Evaluation
from ..routes import dense_bytes, most_steps
from .field_fit import FieldFit, table_extent
from .network import law_of

# The error allowed in C·i. It passes into F at about its own size.
_NETWORK_TOLERANCE = 2e-8
# A table that is too rough for that still guides the steps, up to this error.
_ROUGHEST = 1e-3
# Voltages that are returned must be this close to the direct sum, or the solve goes on with that.
_VOLTAGE_TOLERANCE = 1e-7
# The solve's error, as `iterative.Outcome` gives it: in full, and for a step along a path.
_FULL_TOLERANCE = 1e-8
_STEP_TOLERANCE = 1e-3
# Without a guess at μ, the first preconditioner's shift is this share of the Gram diagonal.
_USUAL_SHIFT = 0.01
# A layout that has outgrown the tables gets new ones, if its box is at most this many times theirs.
_WIDEST = 16


class _Tables:
    """What all layouts within one extent share: the mesh, and the spectra of G and C on it."""

    def __init__(self, problem: Problem, grid: Grid, gain: Reals, extent: Reals) -> None:
        law = law_of(problem.coupling)
        split = split_law(law, extent, problem.n_antennas, _NETWORK_TOLERANCE)
        self.extent = extent
        self.law = SplitLaw(law, split, extent)
        self.mesh: Mesh = self.law.mesh
        self.gram = self.mesh.spectrum(
            grid_kernel(self.mesh, problem.phase_sign * grid.axis, gain**2)
        )


class MatrixFree:
    """The iterative route for one problem. A result depends on its arguments alone.

    Several threads may use an instance at once.
    """

    def __init__(self, problem: Problem, grid: Grid, gain: Reals, goal: Complexes) -> None:
        self._problem = problem
        self._grid = grid
        self._gain = gain
        self._goal = goal
        self._goal_power = float(np.vdot(goal, goal).real)
        self._law = law_of(problem.coupling)
        self._loading = complex(loading(problem))
        self._idle: list[FieldFit] = []
        with blas_threads(0):
            self._tables = _Tables(problem, grid, gain, table_extent(problem))
            self._mean_gram = MeanGram(grid.axis, gain**2)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def _field_fit(self, extent: Reals) -> FieldFit:
        return FieldFit(self._problem, self._grid, self._gain, self._goal, extent)

    def evaluate(
        self, positions: Reals, guess: float | None, earlier: Sequence[Complexes], in_full: bool
    ) -> Evaluation:
        """See `interface.Model.evaluate`. Raises `NotConverged` in place of a doubtful result."""
        usual = self._tables.extent
        spans = np.ptp(positions, axis=0) * (1 + 1e-9)
        with blas_threads(0):
            if (spans > usual).any():
                extent = np.maximum(spans, usual)
                if np.prod(extent + 5) > _WIDEST * np.prod(usual + 5):
                    raise NotConverged(
                        f"the positions span {spans[0]:.4g} x {spans[1]:.4g} wavelengths, far more "
                        "than the aperture; keep them near it, or enlarge it"
                    )
                tables = _Tables(self._problem, self._grid, self._gain, extent)
                field = self._field_fit(extent)
                return self._evaluate(tables, field, positions, guess, earlier, in_full)
            try:
                field = self._idle.pop()
            except IndexError:
                field = self._field_fit(usual)
            try:
                return self._evaluate(self._tables, field, positions, guess, earlier, in_full)
            finally:
                self._idle.append(field)

    def _evaluate(
        self,
        tables: _Tables,
        field: FieldFit,
        positions: Reals,
        guess: float | None,
        earlier: Sequence[Complexes],
        in_full: bool,
    ) -> Evaluation:
        p = self._problem
        sweep = Sweep(positions)
        on_the_mesh = MeshNetwork(tables.law, sweep.positions, self._loading)
        on_the_mesh.neighbours.require_apart(positions, sweep.order)
        if isinstance(p.coupling, CouplingLaw):
            require_covered(p.coupling, positions, on_the_mesh.neighbours.least)
        direct = DirectNetwork(self._law, sweep.positions, self._loading)
        network: Network = on_the_mesh if tables.law.split.error <= _ROUGHEST else direct

        field.place(sweep.positions.T.copy())
        system = self._system(tables, field, sweep, on_the_mesh.placement, network)
        tolerance = _FULL_TOLERANCE if in_full else _STEP_TOLERANCE
        if guess is None:
            guess = _USUAL_SHIFT * self._mean_gram.diagonal / system.self_impedance**2
        solution = self._solve(system, guess, [i[sweep.order] for i in earlier], tolerance)
        if in_full and direct.sampled_error(*solution[:2]) > _VOLTAGE_TOLERANCE:
            network = direct
            system = system._replace(network=direct.times)
            solution = self._solve(system, solution.multiplier, [solution.currents], tolerance)

        currents, voltages, multiplier = solution
        misfit, adjoint = field.misfit(currents)
        gradient = 2 * (adjoint[1:] * currents).real.T
        if multiplier > 0:
            gradient += multiplier * network.gradient(voltages, currents)
        objective = misfit + p.current_regularization * float(np.vdot(currents, currents).real)
        solution = CurrentSolution(sweep.restored(currents), sweep.restored(voltages), multiplier)
        return Evaluation(positions, solution, objective, sweep.restored(gradient).copy())

    def _system(
        self, tables: _Tables, field: FieldFit, sweep: Sweep, placement: Placement, network: Network
    ) -> iterative.System:
        correlation = np.empty(len(sweep.order), complex)
        field.correlate(correlation)
        return iterative.System(
            gram=functools.partial(tables.mesh.convolve, placement, tables.gram),
            network=network.times,
            correlation=correlation,
            goal_power=self._goal_power,
            ridge=self._problem.current_regularization,
            limit=self._problem.max_voltage,
            self_impedance=abs(self._law.own + self._loading),
            preconditioner=functools.partial(Preconditioner, self._mean_gram, sweep),
        )

    def _solve(
        self, system: iterative.System, guess: float, earlier: list[Complexes], tolerance: float
    ) -> CurrentSolution:
        outcome = iterative.solve(system, guess, earlier, tolerance, most_steps(self._problem))
        if not outcome.converged:
            raise NotConverged(
                f"the currents did not converge: after {outcome.steps:,} steps their error is "
                f"{outcome.error:.1g}, and the dense solver would need "
                f"{dense_bytes(self._problem) / 1e9:,.1f} GB of memory. They are nearly "
                "superdirective; raise current_regularization or min_spacing, or lower max_voltage"
            )
        return outcome.solution
