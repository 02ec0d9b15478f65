"""The search's engine on the compiled kernels: no factorisation, and no samples × antennas."""

import numpy as np

from ..._arrays import impedance, search
from ..._arrays.levels import GridLevels
from ..._types import Complexes, Indices, Reals
from ..compiled_network import fill_network, law_of
from ..problem import Problem, sides
from .samples import Samples


class Engine:
    """See `engine.Engine`."""

    two_loop = staticmethod(search.two_loop)

    def __init__(self, problem: Problem, samples: Samples, stray: float) -> None:
        self._problem, n, lengths = problem, problem.n_antennas, np.array(sides(problem))
        size, directions, gains, starts = samples
        box = lengths / 2, lengths + 2.01 * stray
        self._pattern = GridLevels(directions, gains, starts, size, problem.phase_sign, box, n)
        self._drive = search.Drive(n)

    def place(self, positions: Reals) -> None:
        """See `engine.Engine`."""
        self._positions = positions
        self._pattern.waves.locate(positions.T.copy())
        fill_network(self._problem, positions, self._drive.network, in_range=False)

    def levels(self, currents: Complexes, orders: Indices) -> tuple[Reals, float]:
        """See `engine.Engine`."""
        square = self._drive(currents)
        return self._pattern.levels(self._drive.currents, orders), square

    def slopes(self, factors: Reals, of_voltage: float, moving: bool) -> tuple[Complexes, Reals]:
        """See `engine.Engine`."""
        pulls, drive = self._pattern.pulls(2 * factors), self._drive
        pushes = (pulls[1:] * drive.currents).real.T
        if moving and of_voltage:
            array = self._positions, drive.voltages, drive.currents
            pushes = pushes + of_voltage * impedance.coupling(
                law_of(self._problem.coupling), *array
            )
        return (pulls[0] + (2 * of_voltage) * drive.reaction).conj(), pushes

    def trespass(self, positions: Reals, anchors: Reals) -> tuple[float, Reals]:
        """See `engine.Engine`."""
        p = self._problem
        return search.trespass(positions, anchors, sides(p), p.min_spacing, p.max_travel)
