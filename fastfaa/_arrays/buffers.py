"""Arrays laid out for vector kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LINE = 64


def padded(count: int, multiple: int) -> int:
    """``count`` rounded up to a multiple."""
    return -(-count // multiple) * multiple


def aligned(shape: tuple[int, ...], dtype: type = np.complex128) -> NDArray[Any]:
    """Zeros that start on a cache line. A vector that straddles two lines costs two loads."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < 64 * _LINE:  # finding the address would cost more than it saves
        return np.zeros(shape, dtype)
    memory = np.zeros(size + _LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE)
