"""Gerchberg–Saxton phase retrieval."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import best_of_starts, centre_phase
from .._checks.types import Complexes, Reals, Tick, no_tick
from . import _arguments
from .response import response_matrix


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
    """Repeat g ← amplitude·exp(j·arg(E·Eᴴ·g)), and keep the start with the largest ‖Eᴴg‖."""
    points = checks.points("positions", positions)
    us, vs, magnitude, shape = _arguments.weighted_directions(u, v, "amplitude", amplitude)
    options = _arguments.phase_options(iterations, starts, seed)
    target = retrieve(points, magnitude, us, vs, checks.sign(phase_sign), no_tick, **options)
    return target.reshape(shape)


def retrieve(
    positions: Reals,
    amplitude: Reals,
    u: Reals,
    v: Reals,
    phase_sign: int,
    tick: Tick,
    **options: int,
) -> Complexes:
    """`retrieve_phase` on checked, flat arguments."""
    lit = amplitude > 0  # g is 0 elsewhere, so the other rows of E play no part
    e = response_matrix(positions, u[lit], v[lit], phase_sign=phase_sign)
    adjoint = e.conj().T
    magnitude = amplitude[lit]
    target = np.zeros(len(amplitude), complex)
    target[lit] = best_of_starts(
        magnitude * centre_phase(positions, u[lit], v[lit], phase_sign),
        lambda g: np.multiply(magnitude, np.exp(1j * np.angle(e @ (adjoint @ g))), dtype=complex),
        lambda g: float(np.linalg.norm(adjoint @ g)),
        tick=tick,
        **options,
    )
    return target
