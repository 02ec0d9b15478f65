"""What the sources see: each port's active impedance and VSWR, and the power that is radiated."""

import numpy as np

from .._common.types import Complexes, Reals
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


def vswr(problem: Problem, currents: Complexes, voltages: Complexes) -> Reals:
    """See `Design.vswr`. From the power waves, which need no division by the current."""
    line = complex(reference_resistance(problem), problem.source_impedance.imag)
    across = _terminals(problem, currents, voltages)
    forward = np.abs(across + line * currents)
    back = np.abs(across - line.conjugate() * currents)
    return np.divide(
        forward + back, forward - back, np.full(len(back), np.inf), where=forward > back
    )


def radiation_efficiency(problem: Problem, currents: Complexes, voltages: Complexes) -> float:
    """See `Design.radiation_efficiency`."""
    taken = float(np.vdot(currents, _terminals(problem, currents, voltages)).real)
    lost = (problem.loss_resistance + problem.passivity_loading) * np.vdot(currents, currents).real
    return float(1 - lost / taken) if taken > lost else 0.0
