"""Gerchberg–Saxton phase retrieval, on the samples that have any amplitude."""

import contextlib
import math

import numpy as np

from .._common.conventions import best_of_starts, centre_phase
from .._common.threads import IN_A_RUN, blas_threads, spread
from .._common.types import Complexes, Reals, Tick, no_tick
from ..kernels import phase as kernels
from ..kernels import response
from ..kernels.dense import QUAD
from .buffers import aligned, block_count, padded
from .response import axis_waves

# The least ports in a block of `project`: merging the blocks then stays near 1 % of the work.
_BLOCK_PORTS = 96
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 32
# E·Eᴴ costs as much as an iteration for every so many samples (measured).
_SAMPLES_AN_ITERATION = 5
# Under this many multiplications, forming it is not worth the call to BLAS.
_LEAST_PRODUCT = 1e5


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
        x, y = positions.T.copy()
        cosines[0, : len(u)] = u
        cosines[1, : len(u)] = v
        self._waves = aligned((ports, size))
        ones = np.ones(len(x), complex)
        args = (cosines[0], cosines[1], x, y, ones, self._waves)
        spread(response.matrix, response.matrix_parallel, self._waves.size, *args)
        self._waves[:, len(u) :] = 0
        blocks = block_count(ports, _BLOCK_PORTS, _BLOCKS)
        self._sums = aligned((blocks, size))
        self._squares = np.empty(blocks)

    def project(self, g: Complexes) -> Complexes:
        """Rows whose sum is E·Eᴴ·g."""
        np.conjugate(g, self._conjugate[: self._count])
        args = (self._waves, self._conjugate, self._sums, self._squares)
        spread(kernels.project, kernels.project_parallel, IN_A_RUN * self._waves.size, *args)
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
    across = axis_waves(x, u)
    along = axis_waves(y, v)
    magnitude = amplitude[box]
    left, right = across @ across.conj().T, along.conj() @ along.T
    corners = np.array([[x[0], y[0]], [x[-1], y[-1]]])
    target = np.zeros(amplitude.shape, complex)
    target[box] = best_of_starts(
        magnitude * centre_phase(corners, u[:, None], v, 1),
        lambda g: _with_phase(magnitude, (left @ g @ right).reshape(1, -1)),
        lambda g: float(np.linalg.norm(across.conj().T @ g @ along.conj())),
        tick=tick,
        **options,
    )
    return target
