"""Gerchberg–Saxton phase retrieval, on the samples that have any amplitude."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._conventions import best_of_starts, centre_phase
from .._threads import blas_threads
from .._types import Complexes, Reals, Tick, no_tick
from .response import axis_waves, waves


def _with_phase(amplitude: Reals, field: Complexes) -> Complexes:
    """amplitude·exp(j·arg(field)), by a division; the phase of 0 is 0. Overwrites ``field``."""
    field[field == 0] = 1
    field *= amplitude / np.abs(field)
    return field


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
    e = waves(points, us, vs, np.ones(len(us), complex))
    with blas_threads(e.size**0.5):
        # E·Eᴴ is worth forming if it is smaller than E, and the iterations repay the product.
        small = len(us) < min(len(points), 4 * options["iterations"] * options["starts"])
        square = e @ e.conj().T if small else None
        target[lit] = best_of_starts(
            magnitude * centre_phase(points, us, vs, 1),
            lambda g: _with_phase(
                magnitude, e @ (g.conj() @ e).conj() if square is None else square @ g
            ),
            lambda g: float(np.linalg.norm(g.conj() @ e)),
            tick=no_tick,
            **options,
        )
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
        lambda g: _with_phase(magnitude, left @ g @ right),
        lambda g: float(np.linalg.norm(across.conj().T @ g @ along.conj())),
        tick=tick,
        **options,
    )
    return target
