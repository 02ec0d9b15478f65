"""Decide, for one call, how many threads Numba and BLAS use."""

import contextlib
import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from .machine import installed_cores, thread_limit, usable_cores

_Table = TypeVar("_Table")
_Value = TypeVar("_Value")

# On a shared machine, waking the threads has been seen to cost up to a millisecond.
_PARALLEL_NANOSECONDS = 2_000_000
# Work counts this many times where one parallel call follows another, and finds the threads awake.
IN_A_RUN = 3
# Among the passes of an iterative solve the threads stay awake, and this much work repays them.
_BRISK_NANOSECONDS = 60_000
# Where memory is slow, a pass takes up to this many times its rough time without having stalled.
_SLOWEST = 4
# After such a pass has stalled, those that follow keep to one thread for this many times as long,
# but for at most this many seconds. Sharing the cores with another program then costs some 5 %.
_PAUSE_RATIO = 20
_LONGEST_PAUSE = 0.5
# Under this order a matrix product takes about that long, and threads cost more than they gain.
_THREADED_ORDER = 300

# Each BLAS reads its own as it loads. The last is for Apple's Accelerate, which threadpoolctl
# cannot limit afterwards.
_BLAS_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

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
_blas_owner = threading.RLock()
_forked = _born_by_fork()
_claimed = False
_paused_until = 0.0
# Like Numba's own count, these two hold for the calling thread alone.
_is_serial = ContextVar("is_serial", default=False)
_most_processes = ContextVar("most_processes", default=sys.maxsize)


def worth_threads(nanoseconds: float) -> bool:
    """Whether work of this rough length on one thread may be spread over several."""
    return nanoseconds >= _PARALLEL_NANOSECONDS and not _forked


def within_cores(threads: int) -> int:
    """Numba's default count ignores a CPU quota and SLURM. One set by its variable stands."""
    return threads if "NUMBA_NUM_THREADS" in os.environ else min(threads, thread_limit())


def in_parallel(kernel: Any, nanoseconds: float, *args: Any) -> None:
    """Run a `threaded` kernel: on all threads, if its rough time on one is worth that.

    One thread gives the same numbers. It also serves while another Python thread is in a parallel
    region, which the workqueue layer does not survive, and after a fork, which GNU OpenMP does not.
    """
    if nanoseconds >= _PARALLEL_NANOSECONDS and not _forked and not _is_serial.get():
        import numba

        offered = numba.get_num_threads()
        threads = within_cores(offered)
        if threads > 1 and _parallel_region.acquire(blocking=False):
            try:
                if threads == offered:
                    return kernel.driver(threads, *args)
                with _numba_threads(threads):  # or the idle ones would spin, and use up the quota
                    return kernel.driver(threads, *args)
            finally:
                _parallel_region.release()
    return kernel(0, 1, *args)


def briskly_in_parallel(kernel: Any, nanoseconds: float, *args: Any) -> None:
    """`in_parallel`, for one of many short passes in a row.

    Where another program has taken a core, each pass would wait a whole time slice for it, and a
    solve could take a hundred times as long. So a pass that stalls puts the threads aside.
    """
    global _paused_until
    if nanoseconds >= _PARALLEL_NANOSECONDS:
        return in_parallel(kernel, nanoseconds, *args)
    began = time.perf_counter()
    if nanoseconds < _BRISK_NANOSECONDS or began < _paused_until:
        return kernel(0, 1, *args)
    in_parallel(kernel, _PARALLEL_NANOSECONDS, *args)
    ended = time.perf_counter()
    stall = ended - began - 1e-9 * _SLOWEST * nanoseconds
    if stall > 1e-9 * _PARALLEL_NANOSECONDS:
        _paused_until = ended + min(_PAUSE_RATIO * stall, _LONGEST_PAUSE)


@functools.cache
def _blas_libraries(with_scipy: bool) -> Any:
    """The BLAS libraries loaded so far. SciPy brings its own, so the search is then made again."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _blas_cores() -> int | None:
    """The usable cores, if BLAS may count on more. A count set by a variable stands."""
    cores = thread_limit()
    if cores >= installed_cores():
        return None
    is_set = any(name in os.environ for name in (*_BLAS_VARIABLES, "OMP_NUM_THREADS"))
    return None if is_set else cores


@contextlib.contextmanager
def blas_threads(order: float) -> Iterator[None]:
    """The BLAS setting for matrices of this order: one thread, or the caller's, within the cores.

    The setting is process-wide in some libraries and per thread in others, and threadpoolctl may
    ignore all threads but one. So it has one owner at a time, who also restores it.
    """
    owner = _blas_owner
    most = 1 if order < _THREADED_ORDER else _blas_cores()
    if most is None or not owner.acquire(blocking=False):
        yield
        return
    try:
        libraries = _blas_libraries("scipy.linalg" in sys.modules)
        if most > 1:  # which must not raise a count that the caller has set lower
            above = [pool["filepath"] for pool in libraries.info() if pool["num_threads"] > most]
            libraries = libraries.select(filepath=above)
        with libraries.limit(limits=most):  # only this form lets other threads set limits again
            yield
    finally:
        owner.release()


def blas_within_cores() -> contextlib.AbstractContextManager[None]:
    """Hold every BLAS to the usable cores: for a command on the plain backend."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    return blas_threads(_THREADED_ORDER)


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
def _setting(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    before = variable.get()
    variable.set(value)
    try:
        yield
    finally:
        variable.set(before)


def serial_kernels() -> contextlib.AbstractContextManager[None]:
    """Keep this thread's kernels to one thread, without loading Numba to say so."""
    return _setting(_is_serial, True)


def cores_for_processes() -> int:
    """The cores that a call may fill with processes. Every limit on its threads holds for them."""
    if _forked or _claimed or _is_serial.get():
        return 1
    cores = min(usable_cores(), thread_limit(), _most_processes.get())
    if "numba" in sys.modules:
        import numba

        return min(cores, numba.get_num_threads())
    wanted = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return min(cores, max(int(wanted), 1)) if wanted.isdecimal() else cores


@contextlib.contextmanager
def at_most(count: int, with_numba: bool = True) -> Iterator[None]:
    """Hold BLAS, and Numba, to ``count`` threads: for a command, which owns the process."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with contextlib.ExitStack() as stack:
        stack.enter_context(_setting(_most_processes, count))
        if with_numba:
            stack.enter_context(_numba_threads(count))
        stack.enter_context(_blas_libraries(True).limit(limits=count))
        yield


@contextlib.contextmanager
def worker_environment() -> Iterator[None]:
    """The environment in which to start a worker process of our own: BLAS on one thread.

    The worker cannot set it in time, since it loads NumPy before it runs any function of ours.
    `multiprocessing` gives it no environment but ours, so that is changed for the moment.
    """
    before = {name: os.environ[name] for name in _BLAS_VARIABLES if name in os.environ}
    try:
        os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
        yield
    finally:
        for name in set(_BLAS_VARIABLES) - set(before):
            os.environ.pop(name, None)
        os.environ.update(before)


def claim_process(threads: int) -> None:
    """Set the threads of a worker that began in the `worker_environment`, before Numba loads."""
    global _claimed
    _claimed = True
    os.environ["NUMBA_NUM_THREADS"] = str(threads)


def is_own_worker() -> bool:
    """Whether `claim_process` has been called."""
    return _claimed


def one_blas_thread() -> contextlib.AbstractContextManager[None]:
    """Hold every BLAS that a design may call to one thread, which fixes its last digits."""
    if not _claimed:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    return blas_threads(0)


@contextlib.contextmanager
def as_one_of_many(with_numba: bool) -> Iterator[None]:
    """One thread for a job that runs beside others, unless ``NUMBA_NUM_THREADS`` gives it more."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_setting(_most_processes, 1))
        if with_numba and "NUMBA_NUM_THREADS" not in os.environ and not _forked:
            stack.enter_context(_numba_threads(1))
        stack.enter_context(one_blas_thread())
        yield


def _after_fork() -> None:
    global _forked, _blas_owner
    _forked = True
    _blas_owner = threading.RLock()  # its holder may be a thread that did not fork


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
