"""The real vector that one stage of the search varies, and the array that it stands for."""

import math

import numpy as np

from ..._common.types import Complexes, Reals
from .preconditioner import NullPreconditioner

# Vectors are padded to a multiple of this, for `kernels.search`.
_PADDING = 16
# Moving an antenna by d turns its phase by about this times d. Positions are scaled to match.
_RADIANS_A_WAVELENGTH = 3.0


class Variables:
    """The currents' real and imaginary parts and then, if the antennas move, their moves.

    Args:
        anchors: From where the antennas move.
        held: The layout of a stage in which they do not move, or else None.
        preconditioner: A map from the variables to the currents, if one is needed.
    """

    def __init__(
        self, anchors: Reals, held: Reals | None, preconditioner: NullPreconditioner | None = None
    ) -> None:
        self.anchors = anchors
        self.held = held
        self._preconditioner = preconditioner
        self._of_currents = slice(0, anchors.size)
        self._of_positions = slice(anchors.size, 2 * anchors.size)
        self._unit = math.sqrt(len(anchors)) / _RADIANS_A_WAVELENGTH
        used = 2 * anchors.size if held is None else anchors.size
        self._length = used + -used % _PADDING

    def pack(self, currents: Complexes, positions: Reals) -> Reals:
        """The vector of an array, whose currents it scales to a norm of 1."""
        scaled = currents / np.linalg.norm(currents)
        if self._preconditioner:
            scaled = self._preconditioner.undo(scaled)
        vector = np.zeros(self._length)
        vector[self._of_currents] = scaled.view(float)
        if self.held is None:
            vector[self._of_positions] = (positions - self.anchors).ravel() / self._unit
        return vector

    def unpack(self, vector: Reals) -> tuple[Complexes, Reals]:
        """The currents and the positions."""
        currents = vector[self._of_currents].view(complex)
        if self._preconditioner:
            currents = self._preconditioner.apply(currents)
        if self.held is not None:
            return currents, self.held
        return currents, self.anchors + self._unit * vector[self._of_positions].reshape(-1, 2)

    def gradient(self, current_gradient: Complexes, position_gradient: Reals) -> Reals:
        """The gradient in the vector, from those in the array."""
        if self._preconditioner:  # it is Hermitian, and so its own adjoint
            current_gradient = self._preconditioner.apply(current_gradient)
        gradient = np.zeros(self._length)
        gradient[self._of_currents] = current_gradient.view(float)
        if self.held is None:
            gradient[self._of_positions] = (self._unit * position_gradient).ravel()
        return gradient
