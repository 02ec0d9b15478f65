"""A request on one problem: all its groups of samples, and the levels of an array on them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._model.metrics import MetricsGrid
from ..._model.problem import Problem
from ..._model.samples import Samples
from ..backends.interface import Backend
from .budget import Budget, Use
from .constraint import Constraint, Group, Reading, State
from .directions import search_grid
from .sidelobes import lobe_samples

# Wavelengths by which an antenna may leave the aperture during the search.
OVERHANG = 0.25
# The groups of samples start with those of `Lobes`, and the constraints' own follow.
NEAR, FAR, PEAK = range(3)
# The level of a group with no sample.
_EMPTY = -1e3


class Point(NamedTuple):
    """An array with its levels: a list has one for each group."""

    excitations: Complexes  # the currents, or the voltages that the feed set
    currents: Complexes
    positions: Reals
    voltages: Complexes
    source_power: float  # ‖v_s‖² itself, not its level
    use: Use  # of the budget
    order: int  # the p of the smoothing
    smooth: list[float]
    extreme: list[float]  # of the highest sample, or the lowest

    @property
    def sidelobe(self) -> float:
        """The highest sidelobe sample, as a share of the peak's field."""
        highest = max(self.extreme[NEAR], self.extreme[FAR])
        return math.exp((highest - self.extreme[PEAK]) / 2)

    @property
    def smoothing_error(self) -> float:
        """The level by which the sidelobes' norm lies above their highest sample."""
        return max(self.smooth[NEAR], self.smooth[FAR]) - max(self.extreme[NEAR], self.extreme[FAR])

    @property
    def far_depth(self) -> float:
        """The level by which the highest far sample lies under the highest near one."""
        return self.extreme[NEAR] - self.extreme[FAR]


class SampledMask:
    """The constraints of a request, and the backend's engine for their samples and the lobes'.

    The lobes' lie on a grid of ``size``, or else on the `search_grid`.

    Attributes:
        constraints: In the order of the design's limits.
        groups: Those of the lobes, and then each constraint's.
        own_groups: For each constraint, where its groups are among those.
        size: Of that grid.
        engine: It holds the layout last placed, and the field of the last `point`.
    """

    def __init__(
        self,
        problem: Problem,
        constraints: Sequence[Constraint],
        backend: Backend,
        metrics_grid: MetricsGrid,
        budget: Budget,
        size: int | None = None,
    ) -> None:
        self.constraints = constraints
        self._budget = budget
        self.size = size or search_grid(problem)
        lobes = lobe_samples(problem, metrics_grid, self.size)
        self.groups = [Group(lobe, Reading.HIGHEST) for lobe in lobes]
        self.own_groups = []
        for constraint in constraints:
            first = len(self.groups)
            self.groups += constraint.groups
            self.own_groups.append(slice(first, len(self.groups)))
        samples = Samples.of(self.size, [group.directions for group in self.groups])
        self.engine = backend.mask_engine(problem, samples, OVERHANG)
        self._empty = samples.empty_groups.tolist()
        self._sharpness = np.array([group.sharpness for group in self.groups], np.int64)
        self._signs = np.array([group.reading.value for group in self.groups], np.int64)

    def orders(self, order: int) -> Indices:
        """Each group's own p: that of the stage, its negative for a minimum, or 1 for a sum."""
        return np.where(self._signs, order * self._sharpness * self._signs, 1)

    def point(
        self, excitations: Complexes, positions: Reals, orders: Indices, are_voltages: bool = False
    ) -> Point:
        """The levels of these currents, or voltages. The engine must hold these positions."""
        currents = self.engine.solve(excitations) if are_voltages else excitations
        found = self.engine.levels(currents, orders)
        smooth = found.smooth.tolist()
        extreme = found.extreme.tolist()
        for group in self._empty:
            smooth[group] = extreme[group] = _EMPTY
        order = orders.item(PEAK)
        use = self._budget.use(found.voltages, found.source_power, order)
        sources = (found.voltages, found.source_power, use)
        return Point(excitations, currents, positions, *sources, order, smooth, extreme)

    def states(self, point: Point, smooth: bool = True) -> list[State]:
        """What each constraint sees: the smoothed levels, or those of the worst samples."""
        levels = point.smooth
        order: float = point.order
        use = point.use
        if not smooth:
            levels = np.where(self._signs, point.extreme, point.smooth).tolist()
            order = math.inf
            use = self._budget.use(point.voltages, point.source_power, order)
        shared = (
            levels[PEAK],
            use.level,
            point.currents,
            point.voltages,
            point.positions,
            order,
        )
        return [State(levels[own], *shared) for own in self.own_groups]

    def excess(self, states: Sequence[State]) -> Reals:
        """Of each constraint."""
        return np.array(
            [c.excess(state) for c, state in zip(self.constraints, states, strict=True)]
        )
