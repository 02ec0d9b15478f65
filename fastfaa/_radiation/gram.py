"""The Gram matrix, G[m, n] = K(r_m − r_n): from a table, block by block, or as a product.

K(d) = Σ w·exp(−j2π·d·(u, v)) is band-limited as it stands, so it suits both a table and a `Mesh`.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .._fourier.grid import GridWaves, SymmetricSums, axis_waves, sums_over_grid, wave_sum, waves
from .._fourier.line import LineWaves
from .._fourier.stencils import (
    TABLE_OVERSAMPLING,
    alias_level,
    stencil_spectrum,
    table_stencil,
    table_stencil_spectrum,
)
from .._runtime.machine import memory_limit
from .._runtime.threads import IN_A_RUN, blas_threads, in_parallel
from ..kernels.buffers import padded, unset_matrix
from ..kernels.dense import mirror
from ..kernels.fourier import table as table_kernels
from ..kernels.fourier.table import label_magnitudes

if TYPE_CHECKING:
    from .._fourier.mesh import Mesh, StripOrder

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
    cells_x, cells_y = (int(cells) + 1 for cells in extent * band * TABLE_OVERSAMPLING)
    return padded(cells_x + table_kernels.WIDTH, 4), 2 * cells_y + table_kernels.WIDTH + 1


def _steps_from(turns: Reals, reach: int, spectrum: Callable[[Reals], Reals]) -> SymmetricSums:
    """From frequencies in turns a step to the steps −reach…reach, over a stencil's ``spectrum``."""
    half = turns[len(turns) // 2 :]
    waves = axis_waves(half, np.arange(reach + 1.0)) / spectrum(half)
    return SymmetricSums(waves, len(turns), 2 * reach + 1)


class GramTable:
    """Gram matrices for ``weights``, indexed [u, v], and any layout no wider than ``extent``.

    The axes ``u`` and ``v`` are symmetric about 0, but need not be evenly spaced or sorted.
    """

    def __init__(self, u: Reals, v: Reals, weights: Reals, extent: Reals) -> None:
        band = np.maximum([u.max(), v.max()], checks.SMALLEST)
        scale_x, scale_y = (band * TABLE_OVERSAMPLING).tolist()
        self._scale = (scale_x, scale_y)
        before = table_kernels.WIDTH // 2 - 1
        rows, columns = table_shape(extent, band)
        reach = rows - before - 1  # the sums give both signs of d_x, and most of one is dropped
        across = _steps_from(u / scale_x, reach, table_stencil_spectrum)
        along = _steps_from(v / scale_y, columns // 2, table_stencil_spectrum)
        self._table = sums_over_grid(across, along, weights, skip=reach - before)

    @property
    def arrays(self) -> tuple[Complexes, Reals, float, float]:
        """The first arguments of `kernels.fourier.table.gram`."""
        return self._table, table_stencil(), *self._scale

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N), which must lie within the extent."""
        time = _PAIR_TIME * points.shape[1] ** 2 / 2
        in_parallel(table_kernels.gram, time, *self.arrays, points, out)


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
    in_parallel(mirror, IN_A_RUN * out.size, out)
    return out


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
        scale = TABLE_OVERSAMPLING
        turns = np.linspace(-1, 1, len(weights)) / scale
        divided = weights / (table_stencil_spectrum(turns) * table_stencil_spectrum(np.zeros(1)))
        rows = np.arange(int(length * scale) + table_kernels.WIDTH + 2) - (
            table_kernels.WIDTH // 2 - 1
        )
        column = line_sums(step, divided, rows / scale)
        self._table = np.repeat(column[:, None], table_kernels.WIDTH + 1, axis=1)

    def fill(self, points: Reals, out: Complexes) -> None:
        """Write the upper triangle for ``points``, (2, N)."""
        along_first = points[::-1].copy() if self._axis else points
        time = _PAIR_TIME * points.shape[1] ** 2 / 2
        args = (self._table, table_stencil(), float(TABLE_OVERSAMPLING), 0.0, along_first, out)
        in_parallel(table_kernels.gram, time, *args)


# Nodes in the shortest period of the waves. The last leaves 1e-15.
_OVERSAMPLINGS = (2.75, 3.0, 3.25, 3.5, 4.0)
# Directions that are summed at once: their stencils then take 130 MB.
_DIRECTIONS = 2**18
# Nanoseconds for one wave of a direct sum.
_WAVE_TIME = 1
# Directions count as reaching at least this far, which keeps the mesh's step finite.
_LEAST_BAND = 1e-6


def mesh_rate(band: float, tolerance: float) -> float:
    """Nodes a wavelength, for |u| and |v| up to ``band``."""
    for oversampling in _OVERSAMPLINGS:
        # Dividing by the stencil on both axes, twice, magnifies rounding at the band's corners.
        gain = float(np.divide(*stencil_spectrum(np.array([0, 1 / oversampling])))) ** 4
        if 4 * alias_level(np.array([1 / oversampling]))[0] + 1e-16 * gain <= tolerance:
            break
    return oversampling * band


class GridGram:
    """G as a product on a mesh of that ``rate``, for ``weights`` on the grid ``axis`` × ``axis``.

    The axis is symmetric about 0, and has the phase sign in it.
    """

    def __init__(self, axis: Reals, weights: Reals, extent: Reals, rate: float) -> None:
        from .._fourier.mesh import Mesh  # the dense route does without its kernels

        self._mesh = mesh = Mesh(extent, rate)
        across, along = (
            _steps_from(-axis / rate, nodes - 1, lambda turns: stencil_spectrum(turns) ** 2)
            for nodes in mesh.shape
        )
        self._spectrum = mesh.spectrum(sums_over_grid(across, along, weights))

    def product(self, positions: Reals) -> Callable[[Complexes], Complexes]:
        """i → G·i."""
        return functools.partial(self._mesh.convolve, self._mesh.place(positions), self._spectrum)


def _on_the_mesh(
    mesh: "Mesh", spectrum: Complexes, strips: "StripOrder", places: Reals, currents: Complexes
) -> Complexes:
    return strips.restored(mesh.convolve(places, spectrum, currents[strips.order]))


def _scattered_kernel(mesh: "Mesh", u: Reals, v: Reals, weights: Reals) -> Complexes:
    """K between the nodes, for any directions: a far field in which they stand for the antennas."""
    turns = -np.array([u, v]) / mesh.rate
    divided = weights / (stencil_spectrum(turns[0]) * stencil_spectrum(turns[1])) ** 2
    steps_x, steps_y = (np.arange(1.0 - nodes, nodes) for nodes in mesh.shape)
    extent = 2 * np.abs(turns).max(axis=1) + _LEAST_BAND
    kernel = np.zeros((len(steps_x), len(steps_y)), complex)
    for first in range(0, len(u), _DIRECTIONS):
        own = slice(first, first + _DIRECTIONS)
        waves = GridWaves(steps_x, steps_y, np.zeros(2), extent, len(divided[own]))
        waves.locate(turns[:, own].copy())
        kernel += waves.field(divided[own].astype(complex))[: len(steps_x), : len(steps_y)]
    return kernel


def _directly(points: Reals, u: Reals, v: Reals, weights: Reals, currents: Complexes) -> Complexes:
    x, y = points
    return wave_sum(-u, -v, weights * wave_sum(x, y, currents, u, v), x, y)


def gram_product(
    positions: Reals, u: Reals, v: Reals, weights: Reals, tolerance: float
) -> Callable[[Complexes], Complexes]:
    """i → G·i, on a mesh unless the sum over antennas and directions is quicker."""
    from .._fourier.mesh import Mesh, StripOrder, convolution_time, mesh_bytes

    lit = weights > 0
    u, v, weights = u[lit], v[lit], weights[lit]
    band = max(np.abs(u).max(initial=_LEAST_BAND), np.abs(v).max(initial=0))
    rate = mesh_rate(band, tolerance)
    extent = np.ptp(positions, axis=0)
    direct_time = 2 * _WAVE_TIME * len(positions) * len(u)
    fits = 4 * mesh_bytes(extent, rate) < memory_limit()  # with the finer one of the directions
    if direct_time < convolution_time(extent, rate, len(positions)) or not fits:
        points = (positions - positions.mean(axis=0)).T.copy()
        return functools.partial(_directly, points, u, v, weights)
    mesh = Mesh(extent, rate)
    strips = StripOrder(positions)
    spectrum = mesh.spectrum(_scattered_kernel(mesh, u, v, weights))
    return functools.partial(_on_the_mesh, mesh, spectrum, strips, mesh.place(strips.positions))
