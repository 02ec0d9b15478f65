"""The coupling-aware OMP, and its scores."""

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments, errors
from .._common.types import Indices, Reals, no_tick
from .._engines.rows import dense_rows
from .._engines.selection import select
from .._engines.system import checked_system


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
    from .._engines.scores import scores  # loads SciPy's LAPACK, which `select_ports` can spare

    return scores(g, b, c, ports, ridge)


def select_ports(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    count: int,
    *,
    regularization: float = 1e-6,
    positions: ArrayLike | None = None,
    min_spacing: float = 0.0,
) -> Indices:
    """The indices of ``count`` ports, in the order in which coupling-aware OMP picks them.

    Each step takes the best of `innovation_scores`; of tied ports, the lowest index. Given the
    candidates' ``positions``, it passes over those within ``min_spacing`` of a chosen port.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    count, points, spacing = arguments.selection(len(b), count, positions, min_spacing)
    if not count:
        return np.empty(0, np.int64)
    ports = select(dense_rows(g, c), b, count, ridge, points, spacing, no_tick)
    if len(ports) < count:
        raise errors.ports_exhausted(len(ports), count, spacing)
    return ports
