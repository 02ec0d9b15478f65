"""``feed``: what the search may vary of each antenna's excitation, as real numbers.

An excitation is an antenna's current for a free feed, and its source's voltage for the others.
"""

import math
from typing import Protocol

import numpy as np

from ..._checks.types import Complexes, Reals
from .preconditioner import NullPreconditioner


class Feed(Protocol):
    """Excitations of any common scale, against the variables that stand for them."""

    sets_voltages: bool
    variables_each: int  # for each antenna

    def pack(self, excitations: Complexes) -> Reals:
        """The variables of the nearest that this feed allows."""

    def unpack(self, variables: Reals, count: int) -> Complexes:
        """The excitations of ``count`` antennas."""

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        """In the variables, from that in the excitations."""


class FreeFeed:
    """Any currents. The variables are their real and imaginary parts, at a norm of 1."""

    sets_voltages = False
    variables_each = 2

    def __init__(self, preconditioner: NullPreconditioner | None = None) -> None:
        self._preconditioner = preconditioner

    def pack(self, excitations: Complexes) -> Reals:
        """See `Feed`."""
        scaled = excitations / np.linalg.norm(excitations)
        return (self._preconditioner.undo(scaled) if self._preconditioner else scaled).view(float)

    def unpack(self, variables: Reals, count: int) -> Complexes:
        """See `Feed`."""
        currents = variables.view(complex)
        return self._preconditioner.apply(currents) if self._preconditioner else currents

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        """See `Feed`."""
        if self._preconditioner:  # it is Hermitian, and so its own adjoint
            gradient = self._preconditioner.apply(gradient)
        return gradient.view(float)


class PhaseFeed:
    """Sources of one amplitude. The variables are their phases over √N, to match free currents."""

    sets_voltages = True
    variables_each = 1

    def pack(self, excitations: Complexes) -> Reals:
        """See `Feed`."""
        return np.angle(excitations) / math.sqrt(len(excitations))

    def unpack(self, variables: Reals, count: int) -> Complexes:
        """See `Feed`."""
        return np.exp(1j * math.sqrt(count) * variables)

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        """See `Feed`."""
        return math.sqrt(len(excitations)) * (gradient * excitations.conj()).imag


class UniformFeed:
    """Sources that are all alike, but for the steering. There is nothing to vary."""

    sets_voltages = True
    variables_each = 0

    def pack(self, excitations: Complexes) -> Reals:
        """See `Feed`."""
        return np.empty(0)

    def unpack(self, variables: Reals, count: int) -> Complexes:
        """See `Feed`."""
        return np.ones(count, complex)

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        """See `Feed`."""
        return np.empty(0)


FEEDS: dict[str, type[Feed]] = {"free": FreeFeed, "phase": PhaseFeed, "uniform": UniformFeed}
