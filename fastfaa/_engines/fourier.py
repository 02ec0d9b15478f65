"""Fourier sums between two axes that are both symmetric about 0."""

import numpy as np

from .._common.threads import IN_A_RUN, spread
from .._common.types import Complexes, Reals
from ..kernels import grid
from .buffers import padded

# Nanoseconds for one wave and one column, which serve two inputs and two outputs.
_TERM_TIME = 0.2


class SymmetricSums:
    """out[c, a] = Σ_p source[p, c]·wave(a, p), for waves that reversing either axis conjugates.

    ``waves`` is indexed [a, p], with both counted from the middle of their axes up.
    """

    def __init__(self, waves: Complexes, inputs: int, outputs: int) -> None:
        half = waves.shape[1]
        full = np.zeros((padded(len(waves), 4), half), complex)
        full[: len(waves)] = waves
        if inputs % 2:
            full[:, 0] /= 2
        grouped = full.view(float).reshape(-1, 4, half, 2).transpose(0, 2, 3, 1)
        self._table: Reals = np.ascontiguousarray(grouped).reshape(-1, half, 8)
        self._inputs = inputs
        self._outputs = outputs
        self._time = IN_A_RUN * _TERM_TIME * waves.size

    def __call__(self, source: Complexes, out: Complexes) -> None:
        """``source`` has a multiple of four columns, and ``out`` at least as many rows."""
        args = (self._table, self._inputs, self._outputs, source, out)
        spread(grid.transform, grid.transform_parallel, self._time * source.shape[1], *args)
