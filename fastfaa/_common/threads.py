"""Decide, for one call, how many threads Numba and BLAS use."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

_Table = TypeVar("_Table")

# On a shared machine, waking the threads has been seen to cost up to a millisecond.
_PARALLEL_NANOSECONDS = 2_000_000
# Work counts this many times where one parallel call follows another, and finds the threads awake.
IN_A_RUN = 3
# Under this order a matrix product takes about that long, and threads cost more than they gain.
_THREADED_ORDER = 300

# Linux sets this flag on a process that has forked and not yet started another program.
_FORKED_FLAG = 0x40


def _born_by_fork() -> bool:
    """Whether the process forked before it imported fastfaa, when no hook could see it."""
    with (
        contextlib.suppress(OSError, ValueError, IndexError),
        open("/proc/self/stat", "rb") as stat,
    ):
        return bool(int(stat.read().rpartition(b")")[2].split()[6]) & _FORKED_FLAG)
    return False


_parallel_region = threading.Lock()
_blas_owner = threading.Lock()
_forked = _born_by_fork()
_claimed = False


def worth_threads(nanoseconds: float) -> bool:
    """Whether work of this rough length on one thread may be spread over several."""
    return nanoseconds >= _PARALLEL_NANOSECONDS and not _forked


def spread(
    worker: Callable[..., None], driver: Callable[..., None], nanoseconds: float, *args: Any
) -> None:
    """Run a kernel, through its parallel driver if its rough time on one thread is worth it.

    The serial worker gives the same numbers. It also serves while another Python thread is in a
    parallel region, which the workqueue layer does not survive, and after a fork, which GNU
    OpenMP does not.
    """
    if nanoseconds >= _PARALLEL_NANOSECONDS and not _forked:
        import numba

        threads = numba.get_num_threads()
        if threads > 1 and _parallel_region.acquire(blocking=False):
            try:
                return driver(threads, *args)
            finally:
                _parallel_region.release()
    return worker(0, 1, *args)


@functools.cache
def _blas_libraries(with_scipy: bool) -> Any:
    """The BLAS libraries loaded so far. SciPy brings its own, so the search is then made again."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def blas_threads(order: float) -> Iterator[None]:
    """The BLAS setting for work on matrices of this order: one thread, or the caller's own.

    The setting is process-wide in some libraries and per thread in others, and threadpoolctl may
    ignore all threads but one. So it has one owner at a time, who also restores it.
    """
    owner = _blas_owner
    if order >= _THREADED_ORDER or not owner.acquire(blocking=False):
        yield
        return
    try:
        with _blas_libraries("scipy.linalg" in sys.modules).limit(limits=1):
            yield
    finally:
        owner.release()


def table_once(make: Callable[[], _Table]) -> Callable[[], _Table]:
    """Make a table on first use, on one BLAS thread.

    It serves the whole process, so its last digits must not depend on who happened to ask first.
    """
    return functools.cache(blas_threads(0)(make))


@contextlib.contextmanager
def _numba_threads(count: int) -> Iterator[None]:
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        yield
    finally:
        numba.set_num_threads(before)


@contextlib.contextmanager
def at_most(count: int, with_numba: bool = True) -> Iterator[None]:
    """Hold BLAS, and Numba, to ``count`` threads: for a command, which owns the process."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with contextlib.ExitStack() as stack:
        if with_numba:
            stack.enter_context(_numba_threads(count))
        stack.enter_context(_blas_libraries(True).limit(limits=count))
        yield


def claim_process(threads: int) -> None:
    """Set the threads of a new worker process of our own, before Numba and SciPy load."""
    global _claimed
    _claimed = True
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    for library in ("OPENBLAS", "MKL", "BLIS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def one_blas_thread() -> contextlib.AbstractContextManager[None]:
    """Hold every BLAS that a design may call to one thread, which fixes its last digits."""
    if not _claimed:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    return blas_threads(0)


@contextlib.contextmanager
def as_one_of_many(with_numba: bool) -> Iterator[None]:
    """One thread for a job that runs beside others, unless ``NUMBA_NUM_THREADS`` gives it more."""
    with contextlib.ExitStack() as stack:
        if with_numba and "NUMBA_NUM_THREADS" not in os.environ and not _forked:
            stack.enter_context(_numba_threads(1))
        stack.enter_context(one_blas_thread())
        yield


def _after_fork() -> None:
    global _forked, _blas_owner
    _forked = True
    _blas_owner = threading.Lock()  # its holder may be a thread that did not fork


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
