"""OMP's scores for any one support, solved afresh."""

import numpy as np

from .._checks import errors
from .._checks.conventions import ENERGY_FLOOR, SINGULAR
from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import IN_A_RUN, blas_threads, in_parallel
from ..kernels.buffers import aligned, block_count, padded
from ..kernels.currents.cholesky import PANEL
from ..kernels.selection import scores as kernels
from ..kernels.selection.scores import PLANES

# Nanoseconds for each candidate and each entry of C_SS.
_ENTRY_TIME = 0.3
# Nanoseconds to prepare a support, over the cube of its size.
_CUBE_TIME = 0.5
# The least candidates in a block: its scratch then stays small beside the two matrices.
_BLOCK_PORTS = 128
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 32
# Idle BLAS threads spin against Numba's. Only the fit of a support this large repays that.
_THREADED_FIT = 1000


def _prepare(
    system: tuple[Complexes, ...],
    support: Indices,
    ridge: float,
    time: float,
    panels: Reals,
    fit: Complexes,
) -> None:
    """Its two tasks take a thread each, unless they are large enough for BLAS's threads."""
    count = len(support)
    is_large = count >= _THREADED_FIT
    done = np.empty(2, np.int64)
    args = (*system, support, ridge, SINGULAR, panels, fit, done)
    with blas_threads(count if is_large else 0):
        in_parallel(kernels.prepare, 0 if is_large else time, *args)
    if not done[kernels.INVERSE]:
        raise errors.singular_network()
    if not done[kernels.FIT]:
        raise errors.indefinite_gram()


def scores(
    gram: Complexes, correlation: Complexes, network: Complexes, support: Indices, ridge: float
) -> Reals:
    """`innovation_scores` on checked arguments."""
    system = (gram, correlation, network)
    count = len(support)
    size = padded(count, PANEL)
    panels = aligned((2, size // PANEL, PLANES, size, PANEL), np.float64)
    fit = np.empty((2, count), complex)
    # One pass follows the other, so both take threads or neither does.
    time = IN_A_RUN * count**2 * (_CUBE_TIME * count + _ENTRY_TIME * (len(correlation) - count))
    if count:
        _prepare(system, support, ridge, time, panels, fit)
    is_free = np.ones(len(correlation), bool)
    is_free[support] = False
    free = is_free.nonzero()[0].astype(np.int64)
    others = free.take(np.arange(padded(len(free), PANEL)), mode="clip")
    blocks = block_count(len(free), _BLOCK_PORTS, _BLOCKS)
    scratch = aligned((blocks, 2, PLANES, size, PANEL), np.float64)
    out = np.zeros(len(correlation))
    args = (*system, support, others, panels, fit, ENERGY_FLOOR, scratch, out)
    in_parallel(kernels.score, time, *args)
    return out
