"""The JIT options that all kernels share."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from .cache import KernelCache

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds and nothing else: NaN tests and the order of sums stay.
# Without Numba's runtime a kernel cannot allocate, and counts no references: it compiles sooner,
# and a call or a slice costs less.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def _cached(function: Function, **options: Any) -> Function:
    options = {**_OPTIONS, "nogil": True, **options}
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
        compiled._cache = KernelCache(function, bare=not options["_nrt"])
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def strict_kernel(function: Function) -> Function:
    """Compile a function that must round as NumPy does, with no fused multiply-adds."""
    return _cached(function, fastmath=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes its own scratch arrays."""
    return _cached(function, _nrt=True)


def parallel_kernel(function: Function) -> Function:
    """Compile a driver with a ``prange`` loop."""
    return _cached(function, parallel=True, _nrt=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a helper that must melt into its caller's inner loop."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
