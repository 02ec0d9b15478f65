"""Gerchberg–Saxton phase retrieval, on the samples that have any amplitude."""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._conventions import best_of_starts, centre_phase
from .._threads import IN_A_RUN, blas_threads, spread
from .._types import Complexes, Reals, Tick, no_tick
from ..kernels import phase as kernels
from ..kernels import response
from ..kernels.dense import QUAD
from .buffers import aligned, block_count, padded
from .response import axis_waves

# Ports in a block of `project`, at least, and the most blocks: merging them stays near 1 %.
_BLOCK_PORTS, _BLOCKS = 96, 32
# E·Eᴴ costs as much as an iteration for every so many samples (measured), and is worth forming from
# this many multiplications on.
_SAMPLES_AN_ITERATION, _LEAST_PRODUCT = 5, 1e5


def _with_phase(amplitude: Reals, sums: Complexes) -> Complexes:
    out = np.empty(amplitude.size, complex)
    kernels.with_phase(amplitude.ravel(), sums, out)
    return out.reshape(amplitude.shape)


class _Response:
    """E for the lit samples, and what an iteration does with it."""

    def __init__(self, positions: Reals, u: Reals, v: Reals) -> None:
        ports, size = padded(len(positions), QUAD), padded(len(u), QUAD)
        self._count, self._conjugate = len(u), np.zeros(size, complex)
        cosines, (x, y) = np.zeros((2, size)), positions.T.copy()
        cosines[0, : len(u)], cosines[1, : len(u)] = u, v
        self._waves, ones = aligned((ports, size)), np.ones(len(x), complex)
        args = (cosines[0], cosines[1], x, y, ones, self._waves)
        spread(response.matrix, response.matrix_parallel, self._waves.size, *args)
        self._waves[:, len(u) :] = 0
        blocks = block_count(ports, _BLOCK_PORTS, _BLOCKS)
        self._sums, self._squares = aligned((blocks, size)), np.empty(blocks)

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


def retrieve_phase(
    positions: ArrayLike,
    amplitude: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    iterations: int = 50,
    starts: int = 4,
    seed: int = 0,
    phase_sign: int = 1,
) -> Complexes:
    """The complex target g = amplitude·exp(jψ), with a phase that ``positions`` can radiate.

    With E the response of ``positions`` (the candidate ports) in the directions (u, v), it repeats
    g ← amplitude·exp(j·arg(E·Eᴴ·g)). The first start is the linear phase of the layout's centre and
    the others are random; the one with the largest ‖Eᴴg‖ is returned, in the directions' shape.
    """
    points = checks.sign(phase_sign) * checks.points("positions", positions)
    us, vs, magnitude, shape = arguments.weighted_directions(u, v, "amplitude", amplitude)
    options = arguments.phase_options(iterations, starts, seed)
    target, lit = np.zeros(len(us), complex), magnitude > 0
    us, vs, magnitude = us[lit], vs[lit], magnitude[lit]
    arguments.require_response(len(us), len(points), 32)
    e, start = _Response(points, us, vs), magnitude * centre_phase(points, us, vs, 1)
    # E·Eᴴ is worth forming if it is smaller than E, and the iterations repay the product.
    rounds = _SAMPLES_AN_ITERATION * options["iterations"] * (options["starts"] - 1)
    small = len(us) < min(len(points), rounds) and len(us) ** 2 * len(points) > _LEAST_PRODUCT
    with blas_threads(len(us)) if small else contextlib.nullcontext():
        square = e.square() if small else None

        def improve(g: Complexes) -> Complexes:
            return _with_phase(magnitude, e.project(g) if square is None else (square @ g)[None])

        target[lit] = best_of_starts(start, improve, e.merit, tick=no_tick, **options)
    return target.reshape(shape)


def retrieve_on_lattice(
    x: Reals, y: Reals, axis: Reals, amplitude: Reals, tick: Tick, **options: int
) -> Complexes:
    """`retrieve_phase` for the lattice x × y and an amplitude on the grid ``axis`` × ``axis``.

    E is a Kronecker product there, so E·Eᴴ·g is two small matrix products. The phase sign is
    folded into x and y.
    """
    rows, columns = np.flatnonzero(amplitude.any(axis=1)), np.flatnonzero(amplitude.any(axis=0))
    box, u, v = np.ix_(rows, columns), axis[rows], axis[columns]
    across, along, magnitude = axis_waves(x, u), axis_waves(y, v), amplitude[box]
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
