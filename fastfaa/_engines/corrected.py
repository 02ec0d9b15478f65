"""A rough network that is made exact for the few currents that matter.

With E the exact network less the rough one, Q an orthonormal basis of those currents and Y = E·Q,
the correction Y·Qᴴ + Q̄·Yᵀ − Q̄·(QᵀY)·Qᴴ is symmetric as E is, and equals E on Q. Currents that
are a step δ away are then wrong by only E·δ.
"""

import numpy as np

from .._common.types import Complexes
from .network import Network


class CorrectedNetwork:
    """Its products cost as much as the rough one's, and each `match` one exact product."""

    def __init__(self, rough: Network, exact: Network, count: int) -> None:
        self._rough = rough
        self._exact = exact
        self._basis = np.zeros((0, count), complex)  # Qᵀ
        self._misses = np.zeros((0, count), complex)  # Yᵀ

    def match(self, currents: Complexes) -> None:
        """Be exact for these currents too."""
        new = currents
        for _ in range(2):  # once would leave rounding, where most of them is known
            new = new - (self._basis.conj() @ new) @ self._basis
        size = np.linalg.norm(new)
        if size > 1e-13 * np.linalg.norm(currents):
            new = new / size
            miss = self._exact.times(new) - self._rough.times(new)
            self._basis = np.vstack([self._basis, new])
            self._misses = np.vstack([self._misses, miss])

    def times(self, currents: Complexes) -> Complexes:
        """C·i."""
        basis = self._basis
        known = (basis.conj() @ currents) @ self._misses
        mirrored = (self._misses @ currents - basis @ known) @ basis.conj()
        return self._rough.times(currents) + known + mirrored
