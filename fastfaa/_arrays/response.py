"""The response matrix, and the field and the Gram matrix that are made from it."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes
from .._fourier.grid import waves
from .._radiation.field import array_factor
from .._radiation.gram import full_gram
from ..reference import _arguments, _batch_arguments
from . import batches, small
from .in_numba import callable_from_numba, forms


@callable_from_numba(forms.response_matrix)
def response_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """B = factor·exp(phase_sign·j2π(xu + yv)): the field of a unit current in each antenna.

    The direction cosines ``u`` and ``v`` and the element ``factor`` f (1 if None) broadcast to one
    shape, and the result has that shape plus a last axis of N. The paper's sign is −1.

    Leading axes of ``positions`` are a batch, whose items share the directions. For directions of
    each item's own, ``direction_axes`` says how many of the last axes of ``u``, ``v`` and
    ``factor`` hold them. It must be given wherever their first axes could be the batch's.
    """
    if direction_axes is None:
        matrix = small.response_matrix(positions, u, v, factor, phase_sign)
        if matrix is not None:
            return matrix
    sign = checks.sign(phase_sign)
    if batch := _batch_arguments.response_matrix(positions, u, v, factor, direction_axes):
        return batches.response_matrix(batch, sign, partial(response_matrix, phase_sign=sign))
    points = checks.points("positions", positions)
    us, vs, f, shape = _arguments.directions(u, v, factor)
    _arguments.require_response(len(us), len(points), 16)
    f = np.ones(len(us), complex) if f is None else f
    return waves(sign * points, us, vs, f).reshape(*shape, len(points))


@callable_from_numba(forms.far_field)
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
    """The field y = B·i in the directions' shape, without storing B. See `response_matrix`."""
    if direction_axes is None:
        field = small.far_field(positions, currents, u, v, factor, phase_sign)
        if field is not None:
            return field
    sign = checks.sign(phase_sign)
    if batch := _batch_arguments.far_field(positions, currents, u, v, factor, direction_axes):
        return batches.far_field(batch, sign, partial(far_field, phase_sign=sign))
    points = checks.points("positions", positions)
    i = checks.complexes("currents", currents, (len(points),))
    us, vs, f, shape = _arguments.directions(u, v, factor)
    points = sign * points.T.copy()
    field = array_factor(points, i, us, vs)
    if f is not None:
        field *= f
    return field.reshape(shape)[()]


@callable_from_numba(forms.gram_matrix)
def gram_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    weights: ArrayLike,
    *,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """Bᴴ·diag(weights)·B, (N, N), for an element factor of 1.

    For AᴴA, pass weights = w·|f|². ``u``, ``v`` and ``weights`` broadcast. It is fastest where the
    directions are the points of a rectangular grid, or a part of them such as the visible disk.
    `response_matrix` describes batches.
    """
    if direction_axes is None:
        matrix = small.gram_matrix(positions, u, v, weights, phase_sign)
        if matrix is not None:
            return matrix
    sign = checks.sign(phase_sign)
    if batch := _batch_arguments.gram_matrix(positions, u, v, weights, direction_axes):
        return batches.gram_matrix(batch, sign, partial(gram_matrix, phase_sign=sign))
    points = sign * _arguments.layout(positions, 32)
    us, vs, w, _ = _arguments.weighted_directions(u, v, "weights", weights)
    return full_gram(points, us, vs, w)
