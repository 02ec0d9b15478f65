"""A change of variables under which deep nulls are no stiffer than the sidelobes.

A null 40 dB under the sidelobes is 10⁴ times as sensitive to the few patterns of current that
radiate into it, and the search would creep. So those patterns are shrunk.
"""

import numpy as np

from ..._types import Complexes, Reals
from ..problem import Problem
from .options import Minimax
from .samples import PEAK, Samples

# Samples of each null that stand for it.
_MOST_SAMPLES = 300


class Squeeze:
    """The Hermitian map from the search's variables to the currents, for one layout."""

    def __init__(
        self,
        problem: Problem,
        options: Minimax,
        samples: Samples,
        positions: Reals,
        sidelobe: float,
    ) -> None:
        rows, first = [], PEAK + 1 + len(problem.beams)
        for k, null in enumerate(options.nulls, first):
            start, end = samples.starts[k : k + 2]
            chosen = slice(start, end, (end - start) // _MOST_SAMPLES + 1)
            turns = problem.phase_sign * samples.directions[:, chosen].T @ positions.T
            gains = samples.gains[chosen] / samples.gains[: samples.starts[first]].max()
            weights = sidelobe**2 * 10 ** (null.depth_db / 10) * gains / turns.size
            rows.append(np.sqrt(weights)[:, None] * np.exp(2j * np.pi * turns))
        _, values, patterns = np.linalg.svd(np.vstack(rows), full_matrices=False)
        stiff = values > 0.3
        self._patterns, self._scales = patterns[stiff], (1 + values[stiff] ** 2) ** -0.5
        self._adjoint = self._patterns.conj().T.copy()

    def __call__(self, vector: Complexes, power: int = 1) -> Complexes:
        """Apply the map, or with a ``power`` of −1, undo it."""
        return vector + self._adjoint @ ((self._scales**power - 1) * (self._patterns @ vector))
