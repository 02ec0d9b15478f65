"""The Gram matrix: from a table where the directions lie on a grid, else block by block."""

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .._fourier import stencil
from .._fourier.symmetric import SymmetricSums, reversed_sums, second_axis_first
from .._fourier.waves import axis_waves, waves
from .._runtime.threads import IN_A_RUN, blas_threads, in_parallel
from ..kernels.buffers import aligned, padded, unset_matrix
from ..kernels.dense import mirror, mirror_parallel
from ..kernels.fourier import table as kernels
from ..kernels.fourier.table import label_magnitudes

# Directions a block in the direct sum: enough for zherk to run at full speed.
_BLOCK = 256
# A table may always have this many entries (32 MB), and beyond that as many as the matrix.
_SMALL_TABLE = 2_000_000
# Direction cosines closer than the largest over this are the same: a few units of rounding.
_RESOLUTION = 2.0**49
# Nanoseconds for a look-up.
_PAIR_TIME = 20
# Costs, in complex multiplications of the direct sum. Under this many, no table repays its set-up.
_LEAST_FOR_A_TABLE = 4e6
# That of one wave of the table's sums.
_PHASOR_COST = 100
# That of the look-ups, for each entry of the matrix.
_ENTRY_COST = 40


def table_shape(extent: Reals, band: Reals) -> tuple[int, int]:
    """Rows and columns of the table for layouts of this extent, and |u|, |v| up to ``band``."""
    cells_x, cells_y = (int(cells) + 1 for cells in extent * band * stencil.OVERSAMPLING)
    return padded(cells_x + kernels.WIDTH, 4), 2 * cells_y + kernels.WIDTH + 1


class GramTable:
    """Gram matrices for ``weights``, indexed [u, v], and any layout no wider than ``extent``.

    The axes ``u`` and ``v`` are symmetric about 0, but need not be evenly spaced or sorted.
    """

    def __init__(self, u: Reals, v: Reals, weights: Reals, extent: Reals) -> None:
        band = np.maximum([u.max(), v.max()], checks.SMALLEST)
        scale_x, scale_y = (band * stencil.OVERSAMPLING).tolist()
        self._scale = (scale_x, scale_y)
        before = kernels.WIDTH // 2 - 1
        rows, columns = table_shape(extent, band)
        reach = rows - before - 1  # the sums give both signs of d_x, and most of one is dropped
        if second_axis_first((len(u), len(v)), (2 * reach + 1, columns)):
            both = np.empty((2 * reach + 1, columns), complex)
            sums = self._sums(u / scale_x, reach), self._sums(v / scale_y, columns // 2)
            reversed_sums(*sums, weights, both)
            self._table = both[reach - before :].copy()
            return
        source = aligned((len(u), padded(len(v), 4)))
        source[:, : len(v)] = weights
        across = np.empty((source.shape[1], 2 * reach + 1), complex)
        self._sums(u / scale_x, reach)(source, across)
        self._table = np.empty((rows, columns), complex)
        self._sums(v / scale_y, columns // 2)(across[:, reach - before :].copy(), self._table)

    @staticmethod
    def _sums(turns: Reals, reach: int) -> SymmetricSums:
        """From frequencies in turns a step, to the steps from −reach to reach."""
        half = turns[len(turns) // 2 :]
        waves = axis_waves(half, np.arange(reach + 1.0)) / stencil.spectrum(half)
        return SymmetricSums(waves, len(turns), 2 * reach + 1)

    @property
    def arrays(self) -> tuple[Complexes, Reals, tuple[float, float]]:
        """The first arguments of `kernels.fourier.table.gram`."""
        return self._table, stencil.weights(), self._scale

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N), which must lie within the extent."""
        time = _PAIR_TIME * points.shape[1] ** 2 / 2
        in_parallel(kernels.gram, kernels.gram_parallel, time, *self.arrays, points, out)


def direct_upper(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes:
    """The Gram matrix's upper triangle, with zeros below it, as a sum over blocks of directions."""
    from ..kernels.linalg import add_gram

    out = np.zeros((len(positions),) * 2, complex)
    roots = np.sqrt(weights).astype(complex)
    with blas_threads(len(positions)):
        for first in range(0, len(u), _BLOCK):
            block = slice(first, first + _BLOCK)
            add_gram(waves(positions, u[block], v[block], roots[block]), 1.0, out)
    return out


def _symmetric_axis(values: Reals) -> tuple[Reals, Indices]:
    """A symmetric axis that holds the ``values``, in no order, and each one's place on it.

    Magnitudes that differ only by rounding, as linspace's do, mostly become one.
    """
    resolution = _RESOLUTION / max(values.max(), -values.min(), checks.SMALLEST)
    buckets = np.full(1 << (3 * len(values) // 2).bit_length(), -1, np.int64)
    labels = np.empty(len(values), np.int64)
    magnitudes = np.empty(len(values))
    half = magnitudes[: label_magnitudes(values, resolution, buckets, labels, magnitudes)]
    return np.concatenate([-half[::-1], half]), labels + len(half)


def _tabulated_upper(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes | None:
    """The upper triangle from a table, or None where that would cost more than the direct sum."""
    direct = len(u) * len(positions) ** 2 / 2  # complex multiplications
    if direct < _LEAST_FOR_A_TABLE:
        return None
    us, row = _symmetric_axis(u)
    vs, column = _symmetric_axis(v)
    extent = np.ptp(positions, axis=0)
    rows, columns = table_shape(extent, np.array([us.max(), vs.max()]))
    phasors = rows * len(us) / 2 + columns * len(vs) / 4
    sums = rows * len(vs) * (2 * len(us) + columns) / 4
    cost = sums + _PHASOR_COST * phasors + _ENTRY_COST * len(positions) ** 2
    size = max(max(rows, len(us)) * max(columns, len(vs)), phasors)
    if cost > direct or size > max(_SMALL_TABLE, len(positions) ** 2):
        return None
    grid = np.bincount(row * len(vs) + column, weights, len(us) * len(vs))
    table = GramTable(us, vs, grid.reshape(len(us), -1).astype(float), extent)
    out = unset_matrix(len(positions))
    table.fill(positions.T.copy(), out)
    return out


def full_gram(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes:
    """Both triangles, by the cheaper way. The phase sign is folded into the positions."""
    out = _tabulated_upper(positions, u, v, weights)
    if out is None:
        out = direct_upper(positions, u, v, weights)
    in_parallel(mirror, mirror_parallel, IN_A_RUN * out.size, out)
    return out
