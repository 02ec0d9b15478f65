"""The smooth function that one stage of the search lowers.

It is the peak sidelobe over the peak, both as p-norms of samples, in one p-norm over the states;
plus the augmented `Lagrangian` of the request's limits in every state; plus a quadratic penalty on
the limits of the positions.

Currents count as scaled to the whole voltage budget. Every term is then a ratio, an SNR being a
beam's power over ‖C·i‖², so a free feed at one frequency only ever multiplies with the network. The
other feeds solve it, i = C⁻¹·v_s, and take the gradient back through C⁻ᴴ.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.problem import corner, sides
from ..interface import Context
from ..lbfgs import Trial
from .constraint import FAR_OFF, Constraint, State
from .limits.far_depth import FarWeight
from .mask import FAR, NEAR, OVERHANG, PEAK, FrequencyMask, Point, SampledMask
from .variables import Variables

# The Lagrangian's weight grows by this factor after a stage that ends far off some limit.
_GROWTH = 3.0


class Lagrangian(NamedTuple):
    """The term Σ max(λ + w·t²·(excess + offset), 0)²/(2w·t²), for the length of one stage."""

    multipliers: Reals  # λ, one for each constraint
    weight: float  # w
    offsets: Reals  # added to each smoothed excess, so that it is the true one that ends at 0
    tightness: Reals | float = 1.0  # t, of each constraint's `Enforcement`
    far_off: Reals | float = FAR_OFF  # likewise

    @classmethod
    def first(cls, constraints: Sequence[Constraint], weight: float) -> Self:
        """Before any stage."""
        enforcements = np.array([each.enforcement for each in constraints]).reshape(-1, 3)
        multipliers, tightness, far_off = enforcements.T
        return cls(multipliers, weight, np.zeros(len(constraints)), tightness, far_off)

    def term(self, excess: Reals) -> tuple[float, Reals]:
        """Its value, and its derivative in each excess."""
        weights = self.weight * self.tightness**2
        slopes = np.maximum(self.multipliers + weights * (excess + self.offsets), 0)
        return float(slopes @ (slopes / self.tightness**2)) / (2 * self.weight), slopes

    def updated(self, excess: Reals) -> Self:
        """For the next stage, given the excesses at the end of this one."""
        _, multipliers = self.term(excess)
        is_far_off = (excess + self.offsets > self.far_off).any()
        weight = _GROWTH * self.weight if is_far_off else self.weight
        return self._replace(multipliers=multipliers, weight=weight)


class Terms(NamedTuple):
    """The weights of the merit's three terms."""

    far_weights: Sequence[FarWeight]  # of each state
    lagrangian: Lagrangian
    stiffness: float  # of the penalty on the positions
    spacing: float  # under which that penalty begins


def _worst_of(levels: list[float], order: int) -> tuple[float, list[float]]:
    """The p-norm of some levels, and its derivative in each."""
    highest = max(levels)
    terms = [math.exp(order * (level - highest)) for level in levels]
    whole = sum(terms)
    return highest + math.log(whole) / order, [term / whole for term in terms]


class Merit:
    """One stage's function of its `Variables`, at the order p. ``centre`` limits the layout.

    The sidelobes' own order is at most ``sharpest``.
    """

    def __init__(
        self,
        centre: Context,
        mask: SampledMask,
        variables: Variables,
        order: int,
        sharpest: int | None = None,
    ) -> None:
        problem = centre.problem
        self._penalty = centre.backend.PositionPenalty(problem)
        self._mask = mask
        self._variables = variables
        self._order = order
        self._of_sidelobes = min(order, sharpest or order)
        self._orders = [each.orders(order, self._of_sidelobes) for each in mask.frequencies]
        self._least = np.subtract(corner(problem), OVERHANG)
        self._farthest = np.add(corner(problem), sides(problem)) + OVERHANG
        self._moving = variables.held is None
        if variables.held is not None:
            mask.place(variables.held)

    def point(self, vector: Reals) -> Point:
        """The array and its levels."""
        return self._point(*self._variables.unpack(vector))

    def _point(self, excitations: Complexes, positions: Reals) -> Point:
        if self._moving:
            self._mask.place(positions)
        levels = []
        for frequency, orders in zip(self._mask.frequencies, self._orders, strict=True):
            levels += frequency.levels(excitations, orders, self._variables.feed.sets_voltages)
        return Point(excitations, positions, self._order, levels)

    def evaluate(self, terms: Terms, vector: Reals) -> Trial[Point] | None:
        """The value and the gradient, or None too far outside the aperture."""
        excitations, positions = self._variables.unpack(vector)
        if self._moving and ((positions < self._least) | (positions > self._farthest)).any():
            return None
        point = self._point(excitations, positions)
        value, in_lobes = self._sidelobes(point, terms.far_weights)
        seen = self._mask.seen(point)
        of_limits, slopes = terms.lagrangian.term(self._mask.excess(seen))
        value += of_limits

        in_limits = zip(slopes.tolist(), seen, strict=True)
        first, *others = self._mask.frequencies
        in_excitations, in_positions = self._gradients(first, in_lobes, in_limits)
        for frequency in others:
            more = self._gradients(frequency, in_lobes, in_limits)
            in_excitations = in_excitations + more[0]
            in_positions = in_positions + more[1]
        if self._moving:
            anchors = self._variables.anchors
            penalty, penalty_gradient = self._penalty(positions, anchors, terms.spacing)
            value += terms.stiffness * penalty
            in_positions = in_positions + terms.stiffness * penalty_gradient
        gradient = self._variables.gradient(excitations, positions, in_excitations, in_positions)
        return Trial(vector, value, gradient, point)

    def _sidelobes(
        self, point: Point, far_weights: Sequence[FarWeight]
    ) -> tuple[float, Iterator[list[float]]]:
        """The first term; and state by state, its derivatives in the levels of the `Lobes`."""
        order = self._of_sidelobes
        sidelobes, far_shares = [], []
        for own, weight in zip(point.levels, far_weights, strict=True):
            level, far_share = weight.peak_sidelobe(own.smooth[NEAR], own.smooth[FAR], order)
            sidelobes.append(level - own.smooth[PEAK])
            far_shares.append(far_share)
        value, shares = _worst_of(sidelobes, order)
        pairs = zip(shares, far_shares, strict=True)
        return value, ([share * (1 - far), share * far, -share] for share, far in pairs)

    def _gradients(
        self,
        frequency: FrequencyMask,
        in_lobes: Iterator[list[float]],
        in_limits: Iterator[tuple[float, State]],
    ) -> tuple[Complexes, Reals]:
        """Of the first two terms at one frequency, in the excitations and in the positions.

        It takes its own states' derivatives off the two iterators, and applies the chain rule.
        """
        network = frequency.network
        in_currents, in_voltages = np.zeros((2, *network.currents.shape), complex)
        in_positions = np.zeros(network.positions.shape)
        in_levels: list[float] = []
        for beam, mask in enumerate(frequency.beams):
            factors = next(in_lobes) + [0.0] * (len(mask.groups) - PEAK - 1)
            in_source_power = 0.0
            for constraint, groups in zip(mask.constraints, mask.own_groups, strict=True):
                slope, state = next(in_limits)
                if not slope:
                    continue
                gradient = constraint.gradient(state)
                for group, derivative in enumerate(gradient.levels, groups.start):
                    factors[group] += slope * derivative
                factors[PEAK] += slope * gradient.peak
                in_source_power += slope * gradient.source_power
                if gradient.currents is not None:
                    in_currents[beam] += slope * gradient.currents
                if gradient.voltages is not None:
                    in_voltages[beam] += slope * gradient.voltages
                if gradient.positions is not None:
                    in_positions += slope * gradient.positions
            if in_source_power:
                of_use = self._mask.budget.gradient(network.voltages[beam], self._order)
                in_voltages[beam] += in_source_power * of_use
            in_levels += factors
        of_groups = np.array(in_levels)
        moving = self._moving
        if frequency.margins:
            in_margins = frequency.engine.margin_gradient(of_groups)
            by_currents, by_voltages, by_positions = frequency.margins.gradients(in_margins, moving)
            in_currents += by_currents
            in_voltages += by_voltages
            in_positions += by_positions
        by_currents, by_positions = frequency.engine.gradients(of_groups, moving)
        in_currents += by_currents
        in_positions += by_positions
        return network.gradients(in_currents, in_voltages, in_positions, moving)
