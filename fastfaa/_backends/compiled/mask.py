"""The levels of a mask on the compiled kernels: no factorisation, and no samples × antennas."""

from typing import TYPE_CHECKING

import numpy as np

from ..._common.types import Complexes, Indices, Reals
from ..._engines import impedance, search
from ..._engines.levels import GridLevels
from ..._model.problem import Problem, middle, sides
from ..._model.samples import Samples
from ..interface import Levels
from ..routes import takes_products
from .network import fill_network, law_of

if TYPE_CHECKING:
    from .products import DrivenProducts


class DrivenMatrix(search.DrivenNetwork):
    """Currents in the network of a layout that moves."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.n_antennas)
        self._problem = problem

    def place(self, positions: Reals) -> None:
        """Take a layout, which may break a coupling table's range."""
        self._positions = positions
        fill_network(self._problem, positions, self.network, in_range=False)

    def adjoint(self, voltages: Complexes) -> Complexes:
        """Cᴴ·v."""
        n = len(voltages)
        return (voltages.conj() @ self.network[:n, :n]).conj()

    def coupling_gradient(self, voltages: Complexes) -> Reals:
        """For the currents that were taken."""
        law = law_of(self._problem.coupling)
        return impedance.coupling(law, self._positions, voltages, self.currents)


def _driven_network(problem: Problem) -> "DrivenMatrix | DrivenProducts":
    if takes_products(problem, problem.n_antennas):
        from .products import DrivenProducts

        return DrivenProducts(problem)
    return DrivenMatrix(problem)


class MaskEngine:
    """See `interface.MaskEngine`."""

    two_loop = staticmethod(search.two_loop)

    def __init__(self, problem: Problem, samples: Samples, overhang: float) -> None:
        self._problem = problem
        box = (np.array(middle(problem)), np.add(sides(problem), 2.01 * overhang))
        self._pattern = GridLevels(
            samples.cosines,
            samples.gains,
            samples.starts,
            samples.size,
            problem.phase_sign,
            box,
            problem.n_antennas,
        )
        self._driven = _driven_network(problem)

    def place(self, positions: Reals) -> None:
        """See `interface.MaskEngine`."""
        self._pattern.waves.locate(positions.T.copy())
        self._driven.place(positions)

    def levels(self, currents: Complexes, orders: Indices) -> Levels:
        """See `interface.MaskEngine`."""
        source_power = self._driven.drive(currents)
        found = self._pattern.levels(self._driven.currents, orders)
        return Levels(found[0], found[1], source_power, self._driven.voltages.copy())

    def gradients(
        self, factors: Reals, of_source_power: float, moving: bool
    ) -> tuple[Complexes, Reals]:
        """See `interface.MaskEngine`."""
        driven = self._driven
        adjoint = self._pattern.adjoint(2 * factors)
        current_gradient = (adjoint[0] + (2 * of_source_power) * driven.reaction).conj()
        position_gradient = (adjoint[1:] * driven.currents).real.T
        if moving and of_source_power:
            coupling = driven.coupling_gradient(driven.voltages)
            position_gradient = position_gradient + of_source_power * coupling
        return current_gradient, position_gradient

    def through_network(self, voltage_gradient: Complexes) -> tuple[Complexes, Reals]:
        """See `interface.MaskEngine`."""
        driven = self._driven
        return driven.adjoint(voltage_gradient), driven.coupling_gradient(voltage_gradient) / 2

    def position_penalty(self, positions: Reals, anchors: Reals) -> tuple[float, Reals]:
        """See `interface.MaskEngine`."""
        p = self._problem
        return search.position_penalty(positions, anchors, sides(p), p.min_spacing, p.max_travel)
