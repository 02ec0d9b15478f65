"""The field and the misfit on a square, symmetric (u, v) grid."""

import numpy as np

from .._types import Complexes, Reals
from ..kernels import grid as kernels


class GridWaves:
    """The waves of one layout on the grid ``axis`` × ``axis``, held in separable form."""

    def __init__(self, positions: Reals, axis: Reals, phase_sign: int) -> None:
        self._size, self._sign, self._half = len(axis), phase_sign, axis[len(axis) // 2 :]
        bases = np.empty((2 * len(positions), 2 * len(self._half)))
        kernels.basis(phase_sign * positions.T.ravel(), self._half, bases)
        self._bases = bases[: len(positions)], bases[len(positions) :]

    def field(self, currents: Complexes) -> Complexes:
        """The array factor, indexed [u, v]."""
        out = np.empty((self._size, self._size), complex)
        kernels.field(*self._bases, currents, out)
        return out

    def misfit(self, currents: Complexes, gain: Reals, goal: Complexes) -> tuple[float, Reals]:
        """‖gain·field − goal‖², and its gradient in the positions with the currents held."""
        values, gradient = self.field(currents), np.empty((len(currents), 2))
        total = kernels.misfit(gain, goal, values)
        kernels.gradient(*self._bases, self._half, currents, values, gradient)
        return total, self._sign * gradient
