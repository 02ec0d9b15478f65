"""The response matrix, and what is made from it: the field, the Gram matrix, a target's phase."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import best_of_starts, centre_phase
from .._checks.types import Complexes, Reals, Tick, no_tick
from . import _arguments
from ._batches import batch_in

# Entries of B that `far_field` holds at a time.
_BLOCK = 2**18


def _waves(positions: Reals, u: Reals, v: Reals, phase_sign: int) -> Complexes:
    return np.exp(2j * np.pi * phase_sign * (np.column_stack([u, v]) @ positions.T))


def response_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """B[l, n] = f_l·exp(±j2π(x_n·u_l + y_n·v_l))."""
    if batch := batch_in("response_matrix", positions, u, v, factor, direction_axes=direction_axes):
        return batch.map(partial(response_matrix, phase_sign=checks.sign(phase_sign)))
    points = checks.points("positions", positions)
    us, vs, f, shape = _arguments.directions(u, v, factor)
    _arguments.require_response(len(us), len(points), 40)
    matrix = _waves(points, us, vs, checks.sign(phase_sign))
    if f is not None:
        matrix *= f[:, None]
    return matrix.reshape(*shape, len(points))


def far_field(
    positions: ArrayLike,
    currents: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """y = B·i, a block of directions at a time."""
    if batch := batch_in(
        "far_field", positions, currents, u, v, factor, direction_axes=direction_axes
    ):
        return batch.map(partial(far_field, phase_sign=checks.sign(phase_sign)))
    points = checks.points("positions", positions)
    i = checks.complexes("currents", currents, (len(points),))
    us, vs, f, shape = _arguments.directions(u, v, factor)
    sign = checks.sign(phase_sign)
    rows = max(_BLOCK // len(points), 1)
    field = np.empty(len(us), complex)
    for k in range(0, len(us), rows):
        field[k : k + rows] = _waves(points, us[k : k + rows], vs[k : k + rows], sign) @ i
    return (field if f is None else f * field).reshape(shape)[()]


def gram_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    weights: ArrayLike,
    *,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """Bᴴ·diag(weights)·B, with f = 1."""
    if batch := batch_in("gram_matrix", positions, u, v, weights, direction_axes=direction_axes):
        return batch.map(partial(gram_matrix, phase_sign=checks.sign(phase_sign)))
    points = _arguments.layout(positions, 16)
    us, vs, w, _ = _arguments.weighted_directions(u, v, "weights", weights)
    a = response_matrix(points, us, vs, factor=np.sqrt(w), phase_sign=phase_sign)
    return a.conj().T @ a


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
