"""The response matrix, and direct sums of its entries."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._threads import spread
from .._types import Complexes, Reals
from ..kernels import response as kernels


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


def waves(positions: Reals, u: Reals, v: Reals, factor: Complexes) -> Complexes:
    """`response_matrix` on checked, flat arguments, with the sign folded into the positions."""
    x, y = positions.T.copy()
    out = np.empty((len(u), len(x)), complex)
    spread(kernels.matrix, kernels.matrix_parallel, out.size, x, y, u, v, factor, out)
    return out


def axis_waves(coordinates: Reals, axis: Reals) -> Complexes:
    """exp(j2π·coordinate·u), with a row for each u on the axis."""
    positions = np.column_stack([coordinates, np.zeros_like(coordinates)])
    return waves(positions, axis, axis, np.ones(len(axis), complex))


def wave_sum(x: Reals, y: Reals, weights: Complexes, u: Reals, v: Reals) -> Complexes:
    """Σ_n weights[n]·exp(j2π(x_n·u + y_n·v)) for each (u, v)."""
    out = np.empty(len(u), complex)
    spread(kernels.field, kernels.field_parallel, len(x) * len(u), x, y, weights, u, v, out)
    return out
