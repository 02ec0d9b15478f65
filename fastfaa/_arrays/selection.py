"""Innovation scores and the coupling-aware OMP."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _errors as errors
from .._conventions import ENERGY_FLOOR, SINGULAR, SPACING_SLACK, TIE
from .._threads import blas_threads, spread
from .._types import Complexes, Indices, Reals, Tick, no_tick
from ..kernels import selection as kernels
from .currents import invert_network
from .rows import DenseRows, Rows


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
    g, b, c, ridge = arguments.system(gram, correlation, network, regularization)
    ports = arguments.support(support, len(b))
    energies, matches, scores = g.diagonal().real.copy(), b.copy(), np.empty(len(b))
    floors = ENERGY_FLOOR * energies
    if len(ports):
        with blas_threads(len(ports)):
            rows, links = g[ports], c[ports]
            block, coupled = rows.take(ports, axis=1), links.take(ports, axis=1)
            inverse = invert_network(coupled)
            normal = block + ridge * (coupled.conj().T @ coupled)
            _, currents, failed = scipy.linalg.lapack.zposv(normal, b[ports])
            if failed:
                raise errors.indefinite_gram()
            residual = b - (currents.conj() @ rows).conj()
            kernels.innovations(rows, block, links, inverse, residual, ports, energies, matches)
    kernels.score(matches, energies, floors, scores)
    scores[ports] = 0
    return scores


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
    g, b, c, ridge = arguments.system(gram, correlation, network, regularization)
    count, points, spacing = arguments.selection(len(b), count, positions, min_spacing)
    return select(DenseRows(g, c, count), b, count, ridge, points, spacing, no_tick)


def select(
    rows: Rows,
    correlation: Complexes,
    count: int,
    ridge: float,
    positions: Reals,
    spacing: float,
    tick: Tick,
) -> Indices:
    """`select_ports` on checked arguments. The loop stays in Python, where Ctrl-C is heard."""
    x, y = positions.T.copy()
    free, scores = np.ones(len(x), np.int64), np.empty(len(x))
    energies, matches, floors = (
        rows.diagonal.copy(),
        correlation.copy(),
        ENERGY_FLOOR * rows.diagonal,
    )
    support, origins = np.empty(count, np.int64), np.empty(count, np.int64)
    network, inverse, factor = np.zeros((3, count, count), complex)
    weights, voltages = np.zeros((3, count), complex), np.zeros(count, complex)
    gram_sums, network_sums = np.empty((2, 6, kernels.LANES * len(rows.blocks)))

    def sum_rows(table: Reals, picks: int, out: Reals) -> None:
        args = (table, origins[:picks], rows.blocks, weights, out)
        spread(kernels.row_sums, kernels.row_sums_parallel, picks * out.shape[1] / 2, *args)

    # Matrix-vector products gain little from BLAS threads, which would spin against Numba's.
    with blas_threads(0):
        for k in range(count):
            tick("selecting ports", k, count)
            kernels.score(matches, energies, floors, scores)
            port = kernels.pick(scores, TIE, x, y, spacing - SPACING_SLACK, free)
            if port < 0:
                raise errors.ports_exhausted(k, count, spacing)
            support[k], origins[k] = port, rows.origin(k, port)
            chosen, offsets = support[: k + 1], rows.offsets
            if not kernels.grow_network(
                rows.network, origins, offsets, chosen, SINGULAR, network, inverse, weights
            ):
                raise errors.singular_network()
            if k + 1 == count:
                break
            fit = (correlation, ridge, network, factor, weights, voltages)
            if not kernels.grow_fit(rows.gram, origins, offsets, chosen, *fit):
                raise errors.indefinite_gram()
            sum_rows(rows.gram, k + 1, gram_sums)
            energy = kernels.network_weights(
                gram_sums, rows.slots, chosen, inverse, voltages, weights
            )
            sum_rows(rows.network, k + 1, network_sums)
            kernels.update_candidates(
                gram_sums, network_sums, rows.slots, correlation, ridge, energy, energies, matches
            )
    return support
