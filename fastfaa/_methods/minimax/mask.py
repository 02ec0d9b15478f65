"""A request on one problem: all its groups of samples, and the levels of an array on them.

The search's currents have an arbitrary scale, and count as scaled up until they meet the `Budget`:
``max_voltage``, or ``max_port_voltage`` if given. So neither can be broken, and a low one shows as
an SNR that is harder to reach.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._model.design import Limit
from ..._model.metrics import decibels
from ..._model.samples import Samples
from ..interface import Context
from .constraint import Constraint, Group, Reading, State, smooth_maximum, upper_limit
from .directions import lobe_samples

# Wavelengths by which an antenna may leave the aperture during the search.
OVERHANG = 0.25
# The groups of samples start with those of `Lobes`, and the constraints' own follow.
NEAR, FAR, PEAK = range(3)
# The level of a group with no sample.
_EMPTY = -1e3
# The largest source stays this far under its limit, so that rounding never puts it over.
_ROUNDING = 1 - 1e-12


class BudgetUse(NamedTuple):
    """The level of the ‖v_s‖² that would take as much of the budget, with its derivatives."""

    level: float
    in_source_level: float  # in the level of ‖v_s‖² itself
    in_voltages: Complexes | None


class Budget(NamedTuple):
    """Volts: of the norm of all sources, and of any one."""

    whole: float
    port: float | None = None

    def use(self, voltages: Complexes, source_power: float, order: float) -> BudgetUse:
        """Of these sources, whose ‖v_s‖² is given, with the p of the smoothing."""
        if self.port is None:
            return BudgetUse(math.log(source_power), 1.0, None)
        weight = (self.whole / self.port) ** 2
        powers = np.append(weight * np.abs(voltages) ** 2, source_power)
        level, slopes = smooth_maximum(powers, order)
        return BudgetUse(level, slopes[-1] * source_power, 2 * weight * slopes[:-1] * voltages)

    def scale(self, voltages: Complexes) -> float:
        """The largest factor that these sources can take."""
        scale = self.whole / float(np.linalg.norm(voltages))
        if self.port is None:
            return scale
        return min(scale, _ROUNDING * self.port / float(np.abs(voltages).max()))

    def check(self, voltages: Complexes) -> Limit | None:
        """The limit on one port as the user is told it, if there is one."""
        if self.port is None:
            return None
        levels = 2 * decibels(self.port), 2 * decibels(float(np.abs(voltages).max()))
        return upper_limit("largest source voltage", *levels, unit="V")


class Point(NamedTuple):
    """An array with its levels: a list has one for each group."""

    excitations: Complexes  # the currents, or the voltages that the feed set
    currents: Complexes
    positions: Reals
    voltages: Complexes
    source_power: float  # ‖v_s‖² itself, not its level
    use: BudgetUse  # of the budget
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

    The lobes' lie on a grid of ``size``.

    Attributes:
        constraints: In the order of the design's limits.
        groups: Those of the lobes, and then each constraint's.
        own_groups: For each constraint, where its groups are among those.
        engine: It holds the layout last placed, and the field of the last `point`.
    """

    def __init__(
        self, context: Context, constraints: Sequence[Constraint], budget: Budget, size: int
    ) -> None:
        self.constraints = constraints
        self._budget = budget
        lobes = lobe_samples(context.problem, context.metrics_grid, size)
        self.groups = [Group(lobe, Reading.HIGHEST) for lobe in lobes]
        self.own_groups = []
        for constraint in constraints:
            first = len(self.groups)
            self.groups += constraint.groups
            self.own_groups.append(slice(first, len(self.groups)))
        samples = Samples.of(size, [group.directions for group in self.groups])
        self.engine = context.backend.MaskEngine(context.problem, samples, OVERHANG)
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
        shared = (levels[PEAK], use.level, point.currents, point.voltages, point.positions, order)
        return [State(levels[own], *shared) for own in self.own_groups]

    def excess(self, states: Sequence[State]) -> Reals:
        """Of each constraint."""
        return np.array(
            [c.excess(state) for c, state in zip(self.constraints, states, strict=True)]
        )

    def worst_excess(self, point: Point) -> Reals:
        """Of each constraint, by its worst samples."""
        return self.excess(self.states(point, smooth=False))
