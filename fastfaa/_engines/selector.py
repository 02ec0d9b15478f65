"""OMP's scores after each port that the caller adds."""

import numpy as np

from .._common.types import Complexes, Reals
from ..kernels import selection as kernels
from .rows import dense_rows
from .selection import Pursuit, first_candidates

# Picks that there is room for at first. The room doubles whenever it is full.
_FIRST_ROOM = 32


class Selector:
    """For checked matrices. After an error in `add` it is of no more use."""

    def __init__(
        self, gram: Complexes, correlation: Complexes, network: Complexes, ridge: float
    ) -> None:
        self._rows = dense_rows(gram, network)
        self._correlation = correlation
        self._ridge = ridge
        self._count = 0
        self._room = min(_FIRST_ROOM, len(correlation))
        self._pursuit = Pursuit(self._rows, correlation, self._room, ridge)
        self._candidates = first_candidates(self._rows, np.zeros((len(correlation), 2)))
        self._update_scores(0.0)

    def scores(self) -> Reals:
        """A new array."""
        squares = self._candidates[kernels.SCORE].take(self._rows.slots)
        return np.sqrt(np.maximum(squares, 0.0))

    def add(self, port: int) -> None:
        """A port that is not yet in the support."""
        if self._count == self._room:
            self._double_the_room()
        slot = self._rows.slots.item(port)
        energy = self._pursuit.add(slot, self._count, last=False)
        self._candidates[kernels.SCORE, slot] = -1
        self._update_scores(energy)
        self._count += 1

    def _update_scores(self, energy: float) -> None:
        pursuit = self._pursuit
        kernels.update_scores(
            pursuit.sums, pursuit.correlation, self._ridge, energy, self._candidates
        )

    def _double_the_room(self) -> None:
        self._room = min(2 * self._room, len(self._correlation))
        larger = Pursuit(self._rows, self._correlation, self._room, self._ridge)
        larger.take_over(self._pursuit)
        self._pursuit = larger
