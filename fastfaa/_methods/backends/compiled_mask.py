"""The levels of a mask on the compiled kernels: no factorisation, and no samples × antennas."""

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._coupling.driven import Driven
from ..._geometry.region import Region, outline_of
from ..._geometry.repair import PackedOutline
from ..._model.problem import Problem, corner, sides
from ..._model.samples import Samples
from ..._model.sampling import sampling_of
from ...kernels import minimax as kernels
from . import Levels


class MaskEngine:
    """See `backends.MaskEngine`."""

    two_loop = staticmethod(kernels.two_loop)

    def __init__(self, problem: Problem, driven: Driven, samples: Samples, overhang: float) -> None:
        self._problem = problem
        self._pattern = sampling_of(problem).levels(samples, overhang)
        self._driven = driven
        self.solve = self._driven.solve
        self.solve_adjoint = self._driven.solve_adjoint
        self._sides = sides(problem)
        aperture = problem.aperture
        self._outline = (
            PackedOutline(outline_of(aperture)) if isinstance(aperture, Region) else None
        )
        self._corner = np.array(corner(problem))
        self._cells = np.empty(5 * problem.n_antennas + 9, np.int64)

    def place(self, positions: Reals) -> None:
        """See `backends.MaskEngine`."""
        self._pattern.place(positions)
        self._driven.place(positions)

    def levels(self, currents: Complexes, orders: Indices) -> Levels:
        """See `backends.MaskEngine`."""
        self._driven.drive(currents)
        voltages = self._driven.voltages
        source_power = float(np.vdot(voltages, voltages).real)
        found = self._pattern.levels(self._driven.currents, orders)
        return Levels(found[0], found[1], source_power, voltages.copy())

    def gradients(
        self, factors: Reals, of_source_power: float, moving: bool
    ) -> tuple[Complexes, Reals]:
        """See `backends.MaskEngine`."""
        driven = self._driven
        adjoint = self._pattern.adjoint(2 * factors)
        current_gradient = (adjoint[0] + (2 * of_source_power) * driven.power_slope()).conj()
        position_gradient = (adjoint[1:] * driven.currents).real.T
        if moving and of_source_power:
            coupling = driven.coupling_gradient(driven.voltages)
            position_gradient = position_gradient + of_source_power * coupling
        return current_gradient, position_gradient

    def through_network(self, voltage_gradient: Complexes) -> tuple[Complexes, Reals]:
        """See `backends.MaskEngine`."""
        driven = self._driven
        return driven.adjoint(voltage_gradient), driven.coupling_gradient(voltage_gradient) / 2

    def position_penalty(
        self, positions: Reals, anchors: Reals, spacing: float
    ) -> tuple[float, Reals]:
        """See `backends.MaskEngine`."""
        gradient = np.empty(positions.shape)
        limits = (self._sides, spacing, self._problem.max_travel, self._cells, gradient)
        if self._outline is None:
            return kernels.position_penalty(positions, anchors, *limits), gradient
        value = kernels.position_penalty(positions - self._corner, anchors - self._corner, *limits)
        outside = positions - self._outline.nearest(positions)
        return value + float(np.vdot(outside, outside)) / 2, gradient + outside
