"""A batch on the kernels of `kernels.arrays`, with its items spread over the threads.

Each function also takes the array function of one item. That serves an item which the kernel
refuses, and mostly raises its error. It also serves all items of a size at which it is the faster
way. So the route of an item, and every digit of it, depends on that item alone.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import conventions
from .._checks.conventions import COINCIDENT
from .._coupling.matrix import dipoles
from .._geometry.apertures import Aperture
from .._geometry.repair import packed
from .._runtime.threads import in_parallel
from ..kernels.arrays import currents, impedance, repair, response
from ..reference._batch import Array, Batch

OneItem = Callable[..., Any]

# Nanoseconds of work between two returns to Python, where Ctrl-C is heard.
_RUN_TIME = 3e8
# A run has at least this many items, to keep as many threads busy.
_LEAST_RUN = 64
# Rough nanoseconds on one thread: for any item, for a pair of antennas, and for one wave.
_ITEM_TIME = 50
PAIR_TIME = 4
WAVE_TIME = 1
# The largest items for the kernels. A larger one gains more from threads, a table or LAPACK.
_MOST_ANTENNAS = 1000
_MOST_FIELD_WAVES = 1e6
_MOST_RESPONSE_WAVES = 2e6
_MOST_GRAM_TERMS = 4e6
_MOST_CURRENTS = {"auto": 128, "eigen": conventions.MOST_EIGEN_ORDER}

_NO_FACTOR = np.ones((1, 1), complex)


def run_items(
    kernels: tuple[Any, Any],
    nanoseconds: float,
    shared: tuple[Any, ...],
    arrays: list[Array],
) -> list[int]:
    """Run a worker and driver of `kernels.arrays.batch`, and list the items that they refuse.

    ``nanoseconds`` is the rough time of one item. The last array has a row for each.
    """
    done = np.empty(len(arrays[-1]), np.int64)
    each = _ITEM_TIME + nanoseconds
    length = max(int(_RUN_TIME / each), _LEAST_RUN)
    for first in range(0, len(done), length):
        run = done[first : first + length]
        in_parallel(*kernels, each * len(run), shared, first, tuple(arrays), run)
    return np.flatnonzero(done == 0).tolist()


def _finished(batch: Batch, refused: list[int], one_item: OneItem) -> list[Array]:
    for k in refused:
        batch.fill(k, one_item)
    return batch.finished()


def _antennas(batch: Batch) -> int:
    return batch.rows["positions"].shape[1]


def _directions(batch: Batch, third: str) -> tuple[int, list[Array]]:
    """How many an item has, and the flat rows of u, v and the factor or weights."""
    count = math.prod(batch.rows["u"].shape[1:])
    given = [batch.rows[name] for name in ("u", "v", third) if name in batch.rows]
    flat = [rows.reshape(len(rows), count) for rows in given]
    return count, flat if third in batch.rows else [*flat, _NO_FACTOR]


def impedance_matrix(batch: Batch, one_item: OneItem) -> Array:
    """C of each item."""
    if _antennas(batch) > _MOST_ANTENNAS:
        return batch.map(one_item)[0]
    law = dipoles()
    kernels = impedance.network_batch, impedance.network_batch_parallel
    time = PAIR_TIME * _antennas(batch) ** 2 / 2
    arrays = [*batch.rows.values(), *batch.results]
    refused = run_items(kernels, time, (law.values, law.own, COINCIDENT), arrays)
    return _finished(batch, refused, one_item)[0]


def coupling_gradient(batch: Batch, one_item: OneItem) -> Array:
    """The gradient of each item."""
    if _antennas(batch) > _MOST_ANTENNAS:
        return batch.map(one_item)[0]
    kernels = impedance.voltage_gradient_batch, impedance.voltage_gradient_batch_parallel
    time = PAIR_TIME * _antennas(batch) ** 2
    arrays = [*batch.rows.values(), *batch.results]
    refused = run_items(kernels, time, (dipoles().slopes, COINCIDENT), arrays)
    return _finished(batch, refused, one_item)[0]


def response_matrix(batch: Batch, sign: int, one_item: OneItem) -> Array:
    """B of each item."""
    count, directions = _directions(batch, "factor")
    waves = count * _antennas(batch)
    if waves > _MOST_RESPONSE_WAVES:
        return batch.map(one_item)[0]
    kernels = response.responses_batch, response.responses_batch_parallel
    out = batch.results[0].reshape(batch.count, count, _antennas(batch))
    arrays = [batch.rows["positions"], *directions, out]
    refused = run_items(kernels, 2 * WAVE_TIME * waves, (float(sign),), arrays)
    return _finished(batch, refused, one_item)[0]


def far_field(batch: Batch, sign: int, one_item: OneItem) -> Array:
    """The field of each item."""
    count, directions = _directions(batch, "factor")
    waves = count * _antennas(batch)
    if waves > _MOST_FIELD_WAVES:
        return batch.map(one_item)[0]
    kernels = response.fields_batch, response.fields_batch_parallel
    out = batch.results[0].reshape(batch.count, count)
    arrays = [batch.rows["positions"], batch.rows["currents"], *directions, out]
    refused = run_items(kernels, WAVE_TIME * waves, (float(sign),), arrays)
    return _finished(batch, refused, one_item)[0]


def gram_matrix(batch: Batch, sign: int, one_item: OneItem) -> Array:
    """G of each item."""
    count, directions = _directions(batch, "weights")
    terms = count * _antennas(batch) ** 2 / 2
    if terms > _MOST_GRAM_TERMS:
        return batch.map(one_item)[0]
    kernels = response.overlaps_batch, response.overlaps_batch_parallel
    time = WAVE_TIME * count * _antennas(batch) + terms / 4
    arrays = [batch.rows["positions"], *directions, *batch.results]
    refused = run_items(kernels, time, (float(sign), count), arrays)
    return _finished(batch, refused, one_item)[0]


def solve_currents(batch: Batch, solver: str, one_item: OneItem) -> list[Array]:
    """The currents, the voltages and μ of each item."""
    n = batch.rows["correlation"].shape[1]
    if n > _MOST_CURRENTS[solver]:
        return batch.map(one_item)
    kernels = currents.limited_currents_batch, currents.limited_currents_batch_parallel
    time = 500 * n + 40 * n**2 + n**3 / 4
    *vectors, multipliers = batch.results
    arrays = [*batch.rows.values(), *vectors, multipliers.reshape(batch.count, 1)]
    refused = run_items(kernels, time, conventions.CURRENTS[solver], arrays)
    return _finished(batch, refused, one_item)


def repair_positions(batch: Batch, aperture: Aperture, one_item: OneItem) -> Array:
    """The layout of each item."""
    kernels = repair.repaired_batch, repair.repaired_batch_parallel
    pieces, box = packed(aperture)
    time = (250 + 30 * len(pieces)) * _antennas(batch)
    arrays = [*batch.rows.values(), *batch.results]
    refused = run_items(kernels, time, (pieces, *box, *conventions.REPAIR), arrays)
    return _finished(batch, refused, one_item)[0]
