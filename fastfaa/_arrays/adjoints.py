"""The sums in the backward passes of the network and of the field.

All arrays have been through the forward pass, and have a row for each item of a batch.
"""

import numpy as np

from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Reals
from .._coupling.matrix import dipoles
from .._radiation.field import array_factor
from ..kernels.arrays import impedance, response
from .batches import PAIR_TIME, WAVE_TIME, run_items

# Beyond this many waves, three fields with their threads or tables beat one direct pass (measured).
_MOST_WAVES = 4e6


def network_gradients(positions: Reals, weights: Complexes) -> Reals:
    """Re Σ_mn weights[m, n]·∂C[m, n]/∂p, for each coordinate p."""
    out = np.empty(positions.shape)
    kernels = impedance.weighted_gradient_batch, impedance.weighted_gradient_batch_parallel
    time = PAIR_TIME * positions.shape[1] ** 2
    run_items(kernels, time, (dipoles().slopes, COINCIDENT), [positions, weights, out])
    return out


def antenna_sums(positions: Reals, u: Reals, v: Reals, weights: Complexes) -> Complexes:
    """Σ_l weights[l]·(1, u_l, v_l)·exp(j2π(x_n·u_l + y_n·v_l)), with the three on the last axis."""
    out = np.empty((*positions.shape[:2], 3), complex)
    waves = positions.shape[1] * u.shape[1]
    if waves <= _MOST_WAVES:
        kernels = response.antenna_sums_batch, response.antenna_sums_batch_parallel
        run_items(kernels, 1.5 * WAVE_TIME * waves, (), [positions, u, v, weights, out])
        return out
    for k in range(len(out)):  # the phase is symmetric, so the directions can play the antennas
        x, y = positions[k].T.copy()
        directions = np.array([u[k], v[k]])
        for column, cosine in enumerate((1, u[k], v[k])):
            out[k, :, column] = array_factor(directions, weights[k] * cosine, x, y)
    return out
