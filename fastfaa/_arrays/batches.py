"""A batch on a kernel of `kernels.arrays`, with its items spread over the threads.

An item that the kernel refuses is left to the function's single call, which mostly raises its
error. So are all items of a size at which that call is the faster way. The route of an item, and
every digit of it, therefore depends on that item alone.
"""

from typing import Any

import numpy as np

from .._checks.types import Array
from .._runtime.threads import in_parallel
from ..kernels.arrays.batch import over_a_batch
from ..reference._batches import Batch

# Nanoseconds of work between two returns to Python, where Ctrl-C is heard.
_RUN_TIME = 3e8
# A run has at least this many items, to keep as many threads busy.
_LEAST_RUN = 64
# Rough nanoseconds on one thread: for any item, for a pair of antennas, and for one wave.
_ITEM_TIME = 50
PAIR_TIME = 4
WAVE_TIME = 1


def run_rows(
    kernel: Any, nanoseconds: float, shared: tuple[Any, ...], arrays: list[Array]
) -> list[int]:
    """Call ``kernel(*shared, *rows)`` with each row of the arrays, and list those that it refuses.

    ``nanoseconds`` is the rough time of one call. The last array has all the rows; another may have
    one, which serves every call.
    """
    done = np.empty(len(arrays[-1]), np.int64)
    each = _ITEM_TIME + nanoseconds
    length = max(int(_RUN_TIME / each), _LEAST_RUN)
    for first in range(0, len(done), length):
        run = done[first : first + length]
        in_parallel(over_a_batch(kernel), each * len(run), shared, first, tuple(arrays), run)
    return [] if np.count_nonzero(done) == len(done) else np.flatnonzero(done == 0).tolist()


def run_batch(batch: Batch, kernel: Any, nanoseconds: float, *shared: Any) -> None:
    """Do each item that the kernel accepts, and leave the others to `Batch.map`."""
    batch.left = run_rows(kernel, nanoseconds, shared, [*batch.rows.values(), *batch.results])
