"""Innovation scores."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _errors as errors
from .._conventions import ENERGY_FLOOR
from .._threads import blas_threads
from .._types import Reals
from ..kernels import scores as kernels
from .eigen import invert_network
from .system import checked_system


def innovation_scores(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    support: ArrayLike,
    *,
    regularization: float = 1e-6,
) -> Reals:
    """OMP's score |q_cᴴr|/‖q_c‖ for every candidate port c, and 0 on the ``support``.

    q_c is what port c adds to the field of the coupled support, and r is the residual of the
    support's fit, whose voltages carry the ridge ``regularization``. ``gram`` is AᴴA,
    ``correlation`` is Aᴴg̃ and ``network`` is C, each over all candidates.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    ports = arguments.support(support, len(b))
    inverse, scores = c[ports[:, None], ports], np.empty(len(b))
    with blas_threads((len(ports) ** 2 * len(b)) ** (1 / 3)):
        if len(ports):
            inverse = invert_network(inverse)
        if not kernels.innovation_scores(g, b, c, ports, inverse, ridge, ENERGY_FLOOR, scores):
            raise errors.indefinite_gram()
    return scores
