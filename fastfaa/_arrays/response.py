"""The response matrix, and the field and the Gram matrix that are made from it."""

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments, checks
from .._common.types import Complexes
from .._engines.field import array_factor
from .._engines.gram import full_gram
from .._engines.response import waves


def response_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
) -> Complexes:
    """B = factor·exp(phase_sign·j2π(xu + yv)): the field of a unit current in each antenna.

    The direction cosines ``u`` and ``v`` and the element ``factor`` f (1 if None) broadcast to one
    shape, and the result has that shape plus a last axis of N. The paper's sign is −1.
    """
    points = checks.points("positions", positions)
    us, vs, f, shape = arguments.directions(u, v, factor)
    arguments.require_response(len(us), len(points), 16)
    f = np.ones(len(us), complex) if f is None else f
    return waves(checks.sign(phase_sign) * points, us, vs, f).reshape(*shape, len(points))


def far_field(
    positions: ArrayLike,
    currents: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
) -> Complexes:
    """The field y = B·i in the directions' shape, without storing B. See `response_matrix`."""
    points = checks.points("positions", positions)
    i = checks.complexes("currents", currents, (len(points),))
    us, vs, f, shape = arguments.directions(u, v, factor)
    points = checks.sign(phase_sign) * points.T.copy()
    field = array_factor(points, i, us, vs)
    if f is not None:
        field *= f
    return field.reshape(shape)[()]


def gram_matrix(
    positions: ArrayLike, u: ArrayLike, v: ArrayLike, weights: ArrayLike, *, phase_sign: int = 1
) -> Complexes:
    """Bᴴ·diag(weights)·B, (N, N), for an element factor of 1.

    For AᴴA, pass weights = w·|f|². ``u``, ``v`` and ``weights`` broadcast. It is fastest where the
    directions are the points of a rectangular grid, or a part of them such as the visible disk.
    """
    points = checks.sign(phase_sign) * arguments.layout(positions, 32)
    us, vs, w, _ = arguments.weighted_directions(u, v, "weights", weights)
    return full_gram(points, us, vs, w)
