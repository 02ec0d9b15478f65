"""A request on some states: all its groups of samples, and the levels of an array on them.

The search's currents have an arbitrary scale, and count as scaled up until they meet the `Budget`:
``max_voltage``, or ``max_port_voltage`` if given. So neither can be broken, and a low one shows as
an SNR that is harder to reach.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._model.design import Limit
from ..._model.metrics import decibels
from ..._model.samples import Samples
from ..interface import Context
from ..states import FrequencyNetwork, States
from .constraint import Constraint, Group, Reading, State, smooth_maximum, upper_limit
from .directions import lobe_samples, stage_grid
from .margins import Margins, Risk

# Wavelengths by which an antenna may leave the aperture during the search.
OVERHANG = 0.25
# The groups of samples start with those of `Lobes`, and the constraints' own follow.
NEAR, FAR, PEAK = range(3)
# The level of a group with no sample.
_EMPTY = -1e3
# The largest source stays this far under its limit, so that rounding never puts it over.
_ROUNDING = 1 - 1e-12


class Budget(NamedTuple):
    """Volts: of the norm of all sources, and of any one."""

    whole: float
    port: float | None = None

    def _powers(self, voltages: Complexes, port: float) -> Reals:
        """For each source's limit, and then the norm's, the ‖v_s‖² that takes as much of it."""
        powers = np.abs(voltages) ** 2
        return np.append((self.whole / port) ** 2 * powers, powers.sum())

    def use(self, voltages: Complexes, order: float) -> float:
        """The level of the ‖v_s‖² that would take as much of the budget, smoothed by that p."""
        if self.port is None:
            return math.log(np.vdot(voltages, voltages).real)
        return smooth_maximum(self._powers(voltages, self.port), order)[0]

    def gradient(self, voltages: Complexes, order: float) -> Complexes:
        """That of `use`."""
        if self.port is None:
            return 2 / np.vdot(voltages, voltages).real * voltages
        _, slopes = smooth_maximum(self._powers(voltages, self.port), order)
        return 2 * ((self.whole / self.port) ** 2 * slopes[:-1] + slopes[-1]) * voltages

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


class Levels(NamedTuple):
    """The array in one state, with its levels: a list has one for each group."""

    currents: Complexes
    voltages: Complexes
    positions: Reals  # in the state's own wavelengths
    smooth: list[float]
    extreme: list[float]  # of the highest sample, or the lowest
    nominal: list[float]  # the same, without the margins that errors add

    @property
    def sidelobe(self) -> float:
        """The level of the highest sidelobe sample over the peak."""
        return max(self.extreme[NEAR], self.extreme[FAR]) - self.extreme[PEAK]

    @property
    def smoothing_error(self) -> float:
        """The level by which the sidelobes' norm lies above their highest sample."""
        return max(self.smooth[NEAR], self.smooth[FAR]) - max(self.extreme[NEAR], self.extreme[FAR])

    @property
    def far_depth(self) -> float:
        """The level by which the highest far sample lies under the highest near one."""
        return self.nominal[NEAR] - self.nominal[FAR]

    @property
    def margin_share(self) -> float:
        """Of the highest sidelobe's field, that which the margins add."""
        raised = max(self.extreme[NEAR], self.extreme[FAR])
        nominal = max(self.nominal[NEAR], self.nominal[FAR])
        return 1 - math.exp(-(raised - nominal) / 2)


class Point(NamedTuple):
    """An array with its levels in every state."""

    excitations: Complexes  # for each beam, the currents, or the voltages that the feed set
    positions: Reals
    order: int  # the p of the smoothing
    levels: list[Levels]

    @property
    def sidelobe(self) -> float:
        """The highest sidelobe sample of all, as a share of its own peak's field."""
        return math.exp(max(each.sidelobe for each in self.levels) / 2)


class StateMask:
    """The samples of one state. The lobes' lie on a grid of ``size``.

    Attributes:
        constraints: In the order of the design's limits.
        groups: Those of the lobes, and then each constraint's.
        own_groups: For each constraint, where its groups are among those.
        port_margins: As in `State`.
    """

    def __init__(self, context: Context, constraints: Sequence[Constraint], size: int) -> None:
        self.problem = context.problem
        self.constraints = constraints
        lobes = lobe_samples(context.problem, context.metrics_grid, size)
        self.groups = [
            Group(lobe, Reading.HIGHEST, has_margin=k != PEAK) for k, lobe in enumerate(lobes)
        ]
        self.port_margins: Reals | None = None
        self.own_groups = []
        for constraint in constraints:
            first = len(self.groups)
            self.groups += constraint.groups
            self.own_groups.append(slice(first, len(self.groups)))


class FrequencyMask:
    """The states of one frequency, which share its `network`, and one `engine` of the backend.

    Under a ``risk``, the levels are those of the samples with their `margins`.
    """

    def __init__(
        self,
        states: States,
        index: int,
        constraints_in: Callable[[Context], Sequence[Constraint]],
        fineness: int | None,
        risk: Risk | None,
    ) -> None:
        contexts = states.contexts[index]
        size = max(stage_grid(context.problem, fineness) for context in contexts)
        self.beams = []
        for context in contexts:
            constraints = constraints_in(context)
            with states.naming(context):
                self.beams.append(StateMask(context, constraints, size))
        samples = Samples.of(size, *([g.directions for g in beam.groups] for beam in self.beams))
        self.network = FrequencyNetwork(states, index, is_dense=risk is not None)
        overhang = self.network.ratio * OVERHANG
        self.engine = contexts[0].backend.MaskEngine(contexts[0].problem, samples, overhang)
        groups = [beam.groups for beam in self.beams]
        self.margins = Margins(contexts[0], self.network.driven, groups, risk) if risk else None
        self._own_groups = [slice(*ends) for ends in itertools.pairwise(samples.firsts.tolist())]
        self._empty = samples.empty_groups.tolist()

    def place(self, positions: Reals) -> None:
        """Take a layout, in the wavelengths of the centre frequency."""
        self.network.place(positions)
        self.engine.place(self.network.positions)
        if self.margins:
            self.margins.place(self.network.positions)

    def hold_port_margins(self) -> None:
        """At those of the last `levels`. Their gradient would cost thrice the rest of a step."""
        if self.margins and any(each.reads_ports for each in self.beams[0].constraints):
            norms = np.linalg.norm(self.network.voltages, axis=1, keepdims=True)
            for beam, margins in zip(self.beams, self.margins.of_ports() / norms, strict=True):
                beam.port_margins = margins

    def orders(self, order: int, of_sidelobes: int) -> Indices:
        """Each group's own p: that of the stage, its negative for a minimum, or 1 for a sum."""
        orders = []
        for beam in self.beams:
            orders += [of_sidelobes] * PEAK
            orders += [order * g.sharpness * g.reading.value or 1 for g in beam.groups[PEAK:]]
        return np.array(orders, np.int64)

    def levels(self, excitations: Complexes, orders: Indices, are_voltages: bool) -> list[Levels]:
        """Of each beam, on the layout last placed."""
        network = self.network
        network.drive(excitations, are_voltages)
        levels = self.engine.levels(network.currents, orders)
        smooth, extreme = levels.T.tolist()
        nominal = extreme
        if self.margins:
            margins = self.margins(network.currents, network.voltages)
            smooth, extreme = self.engine.raised_levels(margins, orders).T.tolist()
        for group in self._empty:
            smooth[group] = extreme[group] = nominal[group] = _EMPTY
        beams = zip(network.currents, network.voltages, self._own_groups, strict=True)
        return [
            Levels(currents, voltages, network.positions, smooth[own], extreme[own], nominal[own])
            for currents, voltages, own in beams
        ]


class SampledMask:
    """The samples of all states, for a stage of that ``fineness``.

    Attributes:
        states: Of each beam at the first frequency, then at the second, and so on.
        constraints: Those of each state in turn.
    """

    def __init__(
        self,
        states: States,
        constraints_in: Callable[[Context], Sequence[Constraint]],
        budget: Budget,
        fineness: int | None,
        risk: Risk | None = None,
    ) -> None:
        self.budget = budget
        self.frequencies = [
            FrequencyMask(states, index, constraints_in, fineness, risk)
            for index in range(len(states.contexts))
        ]
        self.states = [beam for frequency in self.frequencies for beam in frequency.beams]
        self.constraints = [each for state in self.states for each in state.constraints]

    def place(self, positions: Reals) -> None:
        """Take a layout."""
        for frequency in self.frequencies:
            frequency.place(positions)

    def seen(self, point: Point, smooth: bool = True) -> list[State]:
        """What each constraint sees: the smoothed levels, or those of the worst samples."""
        order = point.order if smooth else math.inf
        seen = []
        for mask, own in zip(self.states, point.levels, strict=True):
            levels = own.smooth
            if not smooth:
                pairs = zip(mask.groups, own.smooth, own.extreme, strict=True)
                levels = [a if group.reading is Reading.SUM else b for group, a, b in pairs]
            use = self.budget.use(own.voltages, order)
            array = own.currents, own.voltages, own.positions
            shared = (levels[PEAK], use, *array, order, mask.port_margins)
            seen += [State(levels[groups], *shared) for groups in mask.own_groups]
        return seen

    def excess(self, seen: Sequence[State]) -> Reals:
        """Of each constraint."""
        return np.array([c.excess(state) for c, state in zip(self.constraints, seen, strict=True)])

    def worst_excess(self, point: Point) -> Reals:
        """Of each constraint, by its worst samples."""
        return self.excess(self.seen(point, smooth=False))
