"""The Gram matrix: from a table where the directions lie on a grid, else block by block."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._threads import blas_threads, spread
from .._types import Complexes, Reals
from ..kernels import table as kernels
from ..kernels.dense import mirror
from . import stencil
from .response import axis_waves, waves

# Directions a block in the direct sum: enough for zherk to run at full speed.
_BLOCK = 256
# A table may always have this many entries (32 MB), and beyond that as many as the matrix.
_SMALL_TABLE = 2_000_000
# Nanoseconds for a look-up.
_PAIR_TIME = 20


def table_shape(extent: Reals, band: Reals) -> tuple[int, int]:
    """Rows and columns of the table for layouts of this extent, and |u|, |v| up to ``band``."""
    cells_x, cells_y = (int(cells) + 1 for cells in extent * band * stencil.OVERSAMPLING)
    return cells_x + kernels.WIDTH, 2 * cells_y + kernels.WIDTH + 1


class GramTable:
    """Gram matrices for ``weights``, indexed [u, v], and any layout no wider than ``extent``."""

    def __init__(self, u: Reals, v: Reals, weights: Reals, extent: Reals) -> None:
        band = np.maximum([np.abs(u).max(), np.abs(v).max()], checks.SMALLEST)
        scale_x, scale_y = (band * stencil.OVERSAMPLING).tolist()
        self._scale = scale_x, scale_y
        rows, columns = table_shape(extent, band)
        across = self._waves(
            np.arange(rows, dtype=float) - (kernels.WIDTH // 2 - 1), u / self._scale[0]
        )
        along = self._waves(np.arange(columns, dtype=float) - columns // 2, v / self._scale[1])
        with blas_threads(0):  # its threads would still be spinning during the look-ups
            self._table = across.T @ weights @ along

    @staticmethod
    def _waves(steps: Reals, turns: Reals) -> Complexes:
        return axis_waves(steps, turns) / stencil.spectrum(turns)[:, None]

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N), which must lie within the extent."""
        time = _PAIR_TIME * points.shape[1] ** 2 / 2
        args = (self._table, stencil.weights(), self._scale, points, out)
        spread(kernels.gram, kernels.gram_parallel, time, *args)


def direct_upper(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes:
    """The Gram matrix's upper triangle, with zeros below it, as a sum over blocks of directions."""
    from ..kernels.linalg import add_gram

    out, roots = np.zeros((len(positions),) * 2, complex), np.sqrt(weights).astype(complex)
    with blas_threads(len(positions)):
        for first in range(0, len(u), _BLOCK):
            block = slice(first, first + _BLOCK)
            add_gram(waves(positions, u[block], v[block], roots[block]), 1.0, out)
    return out


def _tabulated_upper(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes | None:
    """The upper triangle from a table, or None where that would cost more than the direct sum."""
    direct = len(u) * len(positions) ** 2 / 2  # complex multiplications
    if direct < 4e6:
        return None
    (us, row), (vs, column) = np.unique(u, return_inverse=True), np.unique(v, return_inverse=True)
    extent = np.ptp(positions, axis=0)
    rows, columns = table_shape(extent, np.array([np.abs(us).max(), np.abs(vs).max()]))
    cost = rows * len(vs) * (len(us) + columns) + 40 * len(positions) ** 2
    size = max(rows, len(us)) * max(columns, len(vs))
    if cost > direct or size > max(_SMALL_TABLE, len(positions) ** 2):
        return None
    grid = np.bincount(row * len(vs) + column, weights, len(us) * len(vs))
    out = np.empty((len(positions),) * 2, complex)
    table = GramTable(us, vs, grid.reshape(len(us), -1).astype(float), extent)
    table.fill(positions.T.copy(), out)
    return out


def gram_matrix(
    positions: ArrayLike, u: ArrayLike, v: ArrayLike, weights: ArrayLike, *, phase_sign: int = 1
) -> Complexes:
    """Bᴴ·diag(weights)·B, (N, N), for an element factor of 1.

    For AᴴA, pass weights = w·|f|². ``u``, ``v`` and ``weights`` broadcast. It is fastest where the
    directions are the points of a rectangular grid, or a part of them such as the visible disk.
    """
    points = checks.sign(phase_sign) * arguments.layout(positions, 32)
    us, vs, w, _ = arguments.weighted_directions(u, v, "weights", weights)
    out = _tabulated_upper(points, us, vs, w)
    if out is None:
        out = direct_upper(points, us, vs, w)
    mirror(out)
    return out
