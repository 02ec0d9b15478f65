"""Fourier sums between two axes that are both symmetric about 0."""

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import IN_A_RUN, in_parallel
from ..kernels.buffers import aligned, padded
from ..kernels.fourier import grid

# Nanoseconds for one wave and one column, which serve two inputs and two outputs.
_TERM_TIME = 0.2
# Nanoseconds to transpose one number.
_TRANSPOSE_TIME = 10
# A smaller saving than this, in nanoseconds, does not repay the other order's calls and arrays.
_LEAST_SAVING = 2e7
# Rows or columns that are transposed at once, so that no second array of the full size is needed.
_STRIP = 256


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
        self.inputs = inputs
        self.outputs = outputs
        self._time = IN_A_RUN * _TERM_TIME * waves.size

    @property
    def arrays(self) -> tuple[Reals, int, int]:
        """The first arguments of `kernels.fourier.grid.transform`."""
        return self._table, self.inputs, self.outputs

    def time(self, source: Complexes) -> float:
        """The rough nanoseconds of a call with this source."""
        return self._time * source.shape[1]

    def __call__(self, source: Complexes, out: Complexes) -> None:
        """``source`` has a multiple of four columns, and ``out`` at least as many rows."""
        args = (self._table, self.inputs, self.outputs, source, out)
        in_parallel(grid.transform, grid.transform_parallel, self.time(source), *args)


def second_axis_first(inputs: tuple[int, int], outputs: tuple[int, int]) -> bool:
    """Whether sums over both axes are far cheaper by `reversed_sums`, as they can be for a line."""
    (rows, columns), (new_rows, new_columns) = inputs, outputs
    usual = new_rows * columns * (rows + new_columns)
    other = rows * new_columns * (columns + new_rows)
    moved = rows * columns + new_rows * new_columns
    return _TERM_TIME * (usual - other) / 4 - _TRANSPOSE_TIME * moved > _LEAST_SAVING


def reversed_sums(
    across: SymmetricSums, along: SymmetricSums, source: Reals | Complexes, out: Complexes
) -> None:
    """out ← the sums ``along`` each row of ``source``, and then those ``across`` the rows."""
    middle = aligned((padded(across.inputs, 4), padded(along.outputs, 4)))
    for first in range(0, across.inputs, _STRIP):
        rows = source[first : min(first + _STRIP, across.inputs), : along.inputs]
        strip = aligned((along.inputs, padded(len(rows), 4)))
        strip[:, : len(rows)] = rows.T
        along(strip, middle[first:])
    strip = aligned((_STRIP, across.outputs))
    for first in range(0, along.outputs, _STRIP):
        across(middle[:, first : first + _STRIP].copy(), strip)
        count = min(_STRIP, along.outputs - first)
        out[: across.outputs, first : first + count] = strip[:count].T


def frequencies(radix: int, span: int) -> Indices:
    """The frequency at each place of the kernel's FFT."""
    reversed_bits = np.arange(span).reshape((2,) * (span.bit_length() - 1)).T.ravel()
    return (np.arange(radix)[:, None] + radix * reversed_bits).ravel()
