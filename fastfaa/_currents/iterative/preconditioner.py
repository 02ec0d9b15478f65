"""An approximate inverse of G + ρI + μCᴴC, by `kernels.currents.sparse_inverse`.

What makes the system hard is that G is large for currents that radiate, and near 0 for the rest.
That depends on |(u, v)| alone. So the mean of G over all bearings stands for it, which is real, and
the diagonal stands for CᴴC. On refined layouts, exact entries saved at most a third of the steps.
"""

import numpy as np
from scipy.special import j0

from ..._checks.types import Complexes, Reals
from ..._fourier.mesh import StripOrder
from ..._runtime.threads import briskly_in_parallel
from ...kernels.buffers import aligned
from ...kernels.currents import sparse_inverse as kernels
from ...kernels.currents.sparse_inverse import BLOCK, PIECES_PER_WAVELENGTH, TERMS
from .line_inverse import LineInverse, order_of

# Rings into which the weights are gathered: enough to resolve the longest reach.
_RINGS = 384
# Wavelengths up to which the kernel is tabulated. It takes the first that holds most patches.
_REACHES = (32, 64, 256)
# Antennas in a patch, for a shift above each share of the diagonal. A smaller shift is a harder
# system, and repays a dearer factor (measured at 10,000 antennas).
_PATCHES = ((1e-3, 128), (1e-5, 256), (0.0, 512))
# The most threads that can share the factorisations.
_SHARES = 64
# Nanoseconds for one entry of the factor: to find it, and to apply it (measured).
_BUILD_TIME = 15
_APPLY_TIME = 0.2


class MeanGram:
    """The Gram matrix's entry against distance, averaged over all bearings.

    It is Σ w·J₀(2π·d·sinθ), for ``weights`` w on the grid ``axis`` × ``axis``.

    Attributes:
        diagonal: Its value at 0.
        line_order: For a line, whose weights lie on ``axis`` alone, that of its `LineInverse`.
    """

    def __init__(self, axis: Reals, weights: Reals) -> None:
        rings = np.zeros(_RINGS + 1)
        self.line_order = order_of(axis, weights) if weights.ndim == 1 else None
        rows = [(0.0, weights)] if self.line_order else zip(axis, weights, strict=True)
        for u, row in rows:
            ring = np.rint(_RINGS * np.minimum(np.sqrt(u**2 + axis**2), 1)).astype(np.int64)
            rings += np.bincount(ring, row, len(rings))
        self.diagonal = float(rings.sum())
        self._shares = rings / self.diagonal
        self._tables: dict[int, Complexes] = {}

    def table(self, reach: int) -> Complexes:
        """Its share of the diagonal up to that distance, as the sparse inverse reads it."""
        if reach not in self._tables:
            nodes = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
            d = (np.arange(reach * PIECES_PER_WAVELENGTH)[:, None] + nodes) / PIECES_PER_WAVELENGTH
            values = np.zeros(d.shape)
            for ring in np.flatnonzero(self._shares):
                values += self._shares[ring] * j0(2 * np.pi * ring / _RINGS * d)
            table = aligned(values.shape)
            table[:] = np.linalg.solve(np.vander(nodes, increasing=True), values.T).T
            self._tables[reach] = table
        return self._tables[reach]


class Preconditioner:
    """r → about (G + shift·I)⁻¹·r, in the order of the strips. One thread at a time may use it."""

    def __init__(self, gram: MeanGram, strips: StripOrder, shift: float) -> None:
        self._inverse: LineInverse | _SparseInverse
        if gram.line_order:
            self._inverse = LineInverse(strips.positions, gram.line_order, gram.diagonal, shift)
        else:
            self._inverse = _SparseInverse(gram, strips, shift)

    def __call__(self, residual: Complexes) -> Complexes:
        return self._inverse(residual)


class _SparseInverse:
    """The same in a plane."""

    def __init__(self, gram: MeanGram, strips: StripOrder, shift: float) -> None:
        self._diagonal = gram.diagonal
        self._count = count = len(strips.order)
        share = shift / gram.diagonal
        size = next(size for least, size in _PATCHES if share > least)
        size = min(size, BLOCK * (count // BLOCK + 2))
        self._patches = strips.patches(size)
        blocks = len(self._patches)
        self._factor = aligned((blocks, BLOCK, size), np.float32)
        self._terms = aligned((blocks, 2, size), np.float32)
        self._residual = np.zeros((count + 1, 2), np.float32)

        points = strips.positions.view(complex)[:, 0]
        points = np.append(points, points[0])
        farthest = np.abs(points[self._patches[:, 0]] - points[self._patches[:, -BLOCK]])
        across = 2.5 * np.median(farthest)
        reach = next((reach for reach in _REACHES if reach >= across), _REACHES[-1])
        scratch = aligned((_SHARES, size + BLOCK, size + 8), np.float64)
        args = (gram.table(reach), share, points, self._patches, scratch, self._factor)
        time = _BUILD_TIME * self._factor.size
        briskly_in_parallel(kernels.build, time, *args)

    def __call__(self, residual: Complexes) -> Complexes:
        parts = residual.view(float).reshape(-1, 2)
        scale = max(parts.max(), -parts.min(), 1e-300)
        np.divide(parts, scale, self._residual[:-1], casting="same_kind")
        args = (self._patches, self._factor, self._residual, self._terms)
        time = _APPLY_TIME * self._factor.size
        briskly_in_parallel(kernels.apply, time, *args)
        out = np.zeros(self._residual.shape)
        kernels.collect(self._patches, self._terms, out)
        out *= scale / self._diagonal
        return out.view(complex)[:-1, 0]
