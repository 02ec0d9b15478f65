"""The "numba" backend: from a `Problem` to the subjects' compiled routes. See `Backend`."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays.response import far_field
from ..._checks.conventions import SPACING_SLACK
from ..._checks.types import Complexes, CurrentSolution, Indices, Reals, Tick
from ..._coupling.driven import Driven, DrivenAlone, DrivenMatrix, DrivenProducts
from ..._coupling.network import LayoutNetwork, MatrixNetwork
from ..._currents.evaluation import FitTerms, square
from ..._currents.routes import Evaluator
from ..._geometry.region import Region, outline_of
from ..._geometry.repair import PackedOutline, Stepper, repair
from ..._model.grid import Grid
from ..._model.layouts import completed, lattice_axes
from ..._model.problem import Problem, corner, network_of, selects_in_blocks, sides, table_extent
from ..._model.samples import Samples
from ..._model.sampling import sampling_of
from ..._model.target import Target
from ..._radiation.field import patch_field, symmetric_field
from ..._runtime.threads import blas_threads
from ..._selection.blocks import Ports, select_in_blocks
from ..._selection.pursuit import select
from ..._selection.rows import lattice_rows
from ...kernels.minimax import position_penalty, two_loop
from ...reference._arguments import layout
from . import LayoutFit, ports_of, routes_of

if TYPE_CHECKING:
    from ..._coupling.products import NetworkProducts
    from ..._radiation.least_squares import Fit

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

network = network_of


class Model(Evaluator):
    """The paper's model with no M × N matrix, and nothing of size N_p²."""

    def __init__(self, problem: Problem, target: Target, tick: Tick) -> None:
        self._problem = p = target.problem
        sums = sampling_of(problem).least_squares(target, tick)
        terms = FitTerms(sums, network(p), p.max_voltage, p.current_regularization, target.floor)
        super().__init__(terms, routes_of(p), functools.partial(_products_of, p))

    def select(self, tick: Tick) -> Reals:
        """The positions that OMP or block selection picks, in order."""
        self.free_matrices()  # or they and the selection's would add up
        p = self._problem
        ports = ports_of(p)
        count = min(p.n_antennas, int(ports.usable.sum()))
        if not count:
            return completed(p, ports.positions[:0])
        system = overlaps, correlation, impedances = self._on_the_lattice(ports)
        if selects_in_blocks(p):
            from ..._selection.convolved import ConvolvedCandidates  # loads SciPy's FFT

            chosen = select_in_blocks(ports, ConvolvedCandidates(ports, self.terms, system), tick)
        else:
            rows = lattice_rows(overlaps, impedances)
            limits = (p.voltage_regularization, ports.positions, p.min_spacing)
            chosen = select(rows, correlation, count, *limits, tick, ports.usable)
        return completed(p, ports.positions[chosen])

    @functools.cached_property
    def _field_fit(self) -> "Fit":
        return self.terms.sums.field_fit(self.terms.sums.extent)

    def fit(self, positions: Reals) -> LayoutFit:
        """See `backends.Model`."""
        points = positions.T.copy()
        gram = np.zeros((len(positions),) * 2, complex)
        self.gram_table.fill(points, gram)
        hessian = np.triu(gram) + np.triu(gram, 1).conj().T + self.terms.ridge * np.eye(len(gram))
        correlation = np.empty(len(gram), complex)
        self._field_fit.place(points)
        self._field_fit.correlate(correlation)

        def misfit(currents: Complexes) -> tuple[float, Reals]:
            error, adjoint = self._field_fit.misfit(currents)
            slopes = 2 * (adjoint[1:] * currents).real.T
            return self.terms.objective(error, square(currents)), slopes

        return LayoutFit(hessian, correlation, misfit)

    def _on_the_lattice(self, ports: Ports) -> tuple[Complexes, Complexes, Complexes]:
        """G for each step between two ports, Aᴴg̃ at each port, and C for each step."""
        sums, (coupling, loading, _) = self.terms[:2]
        x, y = lattice_axes(self._problem)
        step_x, step_y = (ports.step * np.arange(1 - n, n, dtype=float) for n in ports.shape)
        with blas_threads(0):
            overlaps = sums.on_lattice(sums.gain**2, step_x, step_y)
            correlation = sums.on_lattice(sums.gain * sums.goal, -x, -y).ravel()
        least = ports.min_spacing - SPACING_SLACK
        impedances = coupling.between_ports(step_x[:, None], step_y, least)
        impedances[len(step_x) // 2, len(step_y) // 2] = coupling.self_impedance + loading
        return overlaps, correlation, impedances


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    if grid.u is grid.axis:
        axis = sign * grid.axis
        return symmetric_field(positions, currents, axis, axis)
    return patch_field(positions, currents, sign * grid.u, sign * grid.v)


def _products_of(problem: Problem) -> "NetworkProducts":
    from ..._coupling.products import NetworkProducts  # loads most of SciPy

    return NetworkProducts(network(problem), table_extent(problem), sampling_of(problem).narrowed)


def layout_network(problem: Problem, positions: Reals) -> LayoutNetwork:
    """See `Backend`."""
    if routes_of(problem).takes_products(len(positions)):
        from ..._coupling.products import ProductNetwork

        return ProductNetwork(_products_of(problem), positions)
    return MatrixNetwork(network(problem), layout(positions, 16))


def solve_currents(*system: Any, regularization: float) -> CurrentSolution:
    """See `Backend`."""
    from ..._arrays import currents  # which a single beam does without

    return currents.solve_currents(*system, regularization=regularization)


def driven_network(problem: Problem) -> Driven:
    """See `Backend`."""
    if not network(problem).coupling.is_coupled:
        return DrivenAlone(network(problem))
    if routes_of(problem).takes_products(problem.n_antennas):
        return DrivenProducts(_products_of(problem))
    return DrivenMatrix(network(problem), problem.n_antennas)


class MaskEngine:
    """A mask's levels with no matrix of samples × antennas. See `backends.MaskEngine`."""

    def __init__(self, problem: Problem, samples: Samples, overhang: float) -> None:
        self._pattern = sampling_of(problem).levels(samples, overhang)
        self.place = self._pattern.place
        self.raised_levels = self._pattern.raised_levels
        self.margin_gradient = self._pattern.margin_gradient
        self._adjoint = np.empty((len(samples.firsts) - 1, 3, problem.n_antennas), complex)

    def levels(self, currents: Complexes, orders: Indices) -> Reals:
        self._currents = currents
        return self._pattern.levels(currents, orders)

    def gradients(self, factors: Reals, moving: bool) -> tuple[Complexes, Reals]:
        self._pattern.adjoint(2 * factors, self._adjoint)
        slopes = np.einsum("kan,kn->na", self._adjoint[:, 1:], self._currents).real
        return self._adjoint[:, 0].conj(), slopes


class PositionPenalty:
    """See `backends.PositionPenalty`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sides = sides(problem)
        aperture = problem.aperture
        self._outline = (
            PackedOutline(outline_of(aperture)) if isinstance(aperture, Region) else None
        )
        self._corner = np.array(corner(problem))
        self._cells = np.empty(5 * problem.n_antennas + 9, np.int64)

    def __call__(self, positions: Reals, anchors: Reals, spacing: float) -> tuple[float, Reals]:
        gradient = np.empty(positions.shape)
        limits = (self._sides, spacing, self._problem.max_travel, self._cells, gradient)
        if self._outline is None:
            return position_penalty(positions, anchors, *limits), gradient
        value = position_penalty(positions - self._corner, anchors - self._corner, *limits)
        outside = positions - self._outline.nearest(positions)
        return value + float(np.vdot(outside, outside)) / 2, gradient + outside
