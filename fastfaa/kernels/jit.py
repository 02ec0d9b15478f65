"""The JIT options and the disk cache that all kernels share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds and nothing else: NaN tests and the order of sums stay.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _source_digest()


def _cached(function: Function, **options: Any) -> Function:
    # Numba names a cache file after the function and watches only that function's own file. With
    # the digest in the name, a change to a callee or to the options also misses the cache.
    function.__qualname__ += f"_{_DIGEST}"
    options = {**_OPTIONS, "nogil": True, **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache directory is writable
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def strict_kernel(function: Function) -> Function:
    """Compile a function that must round as NumPy does, with no fused multiply-adds."""
    return _cached(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """Compile a function whose sums may be reordered, which lets them vectorise.

    Not for one that calls `trig.phasor`: reordering could undo its range reduction.
    """
    return _cached(function, fastmath={"contract", "reassoc", "nsz"})


def parallel_kernel(function: Function) -> Function:
    """Compile a driver with a ``prange`` loop."""
    return _cached(function, parallel=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a helper that must melt into its caller's inner loop."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
