"""``max_vswr``: the active VSWR of every port, while all are driven.

With the forward wave a = v_s + (R − Re z_s)·i and the returning one b = a − 2R·i, for the line's
resistance R, a port's reflection is Γ = b/a, and its VSWR is (1 + |Γ|)/(1 − |Γ|).
"""

import math
from typing import NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Complexes, Reals
from ...._coupling.laws import coupling_of, holds_for_one_layout
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem, network_of, reference_resistance
from ...backends import get_backend
from ...builds import REFLECTION
from ..constraint import Constraint, FinalArray, Gradient, State, smooth_maximum, upper_limit

# Added to both waves' powers, as a share of their mean, so that an idle port has |Γ| = 1.
_IDLE = 1e-20
# The gradient of log |Γ|² in a, and in b, is this times the wave over its power.
_IN_LOGARITHMS = np.array([[-2.0], [2.0]])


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


class _Waves(NamedTuple):
    """Of each port."""

    amplitudes: Complexes  # a and b, (2, N)
    powers: Reals  # |a|² and |b|²
    reflections: Reals  # |Γ|²


class Reflection(Constraint):
    """max |Γ|² ≤ ((VSWR − 1)/(VSWR + 1))²."""

    drawn_figure = REFLECTION
    reads_ports = True

    def __init__(self, problem: Problem, vswr: float) -> None:
        self._problem = problem
        resistance = reference_resistance(problem)
        added = resistance - problem.source_impedance.real
        feed = np.array(network_of(problem).feed_shares(), complex)
        # It takes the radiating currents and the source voltages to a and b.
        self._to_waves = np.outer([added, added - 2 * resistance], feed) + np.array([0, 1])
        self._most = ((vswr - 1) / (vswr + 1)) ** 2

    def _waves(self, currents: Complexes, voltages: Complexes) -> _Waves:
        amplitudes = self._to_waves @ np.array([currents, voltages])
        powers = np.abs(amplitudes) ** 2
        powers += _IDLE * powers[0].sum() / len(currents)
        return _Waves(amplitudes, powers, powers[1] / powers[0])

    def _raised(self, state: State, waves: _Waves) -> Reals | float:
        """The factor by which the errors may raise each |b|."""
        if state.port_margins is None:
            return 1.0
        volts = abs(self._to_waves[1, 0] - self._to_waves[0, 0]) * np.linalg.norm(state.voltages)
        return 1 + volts * state.port_margins / np.sqrt(waves.powers[1])

    def excess(self, state: State) -> float:
        waves = self._waves(state.currents, state.voltages)
        reflections = waves.reflections * self._raised(state, waves) ** 2
        return smooth_maximum(reflections, state.order)[0] - math.log(self._most)

    def gradient(self, state: State) -> Gradient:
        waves = self._waves(state.currents, state.voltages)
        raised = self._raised(state, waves)
        reflections = waves.reflections * raised**2
        shares = smooth_maximum(reflections, state.order)[1] * reflections  # in their logarithms
        in_waves = _IN_LOGARITHMS * shares / waves.powers * waves.amplitudes
        in_waves[1] /= raised
        in_currents, in_voltages = self._to_waves.conj().T @ in_waves
        if state.port_margins is not None:  # which grow with ‖v_s‖
            source_power = np.vdot(state.voltages, state.voltages).real
            in_voltages += 2 * (shares @ (1 - 1 / raised)) / source_power * state.voltages
        return Gradient(currents=in_currents, voltages=in_voltages)

    def check(self, array: FinalArray) -> Limit:
        worst = float(self._waves(array.currents, array.voltages).reflections.max())
        return self.limit(decibels(worst))

    def limit(self, figure_db: float) -> Limit:
        return upper_limit("worst VSWR", decibels(self._most), figure_db, unit="VSWR")

    def advice(self) -> str | None:
        if holds_for_one_layout(self._problem.coupling):
            return None
        loaded = get_backend("numpy").network(self._problem).diagonal
        reflection = math.sqrt(self._waves(np.ones(1, complex), np.array([loaded])).reflections[0])
        if reflection**2 <= self._most:
            return None
        matched = (loaded - self._problem.source_impedance).conjugate()
        alone = (1 + reflection) / (1 - reflection)
        return (
            f"even a lone antenna has a VSWR of {alone:.2f} here, and "
            f"source_impedance={matched.real:.1f}{matched.imag:+.1f}j would match it"
        )
