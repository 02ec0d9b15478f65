"""``max_port_voltage``: the most that any one source gives, at the whole voltage budget."""

import dataclasses
import math

import numpy as np

from ...._common import checks
from ...._model.limit import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ..constraint import Constraint, FinalArray, Gradient, State, smooth_maximum, upper_limit


def checked(value: object) -> float:
    """The option as it is kept."""
    return checks.positive("max_port_voltage", value)


def constraints(problem: Problem, volts: float) -> list["PortVoltage"]:
    """One for all ports."""
    return [PortVoltage(problem, volts)]


class PortVoltage(Constraint):
    """max |v_n|²·V_max²/‖v_s‖² ≤ volts²."""

    def __init__(self, problem: Problem, volts: float) -> None:
        self._volts = volts
        self._most_share = 2 * math.log(volts / problem.max_voltage)

    def excess(self, state: State) -> float:
        """See `Constraint`."""
        highest, _ = smooth_maximum(np.abs(state.voltages) ** 2, state.order)
        return highest - state.source_power - self._most_share

    def gradient(self, state: State) -> Gradient:
        """See `Constraint`."""
        _, slopes = smooth_maximum(np.abs(state.voltages) ** 2, state.order)
        return Gradient(voltages=2 * slopes * state.voltages, source_power=-1)

    def check(self, array: FinalArray) -> Limit:
        """See `Constraint`."""
        highest = float(np.abs(array.voltages).max())
        levels = 2 * decibels(self._volts), 2 * decibels(highest)
        return dataclasses.replace(upper_limit("largest source voltage", *levels), unit="V")
