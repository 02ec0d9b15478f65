"""The "numpy" backend, on the functions of `fastfaa.reference`. See `Backend`."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._checks.conventions import MAX_SWEEPS, RICE_SHARE, SPACING_SLACK, STEP_HALVINGS
from ..._checks.types import Complexes, CurrentSolution, Indices, Reals, Step, StepRule, Tick
from ..._coupling.driven import DrivenMatrix
from ..._coupling.network import MatrixNetwork, Network
from ..._currents.evaluation import Evaluation
from ..._geometry.apertures import Aperture, as_complex, as_pairs
from ..._geometry.region import Region, outline_of
from ..._model.grid import Grid
from ..._model.layouts import completed, lattice_axes, lattice_points
from ..._model.metrics import FarField
from ..._model.problem import Problem, corner, network_of, phase_options, selects_in_blocks, sides
from ..._model.samples import Samples
from ..._model.target import Target
from ..._runtime.machine import require_memory
from ..._selection.blocks import crowding, select_in_blocks
from ...reference import response_matrix
from ...reference._arguments import layout
from ...reference.currents import solve, solve_currents
from ...reference.impedance import twin_of
from ...reference.repair import repair
from ...reference.response import far_field, retrieve
from ...reference.selection import select
from . import LayoutFit, ports_of

__all__ = [
    "MaskEngine",
    "Model",
    "PositionPenalty",
    "Stepper",
    "driven_network",
    "far_field",
    "grid_field",
    "layout_network",
    "network",
    "repair",
    "solve_currents",
    "two_loop",
]

# Added to every power, so that its logarithm is finite.
_LEAST_POWER = 1e-150
# A term this many powers of e under the largest would underflow, and counts for nothing.
_NEGLIGIBLE = 200


def grid_field(
    positions: Reals, currents: Complexes, grid: Grid, sign: int, far_field: FarField = far_field
) -> Complexes:
    """See `Backend`."""
    field = np.zeros(grid.visible.shape, complex)
    u, v = grid.directions(grid.visible)
    field[grid.visible] = far_field(positions, currents, u, v, phase_sign=sign)
    return field


def network(problem: Problem) -> Network:
    """See `Backend`."""
    coupling, loading, source = network_of(problem)
    return Network(twin_of(coupling), loading, source)


def layout_network(problem: Problem, positions: Reals) -> MatrixNetwork:
    """See `Backend`. This one always has the matrix."""
    return MatrixNetwork(network(problem), layout(positions, 96))


def driven_network(problem: Problem) -> DrivenMatrix:
    """See `Backend`."""
    return DrivenMatrix(network(problem), problem.n_antennas)


class Model:
    """The paper's model as its equations read. See `backends.Model`."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        visible, self._u, self._v = target.visible_samples()
        self._problem = target.problem
        ports = lattice_points(*lattice_axes(problem))
        self._floor = target.floor
        self._network = network(problem)
        self._gain = target.gain[visible]
        amplitude = target.amplitude[visible]
        sign = problem.phase_sign
        phased = retrieve(ports, amplitude, self._u, self._v, sign, tick, **phase_options(problem))
        self._goal = np.sqrt(target.weights[visible]) * phased

    def _fit(self, positions: Reals) -> tuple[Complexes, Complexes, Complexes]:
        """A = W^½·B, AᴴA and Aᴴg̃."""
        sign = self._problem.phase_sign
        a = response_matrix(positions, self._u, self._v, factor=self._gain, phase_sign=sign)
        adjoint = a.conj().T
        return a, adjoint @ a, adjoint @ self._goal

    def select(self, tick: Tick) -> Reals:
        p = self._problem
        ports = ports_of(p)
        _, gram, correlation = self._fit(ports.positions)
        system = (gram, correlation, self._between(ports.positions))
        if selects_in_blocks(p):
            chosen = select_in_blocks(ports, DenseCandidates(p, *system), tick)
        else:
            count = min(p.n_antennas, int(ports.usable.sum()))
            limits = (p.voltage_regularization, ports.positions, p.min_spacing)
            chosen = select(*system, count, *limits, tick, ports.usable)
        return completed(p, ports.positions[chosen])

    def _between(self, ports: Reals) -> Complexes:
        """C of all the candidates."""
        m, n = np.triu_indices(len(ports), 1)
        dx, dy = (ports[m] - ports[n]).T
        least = self._problem.min_spacing - SPACING_SLACK
        matrix = np.diag(np.full(len(ports), self._network.diagonal))
        matrix[m, n] = matrix[n, m] = self._network.coupling.between_ports(dx, dy, least)
        return matrix

    def in_full(self, evaluation: Evaluation) -> Evaluation:
        """Every evaluation here is."""
        return evaluation

    def fit(self, positions: Reals) -> LayoutFit:
        p = self._problem
        a, gram, correlation = self._fit(positions)

        def misfit(currents: Complexes) -> tuple[float, Reals]:
            error = a @ currents - self._goal
            ridge = p.current_regularization * np.vdot(currents, currents)
            # ∂A/∂x_n = ±j2π·u·A[:, n], and likewise v for y_n.
            weighted = (error.conj() * [self._u, self._v]) @ a
            gradient = 2 * (2j * np.pi * p.phase_sign * weighted * currents).real.T
            return self._floor + float((np.vdot(error, error) + ridge).real), gradient

        return LayoutFit(gram + p.current_regularization * np.eye(len(gram)), correlation, misfit)

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        hessian, correlation, misfit = self.fit(positions)
        matrix = self._network.matrix(positions)
        solution = solve(hessian, correlation, matrix, self._problem.max_voltage)
        currents, voltages, multiplier = solution
        objective, gradient = misfit(currents)
        if multiplier > 0:
            coupling = self._network.coupling.gradient(positions, voltages, currents)
            gradient = gradient + multiplier * coupling
        return Evaluation(positions, solution, objective, gradient.copy())


class DenseCandidates:
    """The `Candidates` of block selection, on the dense matrices of all ports."""

    def __init__(
        self, problem: Problem, gram: Complexes, correlation: Complexes, network: Complexes
    ) -> None:
        self._problem = problem
        self._gram = gram
        self._correlation = correlation
        self._network = network

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        p = self._problem
        block = np.ix_(support, support)
        hessian = self._gram[block] + p.current_regularization * np.eye(len(support))
        return solve(hessian, self._correlation[support], self._network[block], p.max_voltage)

    def scores(self, support: Indices, solution: CurrentSolution) -> Reals:
        currents, voltages, multiplier = solution
        gram = self._gram[:, support]
        energy = self._gram.diagonal().real
        own = self._network.diagonal()
        induced = self._network[:, support] @ currents
        of_budget = self._network[support].conj().T @ voltages + own.conj() * induced
        slope = self._correlation - gram @ currents - multiplier * of_budget
        crowded = crowding(np.abs(gram) / energy[:, None]).sum(axis=1)
        curvature = energy / np.sqrt(1 + crowded) + multiplier * np.abs(own) ** 2
        return np.abs(slope) ** 2 / curvature - multiplier * np.abs(induced) ** 2


class Stepper:
    """A step of projected Adam, as its equations read. See `backends.Stepper`."""

    def __init__(
        self,
        anchors: Reals,
        aperture: Aperture,
        spacing: float,
        travel: float,
        sweeps: int = MAX_SWEEPS,
    ) -> None:
        self._limits = (anchors, aperture, spacing, travel)
        self._sweeps = sweeps

    def __call__(
        self, rule: StepRule, positions: Reals, gradient: Reals, mean: Reals, square: Reals
    ) -> Step:
        mean = rule.beta1 * mean + (1 - rule.beta1) * gradient
        square = rule.beta2 * square + (1 - rule.beta2) * gradient**2
        step = rule.rate * mean / (np.sqrt(square / rule.square_weight) + rule.epsilon)
        longest = np.hypot(step[:, 0], step[:, 1]).max()
        if longest > rule.max_step:
            step *= rule.max_step / longest
        for halvings in range(STEP_HALVINGS + 1):
            sweeps = MAX_SWEEPS if halvings else self._sweeps
            moved = repair(positions - step, *self._limits, sweeps)
            if moved is not None:
                has_moved = bool((moved != positions).any())
                return Step(moved, mean, square, has_moved, is_cut_short=halvings > 0)
            step = step / 2
        return Step(positions.copy(), mean, square, has_moved=False, is_cut_short=True)


class MaskEngine:
    """A mask's levels as the equations read, for antennas anywhere. See `backends.MaskEngine`."""

    def __init__(self, problem: Problem, samples: Samples, overhang: float) -> None:
        # The beams share one response, on all the directions that any of them has.
        points, rows = np.unique([1, 1j] @ samples.cosines, return_inverse=True)
        entries = len(points) * problem.n_antennas
        require_memory(
            64.0 * entries, "a response matrix over all the samples", "use the default backend"
        )
        self._problem = problem
        self._samples = samples
        self._cosines = np.array([points.real, points.imag])
        counts = np.diff(samples.starts[samples.firsts])
        self._places = np.repeat(np.arange(len(counts)), counts) * len(points) + rows
        self._groups = [slice(*ends) for ends in itertools.pairwise(samples.starts)]

    def _response_of(self, positions: Reals) -> Complexes:
        """B, as (polarisations, directions, N)."""
        u, v = self._cosines
        return response_matrix(positions, u, v, phase_sign=self._problem.phase_sign)[None]

    def place(self, positions: Reals) -> None:
        self._response = self._response_of(positions)

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        self._currents = currents
        self._field = currents @ self._response.swapaxes(1, 2)  # [polarisation, beam, direction]
        self._squares = (np.abs(self._field) ** 2).sum(axis=0).take(self._places)
        return self._smoothed(self._squares, orders)

    def _smoothed(self, squares: Reals, orders: Indices) -> Reals:
        gains = self._samples.gains
        powers = gains * squares + _LEAST_POWER
        self._slopes = np.zeros(len(gains))  # of each sample's smooth level, in its |y|²
        levels = np.full((len(orders), 2), -np.inf)
        for k, (group, order) in enumerate(zip(self._groups, orders, strict=True)):
            exponents = order * np.log(powers[group])
            if len(exponents):
                largest = exponents.max()
                terms = np.exp(np.maximum(exponents - largest, -_NEGLIGIBLE))
                levels[k] = (largest + np.log(terms.sum())) / order, largest / order
                self._slopes[group] = terms / terms.sum() * gains[group] / powers[group]
        return levels

    def raised_levels(self, margins: Reals, orders: Indices) -> Reals:
        root = np.sqrt(self._squares + (RICE_SHARE * margins) ** 2) + _LEAST_POWER
        raised = root + (1 - RICE_SHARE) * margins
        levels = self._smoothed(raised**2, orders)
        in_raised = 2 * raised * self._slopes
        self._in_margins = in_raised * (RICE_SHARE**2 * margins / root + 1 - RICE_SHARE)
        self._slopes = in_raised / (2 * root)
        return levels

    def margin_gradient(self, factors: Reals) -> Reals:
        return np.repeat(factors, np.diff(self._samples.starts)) * self._in_margins

    def gradients(self, factors: Reals, moving: bool) -> tuple[Complexes, Reals]:
        slopes = np.repeat(factors, np.diff(self._samples.starts)) * self._slopes
        in_powers = np.bincount(self._places, slopes, self._field[0].size)
        weights = in_powers.reshape(self._field[0].shape) * self._field.conj()
        in_currents = 2 * (weights @ self._response).sum(axis=0).conj()
        if not moving:
            return in_currents, np.zeros((self._problem.n_antennas, 2))
        wavenumber = 2j * np.pi * self._problem.phase_sign
        derivatives = wavenumber * (weights * self._cosines[:, None]) @ self._response[0]
        return in_currents, 2 * (derivatives * self._currents).real.sum(axis=1).T


class PositionPenalty:
    """See `backends.PositionPenalty`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def __call__(self, positions: Reals, anchors: Reals, spacing: float) -> tuple[float, Reals]:
        p = self._problem
        nearest = [positions.clip(corner(p), np.add(corner(p), sides(p)))]
        if isinstance(p.aperture, Region):
            points = outline_of(p.aperture).nearest(as_complex(positions))
            nearest.append(as_pairs(points))
        outside = positions - np.array(nearest)

        moves = positions - anchors
        travel = np.linalg.norm(moves, axis=1)
        beyond = np.maximum(travel - p.max_travel, 0)
        travel_gradient = (beyond / np.maximum(travel, 1e-300))[:, None] * moves

        offsets = positions[:, None] - positions
        apart = np.linalg.norm(offsets, axis=2)
        np.fill_diagonal(apart, np.inf)
        short = np.maximum(spacing - apart, 0)
        spacing_gradient = -((short / apart)[..., None] * offsets).sum(axis=1)

        squares = (outside**2).sum() + (beyond**2).sum() + (short**2).sum() / 2
        return squares / 2, outside.sum(axis=0) + travel_gradient + spacing_gradient


def two_loop(pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals) -> None:
    """See `Backend`."""
    inverses, weights = scalars
    memory = len(pairs)
    ring = [number % memory for number in range(max(count - memory, 0), count)]
    for k in reversed(ring):
        weights[k] = inverses[k] * (pairs[k, 0] @ vector)
        vector -= weights[k] * pairs[k, 1]
    vector *= scale
    for k in ring:
        vector += (weights[k] - inverses[k] * (pairs[k, 1] @ vector)) * pairs[k, 0]
