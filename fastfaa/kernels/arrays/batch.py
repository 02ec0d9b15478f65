"""From the kernel of one item, the worker and the parallel driver of a batch.

Both take ``(shared, first, arrays, done)`` after their usual arguments:

- ``shared``, a tuple of the kernel's first arguments. ``prange`` allows no tuple among them;
- ``first``, the index of the first item to do;
- ``arrays``, a tuple of its other arguments, each with the items on a first axis. An array with one
  row serves every item;
- ``done``, which takes what the kernel returns, for as many items as it has entries.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import int64, prange
from numba.extending import overload

from ..runtime.jit import Indices, as_caller_of, named_after, with_driver

Arguments = tuple[Any, ...]


def _rows(arrays: Arguments, k: int) -> Arguments:
    """Row k of each array, or its only row."""
    return tuple(array[min(k, len(array) - 1)] for array in arrays)


@overload(_rows, strict=False)
def _compiled_rows(arrays: Any, k: Any) -> Callable[[Any, Any], Arguments]:
    """Compiled code cannot loop over arrays of different types, so this takes one at a time."""
    if len(arrays) == 1:
        return lambda arrays, k: (arrays[0][min(k, len(arrays[0]) - 1)],)
    return lambda arrays, k: _rows(arrays[:1], k) + _rows(arrays[1:], k)


@functools.cache
def over_a_batch(kernel: Any) -> Any:
    """The worker, with its driver."""

    def serial(
        part: int, parts: int, shared: Arguments, first: int, arrays: Arguments, done: Indices
    ) -> None:
        for k in range(len(done) * part // parts, len(done) * (part + 1) // parts):
            done[k] = kernel(*(shared + _rows(arrays, first + k)))

    worker = as_caller_of(kernel)(named_after(serial, kernel, "_batch"))

    def threaded(
        parts: int, shared: Arguments, first: int, arrays: Arguments, done: Indices
    ) -> None:
        for part in prange(parts):
            worker(int64(part), parts, shared, first, arrays, done)

    return with_driver(worker, threaded)
