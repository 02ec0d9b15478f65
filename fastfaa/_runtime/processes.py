"""Worker processes on this machine: the pool, and jobs that the caller shares with one.

A design is many short kernel calls from Python, so threads would contend for the GIL.

The pool is neither `concurrent.futures.ProcessPoolExecutor` nor loky's, whose workers share one
pipe and its locks. Those wait for ever on a worker that is killed while it sends a result, and
warn of leaked semaphores after a parent that is killed.
"""

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
import types
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.context import SpawnProcess
from typing import Any, NamedTuple, TypeVar

from .machine import memory_limit
from .threads import (
    claim_process,
    cores_for_processes,
    one_blas_thread,
    serial_kernels,
    worker_environment,
)

T = TypeVar("T")

# An interpreter with Numba's compiler at work.
_WORKER_BYTES = 4e8
# The share of the memory that all workers together may plan to use.
_MEMORY_SHARE = 0.8
# How often a caller that only waits says so.
_WAITING_SECONDS = 0.2
# A worker's first job also loads Numba and the kernels, which takes about this long.
_LOADING_SECONDS = 1.0

_spawning = threading.Lock()
# In a worker of `on_all_cores`: the job, which is sent once and may keep tables between its calls.
_job: Callable[[int], Any]


def processes_in_memory(bytes_each: float) -> int:
    """How many processes the memory holds, if the job of each needs so many bytes."""
    return int(_MEMORY_SHARE * memory_limit() / (bytes_each + _WORKER_BYTES))


class WorkerProcess(SpawnProcess):
    """Spawned, as GNU OpenMP does not survive a fork, but without running the caller's script."""

    def start(self) -> None:
        """Return at once, while the process boots."""
        # A spawned child imports the parent's main module, which would start workers of its own
        # in any script without a __main__ guard. Our jobs need nothing from that module.
        with _spawning, contextlib.ExitStack() as stack:
            stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = types.ModuleType("__main__")
            stack.enter_context(worker_environment())
            if hasattr(signal, "pthread_sigmask"):  # the child inherits it: Ctrl-C is the parent's
                resource_tracker.ensure_running()  # whose own start would lift the mask
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()


def _end_with(parent: Any) -> None:
    parent.join()
    os._exit(1)


def _serve(connection: Any, threads: int) -> None:
    """A worker's life. On any fault it ends silently, and its parent decides what follows."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_process(threads)
    threading.Thread(target=_end_with, args=[multiprocessing.parent_process()], daemon=True).start()
    with contextlib.suppress(BaseException), connection:
        while True:
            call = connection.recv()
            connection.send(call())


def _ask(connection: Any, pickled_call: bytes) -> Any:
    connection.send_bytes(pickled_call)
    return connection.recv()


class ProcessPool:
    """Up to ``size`` workers of so many ``threads``, which each call ``set_up`` as they boot.

    A call must catch its own errors. If it raises, or its worker dies, its future has a
    `BrokenExecutor`, and the other workers go on. A call waits here until a worker is free for it,
    and can be cancelled until then.

    Attributes:
        first_calls: The futures that were the first of their workers.
    """

    def __init__(self, size: int, threads: int, set_up: Callable[[], object] = int) -> None:
        self.size = size
        self.first_calls: set[Future[Any]] = set()
        self._threads = threads
        self._set_up = pickle.dumps(set_up)
        self._waiting: queue.SimpleQueue[tuple[Future[Any], bytes] | None] = queue.SimpleQueue()
        self._workers: list[tuple[WorkerProcess, threading.Thread]] = []
        self._lost: list[Exception] = []
        self._pipes = contextlib.ExitStack()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        """Queue a call, and start one more worker if there is room for it."""
        future: Future[T] = Future()
        try:
            pickled_call = pickle.dumps(call)
        except Exception as error:  # pickling can raise anything
            future.set_exception(error)
            return future
        if len(self._workers) < self.size:
            try:
                self._add_worker()
            except OSError:  # the system allows no more processes
                if not self._workers:
                    raise
                self.size = len(self._workers)
        self._waiting.put((future, pickled_call))
        return future

    def _add_worker(self) -> None:
        """A process, and the thread that keeps it supplied while the caller is busy."""
        ours, theirs = map(self._pipes.enter_context, multiprocessing.Pipe())
        process = WorkerProcess(target=_serve, args=(theirs, self._threads), daemon=True)
        with theirs:
            process.start()
        thread = threading.Thread(target=self._supply, args=[ours], daemon=True)
        thread.start()
        self._workers.append((process, thread))

    def _calls(self) -> Iterator[tuple[Future[Any], bytes]]:
        for future, pickled_call in iter(self._waiting.get, None):
            if future.set_running_or_notify_cancel():
                yield future, pickled_call

    def _supply(self, connection: Any) -> None:
        future = None
        try:
            _ask(connection, self._set_up)
            for number, (future, pickled_call) in enumerate(self._calls()):
                if number == 0:
                    self.first_calls.add(future)
                future.set_result(_ask(connection, pickled_call))
        except Exception as error:  # it has died, or sent what cannot be unpickled
            self._lost.append(error)
            broken = BrokenExecutor("a worker process has died")
            if future:
                future.set_exception(broken)
            if len(self._lost) >= len(self._workers):  # no other will take what is waiting
                for future, _ in self._calls():
                    future.set_exception(broken)

    def close(self) -> None:
        """End every worker at once, and with it every future. A later call starts new workers."""
        for process, _ in self._workers:
            process.kill()
            self._waiting.put(None)
        for process, thread in self._workers:
            process.join()
            thread.join()
        self._pipes.close()
        self._waiting = queue.SimpleQueue()
        self._workers.clear()
        self._lost.clear()


class _Outcome(NamedTuple):
    """What a job did in a worker."""

    result: Any
    error: Exception | None
    warned: list[Warning | str]

    def replay(self) -> Any:
        """Warn, and raise or return, as the job did."""
        for warning in self.warned:
            warnings.warn(warning, stacklevel=1)
        if self.error is not None:
            raise self.error
        return self.result


def _keep_job(job: Callable[[int], Any]) -> None:
    global _job
    _job = job


def _run_job(index: int) -> _Outcome:
    result = None
    error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = _job(index)
        except Exception as raised:
            error = raised
    return _Outcome(result, error, [warning.message for warning in caught])


def _may_have_children() -> bool:
    """A daemon may not, a frozen program would run itself again, and Dask has filled the cores."""
    if multiprocessing.current_process().daemon or getattr(sys, "frozen", False):
        return False
    if "distributed" in sys.modules:
        with contextlib.suppress(ValueError):
            sys.modules["distributed"].get_worker()
            return False
    return True


def worker_count(count: int, bytes_each: float) -> int:
    """How many workers may join the caller, for so many jobs."""
    if count < 2 or not _may_have_children():
        return 0
    return max(min(count, cores_for_processes(), processes_in_memory(bytes_each)) - 1, 0)


def _for_the_caller(left: dict[int, Future[Any]], loading: set[Future[Any]]) -> int | None:
    """An index that no worker has begun, or that one has lost; or else one that is loading."""
    for index, future in left.items():
        if future.cancel() or (future.done() and future.exception()):
            return index
    return next((k for k, future in left.items() if future in loading and future.running()), None)


def _run_here(here: Callable[[int], T], index: int, is_beside_workers: bool) -> T:
    """BLAS is on one thread even with no workers, so that no digit depends on who ran a job."""
    with one_blas_thread(), serial_kernels() if is_beside_workers else contextlib.nullcontext():
        return here(index)


def on_all_cores(
    job: Callable[[int], T],
    count: int,
    here: Callable[[int], T],
    bytes_each: float,
    waiting: Callable[[int], None],
) -> Generator[tuple[int, T], None, None]:
    """Yield (index, result) once for each index in ``range(count)``, in any order.

    Workers call ``job``, which is pickled. The caller calls ``here``, which must give the same
    result: for index 0 at once, and then for any index that no worker has. Workers only ever save
    time: whatever they cannot do, the caller does. Each call needs ``bytes_each``.

    While the caller only waits, it calls ``waiting`` with the number of results so far. A job's
    warnings and exception reach the caller between its own jobs.

    The workers end with the iterator, so use `contextlib.closing` if the loop can be left early.
    """
    if count <= 1:
        yield from ((index, here(index)) for index in range(count))
        return
    left: dict[int, Future[Any]] = {index: Future() for index in range(count)}
    submitted = []
    first_calls: set[Future[Any]] = set()
    with contextlib.ExitStack() as stack:
        if size := worker_count(count, bytes_each):
            with contextlib.suppress(Exception):  # the job has no pickle, or no process starts
                pool = ProcessPool(size, 1, partial(_keep_job, job))
                stack.callback(pool.close)
                first_calls = pool.first_calls
                for k in range(1, count):
                    left[k] = pool.submit(partial(_run_job, k))
                    submitted.append(left[k])
        is_quick = False
        while left:
            for k in [k for k, future in left.items() if future.done() and not future.exception()]:
                yield k, left.pop(k).result().replay()
            # A quick job is also taken over from a worker that may still be loading.
            index = _for_the_caller(left, first_calls if is_quick else set())
            if index is not None:
                del left[index]
                began = time.perf_counter()
                result = _run_here(here, index, not all(future.done() for future in submitted))
                is_quick = time.perf_counter() - began < _LOADING_SECONDS
                yield index, result
            elif left and not wait(left.values(), _WAITING_SECONDS, FIRST_COMPLETED).done:
                waiting(count - len(left))
