"""Where jobs run: in processes on this machine, or on an executor that the caller brings."""

import atexit
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, Protocol

from .._common.machine import memory_limit, usable_cores
from .._common.threads import claim_process, worker_environment
from .identity import identity
from .work import stopping

# An interpreter with Numba's compiler at work.
_WORKER_BYTES = 4e8
# The share of the memory that all workers together may plan to use.
_MEMORY_SHARE = 0.8
# The limit of `ProcessPoolExecutor` on Windows.
_MOST_ON_WINDOWS = 61
# For an executor that does not tell. Too many costs a few kilobytes each; too few, idle workers.
_ASSUMED_WORKERS = 64
# Long enough that a worker is not ended in the middle of sending a result.
_GRACE_SECONDS = 0.5


class Pool(Protocol):
    """What `dispatch` needs of an executor."""

    def workers(self) -> int:
        """How many jobs can run at once. It is asked ten times a second, and may raise."""

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """Start a job."""

    def mend(self, error: BrokenExecutor | ImportError) -> None:
        """Make the pool usable after this error, or raise."""

    def close(self) -> None:
        """Give up whatever is still running."""


_spawning = threading.Lock()


class _Worker(SpawnProcess):
    """Spawned, as GNU OpenMP does not survive a fork, but without running the caller's script."""

    def start(self) -> None:
        # A spawned child imports the parent's main module, which would start a study of its own
        # in any script without a __main__ guard. Our jobs need nothing from that module.
        with _spawning, contextlib.ExitStack() as stack:
            stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = types.ModuleType("__main__")
            stack.enter_context(worker_environment())
            if hasattr(signal, "pthread_sigmask"):  # the child inherits it: Ctrl-C is the parent's
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()


class _Context(SpawnContext):
    Process = _Worker


def _watch(parent_pipe: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        parent_pipe.recv()  # nothing is sent: it ends when the parent closes its end, or dies
    stopping.set()
    time.sleep(_GRACE_SECONDS)  # an idle worker, or one that reaches its next step, exits by itself
    os._exit(1)


def _begin_worker(threads: int, parent_pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_process(threads)
    atexit.register(os._exit, 0)  # taking Numba apart would keep the parent waiting for 0.15 s
    threading.Thread(target=_watch, args=[parent_pipe], daemon=True).start()


class Local:
    """Worker processes of our own. By default, as many as cores, cases and memory allow."""

    def __init__(self, wanted: int | None, cases: int, largest_bytes: float) -> None:
        cores = usable_cores()
        room = int(_MEMORY_SHARE * memory_limit() / (largest_bytes + _WORKER_BYTES))
        most = _MOST_ON_WINDOWS if sys.platform == "win32" else cases
        self._workers = max(min(wanted or min(cores, room), cases, most), 1)
        self._threads = 1 if wanted else max(cores // self._workers, 1)
        self._executor: ProcessPoolExecutor | None = None

    def workers(self) -> int:
        """See `Pool`."""
        return self._workers

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """See `Pool`."""
        if self._executor is None:
            self._parent_pipe = multiprocessing.Pipe(duplex=False)
            arguments = (self._threads, self._parent_pipe[0])
            self._executor = ProcessPoolExecutor(
                self._workers, _Context(), _begin_worker, arguments
            )
        return self._executor.submit(call)

    def mend(self, error: BrokenExecutor | ImportError) -> None:
        """See `Pool`. The next job starts new processes."""
        self.close()

    def close(self) -> None:
        """See `Pool`. No worker outlives this call."""
        if self._executor is not None:
            executor = self._executor
            self._executor = None
            self._parent_pipe[1].close()
            executor.shutdown(cancel_futures=True)
            self._parent_pipe[0].close()


class Borrowed:
    """The caller's executor, which stays open."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._executor = executor
        self._workers = workers or getattr(executor, "_max_workers", _ASSUMED_WORKERS)

    def workers(self) -> int:
        """See `Pool`."""
        return self._workers

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """See `Pool`."""
        try:
            return self._executor.submit(call)
        except Exception as error:
            raise BrokenExecutor(str(error)) from error

    def mend(self, error: BrokenExecutor | ImportError) -> None:
        """See `Pool`."""
        if isinstance(error, ImportError):
            cause = (
                f"the study runs on fastfaa {identity()}, and {self._other_workers(error)}; "
                "install the same commit everywhere, and restart what runs another"
            )
        else:
            cause = f"the executor has stopped ({str(error).rstrip('.')})"
        raise BrokenExecutor(
            f"{cause}; the finished cases are kept, and the same study resumes from them"
        ) from error

    def _other_workers(self, error: ImportError) -> str:
        """Who does not run our code, as far as this executor can tell."""
        return f"a worker does not ({error})"

    def close(self) -> None:
        """See `Pool`. `dispatch` has cancelled our jobs, and the rest is the caller's."""
