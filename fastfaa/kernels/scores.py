"""OMP's scores for any one support, with no updates."""

import math

import numpy as np

from . import linalg
from .runtime.jit import Complexes, Indices, Reals, allocating_kernel
from .runtime.simd import load, store


@allocating_kernel
def innovation_scores(
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    support: Indices,
    inverse: Complexes,
    ridge: float,
    floor: float,
    out: Reals,
) -> bool:
    """out ← |q_cᴴr|/‖q_c‖, or 0 where ‖q_c‖² is not above ``floor``·G_cc.

    With T = C_SS⁻¹·C_S:, ‖q_c‖² is G_cc + 2·Re{t_cᴴ(U·t_c − G_Sc)}, where G_SS = U + Uᴴ with U
    triangular, and q_cᴴr is (Aᴴr)_c − t_cᴴ(Aᴴr)_S.

    Shapes:
        gram, network: (N_p, N_p).
        correlation, out: (N_p,).
        support: (S,).
        inverse: (S, S), C_SS⁻¹.

    Overwrites: out.
    Returns: False if the support's fit has no unique minimum.
    """
    count = len(support)
    size = len(out)
    block = np.empty((count, count), np.complex128)
    normal = np.empty((count, count), np.complex128)
    coupled = np.empty((count, count), np.complex128)
    currents = np.empty(count, np.complex128)
    transfer = np.empty((count, size), np.complex128)
    image = np.empty((count, size), np.complex128)
    for j in range(count):
        currents[j] = correlation[support[j]].conjugate()
        source = network[support[j]]
        for k in range(count):
            block[j, k] = normal[j, k] = gram[support[j], support[k]]
            coupled[j, k] = source[support[k]]
        block[j, j] *= 0.5
        for c in range(size):
            image[j, c] = source[c]
    if count:
        linalg.add_gram(coupled, ridge, normal)
        if not linalg.solve_conjugate(normal, currents):
            return False
        linalg.matmul(linalg.PLAIN, inverse, image, transfer)
        for k in range(image.size):
            store(image, k, load(transfer, k, 1))
        linalg.upper_matmul(block, image)
    matches = np.empty(size, np.complex128)  # conjugated
    for c in range(size):
        matches[c] = correlation[c].conjugate()
        out[c] = gram[c, c].real
    for j in range(count):
        row = gram[support[j]]
        current = currents[j]
        for c in range(size):
            matches[c] -= current * row[c]
    for j in range(count):
        currents[j] = matches[support[j]]
    for j in range(count):
        t = transfer[j]
        gt = image[j]
        row = gram[support[j]]
        own = currents[j]
        for c in range(size):
            out[c] += 2.0 * (t[c].conjugate() * (gt[c] - row[c])).real
            matches[c] -= t[c] * own
    for c in range(size):
        ratio = (matches[c].real ** 2 + matches[c].imag ** 2) / out[c]
        out[c] = math.sqrt(ratio) if out[c] > floor * gram[c, c].real else 0.0
    for port in support:
        out[port] = 0.0
    return True
