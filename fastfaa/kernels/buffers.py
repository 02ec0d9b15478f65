"""Arrays laid out for vector kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.types import Complexes
from .._runtime.threads import in_parallel
from . import dense

# Bytes in a cache line.
_LINE = 64
# From this size on the allocator always asks the system for new memory.
_MAPPED_BYTES = 2**25


def padded(count: int, multiple: int) -> int:
    """``count`` rounded up to a multiple."""
    return -(-count // multiple) * multiple


def block_count(items: int, least: int, most: int) -> int:
    """How many partial sums to keep: at most ``most``, of at least ``least`` items each.

    It depends on the size alone, so that no digit depends on the thread count.
    """
    return min(max(items // least, 1), most)


def aligned(shape: tuple[int, ...], dtype: type = np.complex128) -> NDArray[Any]:
    """Zeros that start on a cache line. A vector that straddles two lines costs two loads."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < 64 * _LINE:  # finding the address would cost more than it saves
        return np.zeros(shape, dtype)
    memory = np.zeros(size + _LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE)


def unset_matrix(order: int) -> Complexes:
    """A complex matrix for threads to fill.

    They would all meet each new page at once, and wait while the system clears it. So each first
    touches a share of its own.
    """
    out = np.empty((order, order), complex)
    if out.nbytes >= _MAPPED_BYTES:
        in_parallel(dense.touch, out.size, out)
    return out


def square_sum(array: Complexes) -> float:
    """Σ|entry|²."""
    return dense.square_sum(array.reshape(-1).view(np.float64))
