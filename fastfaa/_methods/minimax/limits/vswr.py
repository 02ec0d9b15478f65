"""``max_vswr``: the active VSWR of every port, while all are driven.

With the forward wave a = v_s + (R − Re z_s)·i and the returning one b = a − 2R·i, for the line's
resistance R, a port's reflection is Γ = b/a, and its VSWR is (1 + |Γ|)/(1 − |Γ|).
"""

import math

import numpy as np

from ...._checks import checks
from ...._checks.types import Complexes, Reals
from ...._coupling.laws import coupling_of, holds_for_one_layout
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem, network_of, reference_resistance
from ...backends import get_backend
from ..constraint import Constraint, FinalArray, Gradient, State, smooth_maximum, upper_limit

# Added to both waves' powers, as a share of their mean, so that an idle port has |Γ| = 1.
_IDLE = 1e-20


def checked(value: object) -> float:
    """The option as it is kept."""
    vswr = checks.real("max_vswr", value, high=1e6)
    if vswr <= 1:
        raise ValueError(f"max_vswr must be above 1, which is a perfect match; got {vswr:g}")
    return vswr


def constraints(problem: Problem, vswr: float) -> list["Reflection"]:
    """One for all ports."""
    limit = Reflection(problem, vswr)
    is_alone = not coupling_of(problem.coupling).is_coupled or problem.n_antennas == 1
    if is_alone and (advice := limit.advice()):
        raise ValueError(f"max_vswr={vswr:g} cannot be met with no coupling: {advice}")
    return [limit]


class Reflection(Constraint):
    """max |Γ|² ≤ ((VSWR − 1)/(VSWR + 1))²."""

    def __init__(self, problem: Problem, vswr: float) -> None:
        self._problem = problem
        self._network = network_of(problem)
        self._resistance = reference_resistance(problem)
        self._added = self._resistance - problem.source_impedance.real
        self._most = ((vswr - 1) / (vswr + 1)) ** 2

    def _waves(self, currents: Complexes, voltages: Complexes) -> tuple[Complexes, Complexes]:
        feed = self._network.feed_currents(currents, voltages)
        forward = voltages + self._added * feed
        return forward, forward - 2 * self._resistance * feed

    def _powers(self, currents: Complexes, voltages: Complexes) -> tuple[Reals, Reals]:
        """|a|², and |Γ|²."""
        forward, back = np.abs(self._waves(currents, voltages)) ** 2
        idle = _IDLE * forward.mean()
        return forward + idle, (back + idle) / (forward + idle)

    def excess(self, state: State) -> float:
        _, reflections = self._powers(state.currents, state.voltages)
        return smooth_maximum(reflections, state.order)[0] - math.log(self._most)

    def gradient(self, state: State) -> Gradient:
        forward, back = self._waves(state.currents, state.voltages)
        incident, reflections = self._powers(state.currents, state.voltages)
        weights = 2 * smooth_maximum(reflections, state.order)[1] / incident
        in_back = weights * back
        in_forward = in_back - weights * reflections * forward
        in_feed = self._added * in_forward - 2 * self._resistance * in_back
        of_current, of_voltage = np.conj(self._network.feed_shares())
        return Gradient(currents=of_current * in_feed, voltages=in_forward + of_voltage * in_feed)

    def check(self, array: FinalArray) -> Limit:
        worst = float(self._powers(array.currents, array.voltages)[1].max())
        return upper_limit("worst VSWR", decibels(self._most), decibels(worst), unit="VSWR")

    def advice(self) -> str | None:
        if holds_for_one_layout(self._problem.coupling):
            return None
        loaded = get_backend("numpy").network(self._problem).diagonal
        reflection = math.sqrt(self._powers(np.ones(1, complex), np.array([loaded]))[1][0])
        if reflection**2 <= self._most:
            return None
        matched = (loaded - self._problem.source_impedance).conjugate()
        alone = (1 + reflection) / (1 - reflection)
        return (
            f"even a lone antenna has a VSWR of {alone:.2f} here, and "
            f"source_impedance={matched.real:.1f}{matched.imag:+.1f}j would match it"
        )
