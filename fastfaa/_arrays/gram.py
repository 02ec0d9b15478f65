"""The Gram matrix: from a table where the directions lie on a grid, else block by block."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._threads import blas_threads, spread
from .._types import Complexes, Reals
from ..kernels import gram as kernels
from ..kernels.linalg import add_gram, mirror
from .response import axis_waves, waves

# Table points in the shortest period of K. The stencil's error is then under 4·40⁻⁸ = 6e-13 an
# axis for any single wave, and less for their sum.
_OVERSAMPLING = 20
# Directions a block in the direct sum: enough for zherk to run at full speed.
_BLOCK = 256
# A table may always have this many entries (32 MB), and beyond that as many as the matrix.
_SMALL_TABLE = 2_000_000


def _nodes() -> Reals:
    """Chebyshev points of the band, in radians a table step."""
    angles = np.pi * (np.arange(kernels.WIDTH) + 0.5) / kernels.WIDTH
    return 2 * np.pi / _OVERSAMPLING * np.cos(angles)


def _spectrum(frequency: Reals) -> Reals:
    """The stencil's Fourier transform.

    The stencil is the exponential B-spline that reproduces the waves at `_nodes` exactly. Its
    transform has all its zeros inside the band's aliases, where they cancel the most.
    """
    return np.sinc((frequency[:, None] - _nodes()) / (2 * np.pi)).prod(axis=1)


@functools.cache
def _stencil() -> Reals:
    """The stencil's weights as polynomials: match each power of the offset at every node."""
    nodes = _nodes()[: kernels.WIDTH // 2]
    taps = np.exp(1j * np.outer(nodes, np.arange(kernels.WIDTH) - (kernels.WIDTH - 1) / 2))
    series = [(1j * nodes) ** p / math.factorial(p) for p in range(kernels.TERMS)]
    wanted = (np.array(series) * _spectrum(nodes)).T
    system, sides = np.vstack([taps.real, taps.imag]), np.vstack([wanted.real, wanted.imag])
    return np.linalg.solve(system, sides).T.copy()


def table_shape(extent: Reals, band: Reals) -> tuple[int, int]:
    """Rows and columns of the table for layouts of this extent, and |u|, |v| up to ``band``."""
    cells_x, cells_y = (int(cells) + 1 for cells in extent * band * _OVERSAMPLING)
    return cells_x + kernels.WIDTH, 2 * cells_y + kernels.WIDTH + 1


class GramTable:
    """Gram matrices for ``weights``, indexed [u, v], and any layout no wider than ``extent``."""

    def __init__(self, u: Reals, v: Reals, weights: Reals, extent: Reals) -> None:
        band = np.maximum([np.abs(u).max(), np.abs(v).max()], checks.SMALLEST)
        self._extent, self._scale = extent, band * _OVERSAMPLING
        rows, columns = table_shape(extent, band)
        across = self._waves(
            np.arange(rows, dtype=float) - (kernels.WIDTH // 2 - 1), u / self._scale[0]
        )
        along = self._waves(np.arange(columns, dtype=float) - columns // 2, v / self._scale[1])
        self._table = across.T @ weights @ along

    @staticmethod
    def _waves(steps: Reals, turns: Reals) -> Complexes:
        return axis_waves(steps, turns) / _spectrum(2 * np.pi * turns)[:, None]

    def upper(self, positions: Reals) -> Complexes | None:
        """The Gram matrix's upper triangle, the rest unset; None if the layout is too wide."""
        steps = np.empty((2, len(positions)))
        if not kernels.in_steps(positions, self._scale, self._extent, steps):
            return None
        out = np.empty((len(positions),) * 2, complex)
        args = (self._table, _stencil(), steps[0], steps[1], out)
        spread(kernels.upper_matrix, kernels.upper_matrix_parallel, 6 * out.size, *args)
        return out


def direct_upper(positions: Reals, u: Reals, v: Reals, weights: Reals) -> Complexes:
    """The Gram matrix's upper triangle as a sum over blocks of directions."""
    out, roots = np.zeros((len(positions),) * 2, complex), np.sqrt(weights).astype(complex)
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
    return GramTable(us, vs, grid.reshape(len(us), -1).astype(float), extent).upper(positions)


def gram_matrix(
    positions: ArrayLike, u: ArrayLike, v: ArrayLike, weights: ArrayLike, *, phase_sign: int = 1
) -> Complexes:
    """Bᴴ·diag(weights)·B, (N, N), for an element factor of 1.

    For AᴴA, pass weights = w·|f|². ``u``, ``v`` and ``weights`` broadcast. It is fastest where the
    directions are the points of a rectangular grid, or a part of them such as the visible disk.
    """
    points = checks.sign(phase_sign) * arguments.layout(positions, 32)
    us, vs, w, _ = arguments.weighted_directions(u, v, "weights", weights)
    with blas_threads(len(points)):
        out = _tabulated_upper(points, us, vs, w)
        if out is None:
            out = direct_upper(points, us, vs, w)
    mirror(out, -1.0)
    return out
