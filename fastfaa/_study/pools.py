"""Where jobs run: in processes on this machine, or on an executor that the caller brings."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing.context import SpawnContext
from typing import Any, Protocol

from .._runtime.machine import usable_cores
from .._runtime.processes import WorkerProcess, begin_worker, processes_in_memory
from .identity import identity

# The limit of `ProcessPoolExecutor` on Windows.
_MOST_ON_WINDOWS = 61
# For an executor that does not tell. Too many costs a few kilobytes each; too few, idle workers.
_ASSUMED_WORKERS = 64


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


class _Context(SpawnContext):
    Process = WorkerProcess


class Local:
    """Worker processes of our own. By default, as many as cores, cases and memory allow."""

    def __init__(self, wanted: int | None, cases: int, largest_bytes: float) -> None:
        cores = usable_cores()
        room = processes_in_memory(largest_bytes)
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
            self._executor = ProcessPoolExecutor(self._workers, _Context(), begin_worker, arguments)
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
