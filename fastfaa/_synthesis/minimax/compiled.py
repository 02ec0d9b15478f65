"""The search's engine on the compiled kernels: no factorisation, and no samples × antennas."""

import numpy as np

from ..._arrays import impedance
from ..._arrays.buffers import aligned, padded
from ..._arrays.levels import GridLevels
from ..._types import Complexes, Indices, Reals
from ...kernels import search
from ...kernels.dense import QUAD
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
        order = padded(n, QUAD)
        self._network, self._rows = aligned((order, order + QUAD)), aligned((3, order))
        self._currents, self._voltages, self._reaction = self._rows[:, :n]

    def place(self, positions: Reals) -> None:
        """See `engine.Engine`."""
        self._positions = positions
        self._pattern.waves.locate(positions.T.copy())
        fill_network(self._problem, positions, self._network, in_range=False)

    def levels(self, currents: Complexes, orders: Indices) -> tuple[Reals, float]:
        """See `engine.Engine`."""
        self._currents[:] = currents
        search.there_and_back(self._network, self._rows)
        square = np.vdot(self._voltages, self._voltages).real
        return self._pattern.levels(self._currents, orders), float(square)

    def slopes(self, factors: Reals, of_voltage: float, moving: bool) -> tuple[Complexes, Reals]:
        """See `engine.Engine`."""
        pulls = self._pattern.pulls(2 * factors)
        pushes = (pulls[1:] * self._currents).real.T
        if moving and of_voltage:
            array = self._positions, self._voltages, self._currents
            pushes = pushes + of_voltage * impedance.coupling(
                law_of(self._problem.coupling), *array
            )
        return (pulls[0] + (2 * of_voltage) * self._reaction).conj(), pushes

    def trespass(self, positions: Reals, anchors: Reals) -> tuple[float, Reals]:
        """See `engine.Engine`."""
        p, out = self._problem, np.empty(positions.shape)
        return search.trespass(positions, anchors, sides(p), p.min_spacing, p.max_travel, out), out
