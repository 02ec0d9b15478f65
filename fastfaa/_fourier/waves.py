"""The response matrix, and direct sums of its entries."""

import numpy as np

from .._checks.types import Complexes, Reals
from .._runtime.threads import in_parallel
from ..kernels.radiation import waves as kernels


def waves(positions: Reals, u: Reals, v: Reals, factor: Complexes) -> Complexes:
    """`response_matrix` on checked, flat arguments, with the sign folded into the positions."""
    x, y = positions.T.copy()
    out = np.empty((len(u), len(x)), complex)
    in_parallel(kernels.matrix, kernels.matrix_parallel, out.size, x, y, u, v, factor, out)
    return out


def axis_waves(coordinates: Reals, axis: Reals) -> Complexes:
    """exp(j2π·coordinate·u), with a row for each u on the axis."""
    positions = np.column_stack([coordinates, np.zeros_like(coordinates)])
    return waves(positions, axis, axis, np.ones(len(axis), complex))


def wave_sum(x: Reals, y: Reals, weights: Complexes, u: Reals, v: Reals) -> Complexes:
    """Σ_n weights[n]·exp(j2π(x_n·u + y_n·v)) for each (u, v)."""
    out = np.empty(len(u), complex)
    in_parallel(kernels.field, kernels.field_parallel, len(x) * len(u), x, y, weights, u, v, out)
    return out
