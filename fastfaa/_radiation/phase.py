"""Gerchberg–Saxton phase retrieval, on the samples that have any amplitude."""

import contextlib
import math

import numpy as np

from .._checks.conventions import best_of_starts, centre_phase
from .._checks.types import Complexes, Reals, Tick, no_tick
from .._fourier.grid import axis_waves
from .._fourier.line import LineWaves
from .._runtime.threads import IN_A_RUN, blas_threads, in_parallel
from ..kernels.buffers import aligned, block_count, padded
from ..kernels.dense import QUAD
from ..kernels.radiation import waves as kernels

# The least ports in a block of `project`: merging the blocks then stays near 1 % of the work.
_BLOCK_PORTS = 96
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 32
# E·Eᴴ costs as much as an iteration for every so many samples (measured).
_SAMPLES_AN_ITERATION = 5
# Under this many multiplications, forming it is not worth the call to BLAS.
_LEAST_PRODUCT = 1e5
# From this many rows and columns with any amplitude, a lattice's kernels repay being factored.
_LEAST_FACTORED = 300
# A kernel's eigenvalues under this share of the largest are rounding.
_ROUNDING = 1e-15
# Rows that share one list of the columns with any amplitude: enough for BLAS to run at full speed.
_BAND = 64


def _with_phase(amplitude: Reals, sums: Complexes) -> Complexes:
    out = np.empty(amplitude.size, complex)
    kernels.with_phase(amplitude.ravel(), sums, out)
    return out.reshape(amplitude.shape)


class _Response:
    """E for the lit samples, and what an iteration does with it."""

    def __init__(self, positions: Reals, u: Reals, v: Reals) -> None:
        ports = padded(len(positions), QUAD)
        size = padded(len(u), QUAD)
        self._count = len(u)
        self._conjugate = np.zeros(size, complex)
        cosines = np.zeros((2, size))
        cosines[:, : len(u)] = u, v
        x, y = positions.T.copy()
        self._waves = aligned((ports, size))
        ones = np.ones(len(x), complex)
        args = (cosines[0], cosines[1], x, y, ones, self._waves)
        in_parallel(kernels.matrix, self._waves.size, *args)
        self._waves[:, len(u) :] = 0
        blocks = block_count(ports, _BLOCK_PORTS, _BLOCKS)
        self._sums = aligned((blocks, size))
        self._squares = np.empty(blocks)

    def project(self, g: Complexes) -> Complexes:
        """Rows whose sum is E·Eᴴ·g."""
        np.conjugate(g, self._conjugate[: self._count])
        args = (self._waves, self._conjugate, self._sums, self._squares)
        in_parallel(kernels.project, IN_A_RUN * self._waves.size, *args)
        return self._sums

    def merit(self, g: Complexes) -> float:
        """‖Eᴴg‖."""
        self.project(g)
        return math.sqrt(self._squares.sum())

    def square(self) -> Complexes:
        """E·Eᴴ, from the products of the parts: NumPy halves the work only for a real matrix."""
        parts = self._waves.view(float)
        products = (parts.T @ parts)[: 2 * self._count, : 2 * self._count]
        real, imag = products[::2], products[1::2]
        return real[:, ::2] + imag[:, 1::2] + 1j * (imag[:, ::2] - real[:, 1::2])


def retrieve(positions: Reals, amplitude: Reals, u: Reals, v: Reals, **options: int) -> Complexes:
    """`retrieve_phase` on samples that all have an amplitude, with the sign in the positions."""
    e = _Response(positions, u, v)
    start = amplitude * centre_phase(positions, u, v, 1)
    # E·Eᴴ is worth forming if it is smaller than E, and the iterations repay the product.
    repaid_samples = _SAMPLES_AN_ITERATION * options["iterations"] * (options["starts"] - 1)
    is_small = len(u) < min(len(positions), repaid_samples)
    by_square = is_small and len(u) ** 2 * len(positions) > _LEAST_PRODUCT
    with blas_threads(len(u)) if by_square else contextlib.nullcontext():
        square = e.square() if by_square else None

        def improve(g: Complexes) -> Complexes:
            return _with_phase(amplitude, e.project(g) if square is None else (square @ g)[None])

        return best_of_starts(start, improve, e.merit, tick=no_tick, **options)


def _kernel_factor(coordinates: Reals, cosines: Reals) -> Reals:
    """F, with F·Fᵀ = Σ_n exp(j2π·x_n·(u − u′)) for even coordinates x_n, taken from their middle.

    That kernel is real, and its rank is little more than the aperture times the span of u.
    """
    centred = coordinates - (coordinates[0] + coordinates[-1]) / 2
    waves = axis_waves(centred, cosines)
    parts = waves.real + waves.imag  # what the two have in common cancels between ±x
    values, vectors = np.linalg.eigh(parts @ parts.T)
    kept = values > _ROUNDING * len(values) ** 0.5 * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def _real_product(real: Reals, values: Complexes) -> Complexes:
    """real·values, with half the work of a complex product."""
    return (real @ np.ascontiguousarray(values).view(float)).view(complex)


class _FactoredLattice:
    """E·Eᴴ·g = F_u·(F_uᵀ·g·F_v)·F_vᵀ, for phases taken from the lattice's centre.

    Its vectors hold the samples ``lit`` of the grid u × v, which are those with any amplitude.
    """

    def __init__(self, x: Reals, y: Reals, u: Reals, v: Reals, amplitude: Reals) -> None:
        self.lit = np.nonzero(amplitude)
        self.amplitude = amplitude[self.lit]
        self._across = _kernel_factor(x, u)
        along = _kernel_factor(y, v)
        self._rank = along.shape[1]
        # For each band of rows: those, which samples of its lit columns are lit, and F_v there.
        self._bands = []
        for first in range(0, len(u), _BAND):
            rows = slice(first, first + _BAND)
            columns = amplitude[rows].any(axis=0)
            self._bands.append((rows, amplitude[rows][:, columns] != 0, along[columns]))

    def _core(self, g: Complexes) -> Complexes:
        """F_uᵀ·g·F_v."""
        summed = np.empty((len(self._across), self._rank), complex)
        done = 0
        for rows, lit, along in self._bands:
            band = np.zeros(lit.shape[::-1], complex)
            count = int(np.count_nonzero(lit))
            band.T[lit] = g[done : done + count]
            summed[rows] = _real_product(along.T, band).T
            done += count
        return _real_product(self._across.T, summed)

    def merit(self, g: Complexes) -> float:
        """‖Eᴴg‖."""
        return float(np.linalg.norm(self._core(g)))

    def improve(self, g: Complexes) -> Complexes:
        """One iteration."""
        summed = _real_product(self._across, self._core(g))
        sums = [_real_product(along, summed[rows].T).T[lit] for rows, lit, along in self._bands]
        return _with_phase(self.amplitude, np.concatenate(sums)[None])


def retrieve_on_lattice(
    x: Reals, y: Reals, axis: Reals, amplitude: Reals, tick: Tick, **options: int
) -> Complexes:
    """`retrieve_phase` for the lattice x × y and an amplitude on the grid ``axis`` × ``axis``.

    E is a Kronecker product there, so E·Eᴴ·g is two small matrix products. The phase sign is
    folded into x and y.
    """
    rows = np.flatnonzero(amplitude.any(axis=1))
    columns = np.flatnonzero(amplitude.any(axis=0))
    box = np.ix_(rows, columns)
    u = axis[rows]
    v = axis[columns]
    magnitude = amplitude[box]
    corners = np.array([[x[0], y[0]], [x[-1], y[-1]]])
    target = np.zeros(amplitude.shape, complex)
    if len(u) + len(v) >= _LEAST_FACTORED:
        lattice = _FactoredLattice(x, y, u, v, magnitude)
        first = lattice.amplitude.astype(complex)
        centred = best_of_starts(first, lattice.improve, lattice.merit, tick=tick, **options)
        lit = rows[lattice.lit[0]], columns[lattice.lit[1]]
        target[lit] = centred * centre_phase(corners, axis[lit[0]], axis[lit[1]], 1)
        return target
    across = axis_waves(x, u)
    along = axis_waves(y, v)
    left, right = across @ across.conj().T, along.conj() @ along.T
    target[box] = best_of_starts(
        magnitude * centre_phase(corners, u[:, None], v, 1),
        lambda g: _with_phase(magnitude, (left @ g @ right).reshape(1, -1)),
        lambda g: float(np.linalg.norm(across.conj().T @ g @ along.conj())),
        tick=tick,
        **options,
    )
    return target


def retrieve_on_line(
    x: Reals, cosines: Reals, amplitude: Reals, tick: Tick, **options: int
) -> Complexes:
    """`retrieve_phase` for ports at x and even ``cosines``. The phase sign is folded into x.

    On a line, E·Eᴴ is a Toeplitz matrix.
    """
    from .._fourier.toeplitz import Toeplitz  # loads SciPy's FFT

    lit = np.flatnonzero(amplitude)
    places = lit - lit[0]
    magnitude = amplitude[lit]
    centre = (x[0] + x[-1]) / 2

    # The phases are taken from the centre, at each step between two lit samples.
    waves = LineWaves(2 / (len(cosines) - 1), int(places[-1]), len(x))
    waves.locate(x - centre)
    kernel = np.empty(2 * places[-1] + 1, complex)
    waves.field(np.ones(len(x), complex), kernel)
    square = Toeplitz(kernel[None], np.complex128)

    def project(g: Complexes) -> Complexes:
        return square.times(places, g)[places]

    centred = best_of_starts(
        magnitude.astype(complex),
        lambda g: magnitude * np.exp(1j * np.angle(project(g))),
        lambda g: math.sqrt(abs((g.conj() * project(g)).sum())),
        tick=tick,
        **options,
    )
    target = np.zeros(len(amplitude), complex)
    target[lit] = centred * np.exp(2j * np.pi * centre * cosines[lit])
    return target
