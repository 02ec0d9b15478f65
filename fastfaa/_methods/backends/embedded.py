"""The backend of one fixed array with `EmbeddedPatterns`. See `Backend`.

Its response is a dense matrix with no structure to exploit, so BLAS does the work.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ..._checks.types import Complexes, CurrentSolution, Reals, Tick
from ..._currents.evaluation import Evaluation
from ..._model.embedded import embedded_far_field, embedded_response
from ..._model.grid import Grid
from ..._model.problem import Problem
from ..._model.target import Target
from ..._runtime.machine import fits, require_memory
from ...reference.currents import solve
from . import LayoutFit, plain

# Bytes for each direction and port, while a response is made.
_BYTES = 96.0
# Responses are kept for so many sets of directions, of which each has at least so many.
_MOST_KEPT = 4
_FEWEST_KEPT = 1000


def _response(problem: Problem, u: Reals, v: Reals) -> Complexes:
    """(2, directions, N)."""
    what = "the embedded patterns on all the samples"
    require_memory(_BYTES * len(u) * problem.n_antennas, what, "use a smaller aperture or grid")
    return np.ascontiguousarray(embedded_response(problem, u, v).swapaxes(0, 1))


class Model:
    """Least squares over both polarisations. See `backends.Model`.

    The target has only a magnitude. Its phase and its polarisation in each direction are retrieved
    together, by giving it in turn those of the currents that fit it best.
    """

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        visible, u, v = target.visible_samples()
        fit = target.gain[visible][:, None] * _response(problem, u, v)
        rows = fit.reshape(-1, problem.n_antennas)
        wanted = (np.sqrt(target.weights) * target.amplitude)[visible]
        self._problem = problem
        self._network = plain.network(problem).matrix(np.zeros((problem.n_antennas, 2)))
        self._hessian = rows.conj().T @ rows + problem.current_regularization * np.eye(fit.shape[2])
        self._lit, self._wanted = fit[:, wanted > 0], wanted[wanted > 0]

        correlations = []
        for start in range(problem.phase_starts):
            tick("retrieving the phase", start, problem.phase_starts)
            correlations.append(self._retrieved(self._first_currents(start)))
        fitted = map(self._fitted, correlations)
        self._solution, self._objective = min(fitted, key=lambda each: each[1])

    def _first_currents(self, start: int) -> Complexes:
        """Those that put the most power into the beams, and after them random ones."""
        if start:
            random = np.random.default_rng([self._problem.seed, start])
            return random.standard_normal(2 * len(self._network)).view(complex)
        rows = (self._wanted[:, None] * self._lit).reshape(-1, len(self._network))
        return np.linalg.eigh(rows.conj().T @ rows)[1][:, -1]

    def _correlation(self, currents: Complexes) -> Complexes:
        """Aᴴg̃, where g̃ has the phase and the polarisation of these currents' field."""
        field = self._lit @ currents
        goal = field * (self._wanted / np.maximum(np.linalg.norm(field, axis=0), 1e-300))
        return np.tensordot(goal.conj(), self._lit, 2).conj()

    def _retrieved(self, currents: Complexes) -> Complexes:
        """The last correlation. The budget's multiplier is held at that of the first."""
        correlation = self._correlation(currents)
        multiplier = self._fitted(correlation)[0].multiplier
        budget = multiplier * self._network.conj().T @ self._network
        inverse = np.linalg.pinv(self._hessian + budget, hermitian=True)
        for _ in range(self._problem.phase_iterations):
            correlation = self._correlation(inverse @ correlation)
        return correlation

    def _fitted(self, correlation: Complexes) -> tuple[CurrentSolution, float]:
        solution = solve(self._hessian, correlation, self._network, self._problem.max_voltage)
        currents = solution.currents
        change = np.vdot(currents, self._hessian @ currents - 2 * correlation).real
        return solution, max(float(self._wanted @ self._wanted + change), 0.0)

    def select(self, tick: Tick) -> Reals:
        raise NotImplementedError("a measured network is refused before any selection")

    def fit(self, positions: Reals) -> LayoutFit:
        raise NotImplementedError("a band is refused for a measured network")

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        currents, voltages, multiplier = self._solution
        solution = CurrentSolution(currents.copy(), voltages.copy(), multiplier)
        return Evaluation(positions, solution, self._objective, np.zeros(positions.shape))

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        return evaluation


class MaskEngine(plain.MaskEngine):
    """The plain engine, on the total field."""

    @functools.cached_property
    def _both_polarisations(self) -> Complexes:
        return _response(self._problem, *self._cosines)

    def _response_of(self, positions: Reals) -> Complexes:
        return self._both_polarisations


class EmbeddedBackend:
    """For one problem."""

    Model = Model
    MaskEngine = MaskEngine
    PositionPenalty = plain.PositionPenalty
    Stepper = plain.Stepper
    two_loop = staticmethod(plain.two_loop)
    repair = staticmethod(plain.repair)
    network = staticmethod(plain.network)
    layout_network = staticmethod(plain.layout_network)
    driven_network = staticmethod(plain.driven_network)
    solve_currents = staticmethod(plain.solve_currents)

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._responses: dict[bytes, Complexes | None] = {}

    def _kept_response(self, u: Reals, v: Reals) -> Complexes | None:
        """The matrix of directions that have come before, as in a tolerance, if it is worth one."""
        size = _MOST_KEPT * _BYTES * u.size * self._problem.n_antennas
        if u.size < _FEWEST_KEPT or not fits(size):
            return None
        key = u.tobytes() + v.tobytes()
        if key not in self._responses:
            self._responses = dict([*self._responses.items(), (key, None)][-_MOST_KEPT:])
        elif self._responses[key] is None:
            self._responses[key] = _response(self._problem, u.ravel(), v.ravel())
        return self._responses[key]

    def far_field(
        self, positions: Reals, currents: Complexes, u: Reals, v: Reals, *, phase_sign: int
    ) -> Complexes:
        """See `Backend`."""
        if (response := self._kept_response(u, v)) is not None:
            return np.linalg.norm(response @ currents, axis=0).reshape(u.shape) + 0j
        return embedded_far_field(self._problem, positions, currents, u, v, phase_sign=phase_sign)

    def grid_field(self, positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
        """See `Backend`."""
        return plain.grid_field(positions, currents, grid, sign, self.far_field)
