"""The real vector that one stage of the search varies, and the array that it stands for."""

import math

import numpy as np

from ..._checks.types import Complexes, Reals
from ..steering import steered
from .feeds import Feed

# Vectors are padded to a multiple of this, for `kernels.minimax`.
_PADDING = 16
# Moving an antenna by d turns its phase by about this times d. Positions are scaled to match.
_RADIANS_A_WAVELENGTH = 3.0


class Variables:
    """Those of the feed and then, if the antennas move, their moves.

    Args:
        anchors: From where the antennas move.
        held: The layout of a stage in which they do not move, or else None.
        feed: What may vary of the excitations.
        slope: A steering that the excitations keep as the antennas move, if any.
        axis: The only one along which they move, on a line.
    """

    def __init__(
        self,
        anchors: Reals,
        held: Reals | None,
        feed: Feed,
        slope: Reals | None = None,
        axis: int | None = None,
    ) -> None:
        self.anchors = anchors
        self.held = held
        self.feed = feed
        self._slope = slope if slope is not None and slope.any() else None
        self._axes = slice(None) if axis is None else slice(axis, axis + 1)
        self._of_feed = slice(0, feed.variables_each * len(anchors))
        moves = anchors[:, self._axes].size if held is None else 0
        self._of_positions = slice(self._of_feed.stop, self._of_feed.stop + moves)
        self._unit = math.sqrt(len(anchors)) / _RADIANS_A_WAVELENGTH
        self._length = self._of_positions.stop + -self._of_positions.stop % _PADDING

    def pack(self, excitations: Complexes, positions: Reals) -> Reals:
        """The vector of an array, whose excitations it scales."""
        if self._slope is not None:
            excitations = excitations * steered(positions, -self._slope)
        vector = np.zeros(self._length)
        vector[self._of_feed] = self.feed.pack(excitations)
        if self.held is None:
            moves = (positions - self.anchors)[:, self._axes]
            vector[self._of_positions] = moves.ravel() / self._unit
        return vector

    def _positions(self, vector: Reals) -> Reals:
        if self.held is not None:
            return self.held
        positions = self.anchors.copy()
        moves = self._unit * vector[self._of_positions]
        positions[:, self._axes] += moves.reshape(len(positions), -1)
        return positions

    def unpack(self, vector: Reals) -> tuple[Complexes, Reals]:
        """The excitations and the positions."""
        positions = self._positions(vector)
        excitations = self.feed.unpack(vector[self._of_feed], len(positions))
        if self._slope is not None:
            excitations = excitations * steered(positions, self._slope)
        return excitations, positions

    def gradient(
        self,
        excitations: Complexes,
        positions: Reals,
        in_excitations: Complexes,
        in_positions: Reals,
    ) -> Reals:
        """The gradient in the vector, from those in the array that `unpack` gave."""
        if self._slope is not None:
            in_phases = (in_excitations * excitations.conj()).imag
            in_positions = in_positions + in_phases[:, None] * self._slope
            unsteering = steered(positions, -self._slope)
            excitations = excitations * unsteering
            in_excitations = in_excitations * unsteering
        gradient = np.zeros(self._length)
        gradient[self._of_feed] = self.feed.gradient(excitations, in_excitations)
        if self.held is None:
            gradient[self._of_positions] = (self._unit * in_positions[:, self._axes]).ravel()
        return gradient
