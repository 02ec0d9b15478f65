"""The Gram matrix as a kernel for `Mesh`: (G·i)_m = Σ_n K(r_m − r_n)·i_n.

K(d) = Σ w·exp(−j2π·d·(u, v)) is band-limited as it stands. The phase sign is folded into u and v.
"""

import functools
from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Reals
from .._fourier.grid import GridWaves, alias_level, stencil_spectrum
from .._fourier.mesh import Mesh, convolution_time, mesh_bytes
from .._fourier.strips import StripOrder
from .._fourier.symmetric import SymmetricSums, reversed_sums, second_axis_first
from .._fourier.waves import axis_waves, wave_sum
from .._runtime.machine import memory_limit
from ..kernels.buffers import aligned, padded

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


def grid_kernel(mesh: Mesh, axis: Reals, weights: Reals) -> Complexes:
    """For ``weights`` on the grid ``axis`` × ``axis``, which is symmetric about 0."""
    half = -axis[len(axis) // 2 :] / mesh.rate

    def sums(nodes: int) -> SymmetricSums:
        waves = axis_waves(half, np.arange(float(nodes))) / stencil_spectrum(half) ** 2
        return SymmetricSums(waves, len(axis), 2 * nodes - 1)

    steps_x, steps_y = (2 * nodes - 1 for nodes in mesh.shape)
    if second_axis_first((len(axis), len(axis)), (steps_x, steps_y)):
        kernel = np.empty((steps_x, steps_y), complex)
        reversed_sums(sums(mesh.shape[0]), sums(mesh.shape[1]), weights, kernel)
        return kernel
    source = aligned((len(axis), padded(len(axis), 4)))
    source[:, : len(axis)] = weights
    across = aligned((source.shape[1], padded(steps_x, 4)))
    sums(mesh.shape[0])(source, across)
    kernel = np.empty((across.shape[1], steps_y), complex)
    sums(mesh.shape[1])(across, kernel)
    return kernel[:steps_x]


def scattered_kernel(mesh: Mesh, u: Reals, v: Reals, weights: Reals) -> Complexes:
    """For any directions. It is a far field in which they stand for the antennas."""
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


def _on_the_mesh(
    mesh: Mesh, spectrum: Complexes, sweep: StripOrder, places: Reals, currents: Complexes
) -> Complexes:
    return sweep.restored(mesh.convolve(places, spectrum, currents[sweep.order]))


def _directly(points: Reals, u: Reals, v: Reals, weights: Reals, currents: Complexes) -> Complexes:
    x, y = points
    return wave_sum(-u, -v, weights * wave_sum(x, y, currents, u, v), x, y)


def gram_product(
    positions: Reals, u: Reals, v: Reals, weights: Reals, tolerance: float
) -> Callable[[Complexes], Complexes]:
    """i → G·i, on a mesh unless the sum over antennas and directions is quicker."""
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
    sweep = StripOrder(positions)
    spectrum = mesh.spectrum(scattered_kernel(mesh, u, v, weights))
    return functools.partial(_on_the_mesh, mesh, spectrum, sweep, mesh.place(sweep.positions))
