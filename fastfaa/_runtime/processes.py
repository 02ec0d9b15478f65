"""Worker processes of our own."""

import atexit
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
from collections import deque
from collections.abc import Callable, Generator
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

# An interpreter with Numba's compiler at work.
_WORKER_BYTES = 4e8
# The share of the memory that all workers together may plan to use.
_MEMORY_SHARE = 0.8
# Long enough that a worker is not ended in the middle of sending a result.
_GRACE_SECONDS = 0.5

# Set in a worker once its parent has let it go, so that its job can end at the next step.
stopping = threading.Event()
_spawning = threading.Lock()

T = TypeVar("T")

# How often a caller that only waits says so.
_WAITING_SECONDS = 0.2
# A worker's first job also loads Numba and the kernels, which takes about this long.
_LOADING_SECONDS = 1.0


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


def _watch(parent_pipe: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        parent_pipe.recv()  # nothing is sent: it ends when the parent closes its end, or dies
    stopping.set()
    time.sleep(_GRACE_SECONDS)  # an idle worker, or one that reaches its next step, exits by itself
    os._exit(1)


def begin_worker(threads: int, parent_pipe: Any) -> None:
    """The first call in a `WorkerProcess`. It then lives while the pipe's other end is open."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_process(threads)
    atexit.register(os._exit, 0)  # taking Numba apart would keep the parent waiting for 0.15 s
    threading.Thread(target=_watch, args=[parent_pipe], daemon=True).start()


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


def _attempt(job: Callable[[int], Any], index: int) -> _Outcome:
    result = None
    error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = job(index)
        except Exception as raised:
            error = raised
    return _Outcome(result, error, [warning.message for warning in caught])


def _serve(connection: Any, parent_pipe: Any) -> None:
    """A worker's life. On any fault but the job's own it ends silently, and the caller steps in."""
    begin_worker(1, parent_pipe)
    with contextlib.suppress(BaseException), connection:
        job = connection.recv()
        connection.send("ready")
        while True:
            connection.send(_attempt(job, connection.recv()))


class _Ledger:
    """Which indices are still to do. The caller shares it with one thread for each worker."""

    def __init__(self, indices: range) -> None:
        self.outcomes: queue.SimpleQueue[tuple[int, _Outcome]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._free = deque(indices)
        self._lost: deque[int] = deque()
        self._loading: set[int] = set()

    def take_for_worker(self, is_first: bool) -> int | None:
        """The next index, if one is left."""
        with self._lock:
            if not self._free:
                return None
            if is_first:
                self._loading.add(self._free[0])
            return self._free.popleft()

    def take_for_caller(self, is_quick: bool) -> int | None:
        """The same. A quick job is also taken over from a worker that may still be loading."""
        with self._lock:
            if self._lost:
                return self._lost.popleft()
            if self._free:
                return self._free.popleft()
            return self._loading.pop() if is_quick and self._loading else None

    def settle(self, index: int, outcome: _Outcome | None) -> None:
        """Record a worker's outcome. Without one, the index is left to the caller."""
        with self._lock:
            self._loading.discard(index)
            if outcome is None:
                self._lost.append(index)
            else:
                self.outcomes.put((index, outcome))


class _Worker:
    """A process, and the thread that keeps it supplied while the caller is in a job of its own."""

    def __init__(self, pickled_job: bytes, ledger: _Ledger) -> None:
        self._pickled_job = pickled_job
        self._ledger = ledger
        self._thread = threading.Thread(target=self._supply, daemon=True)

    def start(self, stack: contextlib.ExitStack) -> None:
        """Start both. They end when ``stack`` closes."""
        self._connection, theirs = map(stack.enter_context, multiprocessing.Pipe())
        watched, _ = map(stack.enter_context, multiprocessing.Pipe(duplex=False))
        self._process = WorkerProcess(target=_serve, args=(theirs, watched), daemon=True)
        with theirs, watched:
            self._process.start()
        stack.callback(self._end)
        self._thread.start()

    def is_running(self) -> bool:
        """Whether it is booting or has a job."""
        return self._thread.is_alive()

    def _supply(self) -> None:
        with contextlib.suppress(Exception):  # it has died, or sent what cannot be unpickled
            self._connection.send_bytes(self._pickled_job)
            self._connection.recv()
            index = self._ledger.take_for_worker(is_first=True)
            while index is not None:
                self._run(index)
                index = self._ledger.take_for_worker(is_first=False)
        self._process.kill()

    def _run(self, index: int) -> None:
        outcome = None
        try:
            self._connection.send(index)
            outcome = self._connection.recv()
        finally:
            self._ledger.settle(index, outcome)

    def _end(self) -> None:
        self._process.kill()
        self._process.join()
        if self._thread.is_alive():
            self._thread.join()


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


def _start_workers(
    job: Callable[[int], Any], wanted: int, ledger: _Ledger, stack: contextlib.ExitStack
) -> list[_Worker]:
    """As many as will start. Pickling can raise anything, and the system can refuse a process."""
    workers: list[_Worker] = []
    if wanted:
        with contextlib.suppress(Exception):
            pickled_job = pickle.dumps(job)
            for _ in range(wanted):
                worker = _Worker(pickled_job, ledger)
                worker.start(stack)
                workers.append(worker)
    return workers


def _run_here(here: Callable[[int], T], index: int, workers: list[_Worker]) -> T:
    """BLAS is on one thread even with no workers, so that no digit depends on who ran a job."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if any(worker.is_running() for worker in workers):
            stack.enter_context(serial_kernels())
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
    result: for index 0 at once, and then for any index that no worker has. Each call needs
    ``bytes_each``. While the caller only waits, it calls ``waiting`` with the number of results
    so far. A job's warnings and exception reach the caller between its own jobs.

    The workers end with the iterator, so use `contextlib.closing` if the loop can be left early.
    """
    if count <= 1:
        yield from ((index, here(index)) for index in range(count))
        return
    ledger = _Ledger(range(1, count))
    unfinished = set(range(count))
    with contextlib.ExitStack() as stack:
        workers = _start_workers(job, worker_count(count, bytes_each), ledger, stack)
        index: int | None = 0
        is_quick = False
        while unfinished:
            if index is None:
                with contextlib.suppress(queue.Empty):
                    index, outcome = ledger.outcomes.get(timeout=_WAITING_SECONDS)
                if index is None:
                    waiting(count - len(unfinished))
                elif index in unfinished:
                    unfinished.remove(index)
                    yield index, outcome.replay()
            elif index in unfinished:
                began = time.perf_counter()
                result = _run_here(here, index, workers)
                is_quick = time.perf_counter() - began < _LOADING_SECONDS
                unfinished.remove(index)
                yield index, result
            index = ledger.take_for_caller(is_quick) if ledger.outcomes.empty() else None
