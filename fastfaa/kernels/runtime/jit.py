"""The decorators of kernels, with the JIT options that they share, and a trial of the compiler."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

from ..._checks.errors import KernelsUnavailable
from .cache import attach_cache
from .internals import fall_back, find
from .simd import at, fma, item, load, stack, store, total

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds and nothing else: NaN tests and the order of sums stay.
_PUBLIC_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
# Numba's private options, which only save time. Without its runtime ("_nrt") a kernel cannot
# allocate, and counts no references: it compiles sooner, and a call or a slice costs less.
_PRIVATE = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")
_KNOWN_OPTIONS = find("numba.core.cpu:CPUTargetOptions")


def _options(**own: Any) -> dict[str, Any]:
    """All the options of one function, without the private ones that this Numba lacks."""
    options = {**_PUBLIC_OPTIONS, "no_cfunc_wrapper": True, "_nrt": False, **own}
    for name in _PRIVATE:
        if name in options and not hasattr(_KNOWN_OPTIONS, name):
            del options[name]
            fall_back(f"it has no option {name}", "the kernels may compile and run more slowly")
    return options


def _refusing(function: Function) -> Function:
    """Stands in for a kernel, so that the package still imports and its other backend works."""

    @functools.wraps(function)
    def refuse(*args: object) -> NoReturn:
        raise KernelsUnavailable.because("NUMBA_DISABLE_JIT is set, and they have no Python form")

    return cast(Function, refuse)


def _cached(function: Function, **own: Any) -> Function:
    options = _options(nogil=True, **own)
    dispatcher = numba.njit(**options)(function)
    if not is_jitted(dispatcher):
        return _refusing(function)
    attach_cache(dispatcher, options, before_compiling=require_vector_code)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def strict_kernel(function: Function) -> Function:
    """Compile a function that must round as NumPy does, with no fused multiply-adds."""
    return _cached(function, fastmath=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes its own scratch arrays."""
    return _cached(function, _nrt=True)


def named_after(function: Function, other: Any, suffix: str) -> Function:
    """For a function that is made from another: the cache and the linker go by names."""
    function.__name__ = function.__qualname__ = other.__name__ + suffix
    function.__module__ = other.__module__
    return function


def with_driver(worker: Any, driver: Callable[..., None]) -> Any:
    """The worker, with a ``prange`` loop over its parts as its attribute ``driver``."""
    worker.driver = _cached(named_after(driver, worker, "_parallel"), parallel=True, _nrt=True)
    return worker


def threaded(worker: Function) -> Function:
    """Let `threads.in_parallel` run a kernel of (part, parts, ...).

    It can take no tuple, since ``prange`` allows none within the tuple of its arguments.
    """

    def driver(parts: int, *args: Any) -> None:
        for part in numba.prange(parts):
            worker(numba.int64(part), parts, *args)  # unsigned, it would compile the worker again

    return with_driver(worker, driver)


def as_caller_of(callee: Any) -> Callable[[Function], Function]:
    """The decorator of a kernel that calls another, and so needs the runtime if that does."""
    return allocating_kernel if getattr(callee, "targetoptions", {}).get("_nrt") else kernel


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(**_options(no_cpython_wrapper=True))(function)


def stage(function: Function) -> Function:
    """A part of one long kernel. As a helper, it would compile all that it calls once more."""
    return numba.njit(inline="always")(function)


def inline(function: Function) -> Function:
    """Compile a helper that must melt into its caller's inner loop."""
    return numba.njit(**_options(no_cpython_wrapper=True, forceinline=True))(function)


def inlined(function: Function) -> Function:
    """A `helper` once more, as an `inline`."""
    return inline(getattr(function, "py_func", function))


def _trial(a: Any) -> Any:
    scratch = stack(0j, 2)
    store(scratch, 0, fma(item(a, (0, 1)), load(at(a, (1, 0)), 0, 2), load(a, 0, 2)))
    return total(load(scratch, 0, 2))


@functools.cache
def require_vector_code() -> None:
    """Raise KernelsUnavailable unless the vector operations compile, and give the right answer.

    They are written against Numba's code generator, and nothing public can stand in for that.
    """
    a = np.array([[1 + 2j, 3j], [4, 5 - 1j]])
    cause = f"their vector operations do not work with Numba {numba.__version__}"
    try:
        result = numba.njit(_trial)(a)
    except Exception as error:
        raise KernelsUnavailable.because(f"{cause} ({type(error).__name__})") from error
    if result != (a[0, 1] * a[1] + a[0]).sum():
        raise KernelsUnavailable.because(cause)
