"""Innovation scores."""

import numpy as np

from .._common import errors
from .._common.conventions import ENERGY_FLOOR
from .._common.threads import blas_threads
from .._common.types import Complexes, Indices, Reals
from ..kernels import scores as kernels
from .eigen import invert_network


def scores(
    gram: Complexes, correlation: Complexes, network: Complexes, support: Indices, ridge: float
) -> Reals:
    """`innovation_scores` on checked arguments."""
    out = np.empty(len(correlation))
    order = (len(support) ** 2 * len(out)) ** (1 / 3)  # of a square product with as much work
    with blas_threads(order):
        inverse = np.empty((0, 0), complex)
        if len(support):
            inverse = invert_network(network[support[:, None], support])
        system = (gram, correlation, network)
        if not kernels.innovation_scores(*system, support, inverse, ridge, ENERGY_FLOOR, out):
            raise errors.indefinite_gram()
    return out
