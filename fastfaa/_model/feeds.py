"""What the sources see: each port's active impedance and VSWR, and the power that is radiated."""

import numpy as np

from .._checks.types import Complexes, Reals
from .problem import Problem

# The line impedance where the source has no resistance of its own.
_USUAL_OHMS = 50.0


def reference_resistance(problem: Problem) -> float:
    """The source's resistance, or 50 Ω for an ideal source."""
    return problem.source_impedance.real or _USUAL_OHMS


def _terminals(problem: Problem, currents: Complexes, voltages: Complexes) -> Complexes:
    return voltages - problem.source_impedance * currents


def active_impedance(problem: Problem, currents: Complexes, voltages: Complexes) -> Complexes:
    """See `Design.active_impedance`."""
    out = np.full(len(currents), complex(np.inf))
    return np.divide(_terminals(problem, currents, voltages), currents, out, where=currents != 0)


def _waves(
    problem: Problem, currents: Complexes, voltages: Complexes
) -> tuple[Complexes, Complexes]:
    """The power waves to each port and back, in volts. The forward one is v_s, if Re z_s > 0."""
    line = complex(reference_resistance(problem), problem.source_impedance.imag)
    across = _terminals(problem, currents, voltages)
    return across + line * currents, across - line.conjugate() * currents


def reflection(problem: Problem, currents: Complexes, voltages: Complexes) -> Complexes:
    """Γ = (Z − z̄_s)/(Z + z_s) of each port, or inf where its source is off."""
    forward, back = _waves(problem, currents, voltages)
    is_driven = voltages != 0 if problem.source_impedance.real else forward != 0
    return np.divide(back, forward, np.full(len(back), complex(np.inf)), where=is_driven)


def vswr(problem: Problem, currents: Complexes, voltages: Complexes) -> Reals:
    """See `Design.vswr`. From the power waves, which need no division by the current."""
    forward, back = np.abs(_waves(problem, currents, voltages))
    return np.divide(
        forward + back, forward - back, np.full(len(back), np.inf), where=forward > back
    )


def _taken_and_lost(
    problem: Problem, currents: Complexes, voltages: Complexes
) -> tuple[float, float]:
    """The watts that go into the antennas, and those that their loss resistances take."""
    taken = np.vdot(currents, _terminals(problem, currents, voltages)).real
    lost = (problem.loss_resistance + problem.passivity_loading) * np.vdot(currents, currents).real
    return float(taken), float(lost)


def radiation_efficiency(problem: Problem, currents: Complexes, voltages: Complexes) -> float:
    """See `Design.radiation_efficiency`."""
    taken, lost = _taken_and_lost(problem, currents, voltages)
    return 1 - lost / taken if taken > lost else 0.0


def radiated_share(problem: Problem, currents: Complexes, voltages: Complexes) -> float:
    """See `Design.radiated_share`."""
    taken, lost = _taken_and_lost(problem, currents, voltages)
    forward, _ = _waves(problem, currents, voltages)
    available = float(np.vdot(forward, forward).real) / (4 * reference_resistance(problem))
    return (taken - lost) / available if taken > lost else 0.0
