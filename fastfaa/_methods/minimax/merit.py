"""The smooth function that one stage of the search lowers.

It is the peak sidelobe over the peak, both as p-norms of samples; plus the augmented `Lagrangian`
of the request's limits; plus a quadratic penalty on the limits of the positions.

Currents count as scaled to the whole voltage budget. Every term is then a ratio, an SNR being a
beam's power over ‖C·i‖², so a free feed only ever multiplies with the network. One of equal
amplitudes solves it, i = C⁻¹·v_s, and takes the gradient back through C⁻ᴴ.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.problem import Problem, corner, sides
from .constraint import FAR_OFF, Constraint, Gradient, State
from .lbfgs import Trial
from .limits.far_depth import FarWeight
from .mask import FAR, NEAR, OVERHANG, PEAK, Point, SampledMask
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

    far_weight: FarWeight
    lagrangian: Lagrangian
    stiffness: float  # of the penalty on the positions
    spacing: float  # under which that penalty begins


class Merit:
    """One stage's function of its `Variables`, at the order p."""

    def __init__(
        self, problem: Problem, mask: SampledMask, variables: Variables, order: int
    ) -> None:
        self._mask = mask
        self._variables = variables
        self._orders = mask.orders(order)
        self._least = np.subtract(corner(problem), OVERHANG)
        self._farthest = np.add(corner(problem), sides(problem)) + OVERHANG
        self._moving = variables.held is None
        if variables.held is not None:
            mask.engine.place(variables.held)

    def point(self, vector: Reals) -> Point:
        """The array and its levels."""
        return self._point(*self._variables.unpack(vector))

    def _point(self, excitations: Complexes, positions: Reals) -> Point:
        if self._moving:
            self._mask.engine.place(positions)
        are_voltages = self._variables.feed.sets_voltages
        return self._mask.point(excitations, positions, self._orders, are_voltages)

    def evaluate(self, terms: Terms, vector: Reals) -> Trial[Point] | None:
        """The value and the gradient, or None too far outside the aperture."""
        engine = self._mask.engine
        excitations, positions = self._variables.unpack(vector)
        if self._moving and ((positions < self._least) | (positions > self._farthest)).any():
            return None
        point = self._point(excitations, positions)
        levels = point.smooth
        sidelobe, far_share = terms.far_weight.peak_sidelobe(levels[NEAR], levels[FAR], point.order)
        states = self._mask.states(point)
        of_limits, slopes = terms.lagrangian.term(self._mask.excess(states))
        value = sidelobe - levels[PEAK] + of_limits

        in_excitations, in_positions = self._gradients(point, far_share, states, slopes)
        if self._variables.feed.sets_voltages:  # di = C⁻¹·(dv_s − dC·i)
            in_excitations = engine.solve_adjoint(in_excitations)
            if self._moving:
                in_positions = in_positions - engine.through_network(in_excitations)[1]
        if self._moving:
            anchors = self._variables.anchors
            penalty, penalty_gradient = engine.position_penalty(positions, anchors, terms.spacing)
            value += terms.stiffness * penalty
            in_positions = in_positions + terms.stiffness * penalty_gradient
        gradient = self._variables.gradient(excitations, positions, in_excitations, in_positions)
        return Trial(vector, value, gradient, point)

    def _gradients(
        self, point: Point, far_share: float, states: list[State], slopes: Reals
    ) -> tuple[Complexes, Reals]:
        """Of the first two terms, in the currents and in the positions, by the chain rule."""
        mask = self._mask
        # Each constraint's derivatives in the groups' levels, and last in that of the source power.
        jacobian = np.zeros((len(slopes), len(mask.groups) + 1))
        active = []
        for k, slope in enumerate(slopes.tolist()):
            if slope:
                gradient = mask.constraints[k].gradient(states[k])
                for group, derivative in enumerate(gradient.levels, mask.own_groups[k].start):
                    jacobian[k, group] = derivative
                jacobian[k, PEAK] = gradient.peak
                jacobian[k, -1] = gradient.source_power
                active.append((slope, gradient))
        factors = slopes @ jacobian
        factors[NEAR] += 1 - far_share
        factors[FAR] += far_share
        factors[PEAK] -= 1
        of_source_power = factors[-1] * point.use.in_source_level / point.source_power
        in_currents, in_positions = mask.engine.gradients(
            factors[:-1], of_source_power, self._moving
        )

        if factors[-1] and point.use.in_voltages is not None:
            active.append((factors[-1], Gradient(voltages=point.use.in_voltages)))
        for slope, gradient in active:
            if gradient.voltages is not None:
                by_currents, by_positions = mask.engine.through_network(slope * gradient.voltages)
                in_currents = in_currents + by_currents
                in_positions = in_positions + by_positions
            if gradient.currents is not None:
                in_currents = in_currents + slope * gradient.currents
            if gradient.positions is not None:
                in_positions = in_positions + slope * gradient.positions
        return in_currents, in_positions
