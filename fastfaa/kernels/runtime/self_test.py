"""A trial of the vector operations, before the first kernel of a process is compiled.

They are written against Numba's code generator, and nothing public can stand in for that.
"""

import functools
from typing import Any

import numba
import numpy as np

from .errors import KernelsUnavailable
from .simd import at, fma, item, load, stack, store, total


def _trial(a: Any) -> Any:
    scratch = stack(0j, 2)
    store(scratch, 0, fma(item(a, (0, 1)), load(at(a, (1, 0)), 0, 2), load(a, 0, 2)))
    return total(load(scratch, 0, 2))


@functools.cache
def require_vector_code() -> None:
    """Raise KernelsUnavailable unless they compile, and give the right answer."""
    a = np.array([[1 + 2j, 3j], [4, 5 - 1j]])
    cause = f"their vector operations do not work with Numba {numba.__version__}"
    try:
        result = numba.njit(_trial)(a)
    except Exception as error:
        raise KernelsUnavailable.because(f"{cause} ({type(error).__name__})") from error
    if result != (a[0, 1] * a[1] + a[0]).sum():
        raise KernelsUnavailable.because(cause)
