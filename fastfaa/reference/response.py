"""The response matrix B, and the field and the Gram matrix that are made from it."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals
from . import _arguments, _batch_arguments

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
    if batch := _batch_arguments.response_matrix(positions, u, v, factor, direction_axes):
        return batch.map(partial(response_matrix, phase_sign=checks.sign(phase_sign)))[0]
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
    if batch := _batch_arguments.far_field(positions, currents, u, v, factor, direction_axes):
        return batch.map(partial(far_field, phase_sign=checks.sign(phase_sign)))[0]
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
    if batch := _batch_arguments.gram_matrix(positions, u, v, weights, direction_axes):
        return batch.map(partial(gram_matrix, phase_sign=checks.sign(phase_sign)))[0]
    points = _arguments.layout(positions, 16)
    us, vs, w, _ = _arguments.weighted_directions(u, v, "weights", weights)
    a = response_matrix(points, us, vs, factor=np.sqrt(w), phase_sign=phase_sign)
    return a.conj().T @ a
