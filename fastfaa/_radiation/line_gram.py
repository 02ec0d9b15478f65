"""The Gram matrix of a line, for weights on an even axis of directions."""

import numpy as np

from .._checks.types import Complexes, Reals
from .._fourier import stencil
from .._fourier.line import LineWaves
from .._runtime.threads import in_parallel
from ..kernels.fourier import table as kernels

# Nanoseconds for a look-up.
_PAIR_TIME = 20


def line_sums(step: float, values: Reals | Complexes, x: Reals) -> Complexes:
    """Σ_k values[k]·exp(j2π·x·k·step) at each x, with k counted from the middle of an odd row."""
    waves = LineWaves(step, len(values) // 2, len(x))
    waves.locate(x)
    return waves.adjoint(np.asarray(values, complex))[0]


class LineGramTable:
    """`GramTable` for layouts up to ``length`` along an ``axis``, and cosines from −1 to 1.

    ``weights`` and ``step`` are as in `line_sums`. The table is the same in all its columns.
    """

    def __init__(self, step: float, weights: Reals, length: float, axis: int) -> None:
        self._axis = axis
        scale = stencil.OVERSAMPLING
        turns = np.linspace(-1, 1, len(weights)) / scale
        divided = weights / (stencil.spectrum(turns) * stencil.spectrum(np.zeros(1)))
        rows = np.arange(int(length * scale) + kernels.WIDTH + 2) - (kernels.WIDTH // 2 - 1)
        column = line_sums(step, divided, rows / scale)
        self._table = np.repeat(column[:, None], kernels.WIDTH + 1, axis=1)

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N)."""
        along_first = points[::-1].copy() if self._axis else points
        time = _PAIR_TIME * points.shape[1] ** 2 / 2
        scale = (float(stencil.OVERSAMPLING), 0.0)
        args = (self._table, stencil.weights(), scale, along_first, out)
        in_parallel(kernels.gram, kernels.gram_parallel, time, *args)
