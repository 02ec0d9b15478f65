"""Where a study's jobs run, and how they are fed to it.

A `Pool` is processes on this machine, the caller's own executor, or a Dask cluster. A `Dispatcher`
keeps a few jobs out on it, and tries again when a worker is lost. Dask is imported only here.
"""

import asyncio
import contextlib
import logging
import pickle
import queue
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, InvalidStateError, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._runtime.machine import usable_cores
from .._runtime.processes import ProcessPool, processes_in_memory
from .identity import identity
from .work import Failure

# For an executor that does not tell. Too many costs a few kilobytes each; too few, idle workers.
_ASSUMED_WORKERS = 64

_NO_DASK = "--scheduler needs Dask, the 'dask' extra of fastfaa: pip install 'dask[distributed]'"
# How often the scheduler is asked for its workers, and the longest wait for it.
_RECOUNT_SECONDS = 1.0
# The longest wait for all workers to say which fastfaa they have. They may have to import it.
_SURVEY_SECONDS = 10.0
# Workers named in one message.
_MOST_NAMED = 3

# Jobs handed out for each worker: one to run, and two that keep it busy while a result is stored.
_AHEAD = 3
# The longest wait between two looks at Ctrl-C and the progress.
_POLL_SECONDS = 0.1
# A job that has lost its worker this often has done so twice with no other job beside it.
_BREAKS = 3
# Dask has itself moved a job to other workers before it reports an error.
_ERRORS = 2
_DIED = "its worker process died, also when it ran alone; it may have run out of memory"
_KILLED = "every Dask worker that ran it died; they may have run out of memory"


class LocalPool(ProcessPool):
    """Worker processes of our own. By default, as many as cores, cases and memory allow."""

    def __init__(self, wanted: int | None, cases: int, largest_bytes: float) -> None:
        cores = usable_cores()
        size = wanted or min(cores, processes_in_memory(largest_bytes))
        size = max(min(size, cases), 1)
        super().__init__(size, threads=1 if wanted else max(cores // size, 1))

    def workers(self) -> int:
        """How many jobs can run at once."""
        return self.size

    def mend(self, error: BrokenExecutor | ImportError) -> None:
        """Make the pool usable after this error: the next job starts new processes."""
        self.close()


class ExecutorPool:
    """The caller's executor, which stays open."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._executor = executor
        self._workers = workers or getattr(executor, "_max_workers", _ASSUMED_WORKERS)

    def workers(self) -> int:
        """How many jobs can run at once. It is asked ten times a second, and may raise."""
        return self._workers

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """Start a job."""
        try:
            return self._start(call)
        except Exception as error:
            raise BrokenExecutor(str(error)) from error

    def _start(self, call: Callable[[], Any]) -> Future[Any]:
        return self._executor.submit(call)

    def mend(self, error: BrokenExecutor | ImportError) -> None:
        """Raise, since only its owner can make it usable again."""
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


Pool = LocalPool | ExecutorPool


class _CalledOnLoad:
    """Unpickles as the result of the call."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._call = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def as_bytes(function: Callable[..., Any], *args: Any) -> Callable[[], Any]:
    """The call, in a form that any Python can receive.

    Dask would unpickle a job on its scheduler, and on a worker as part of a message. With another
    fastfaa there, that fails before any check of ours can run. This form names only `pickle.loads`,
    so whatever fails inside it comes back as the job's own error.
    """
    return partial(pickle.loads, pickle.dumps(_CalledOnLoad(function, *args)))


def run_if_same(expected: str, pickled_call: bytes) -> Any:
    """On a worker. Other commits call it by name, and expect an ImportError if it has moved."""
    if identity() != expected:
        raise ImportError(f"it has {identity()}")
    return pickle.loads(pickled_call)()


def on_same_sources(call: Callable[[], Any]) -> Callable[[], Any]:
    """A job that raises ImportError on a worker with other sources, an older fastfaa, or none."""
    return as_bytes(run_if_same, identity(), pickle.dumps(call))


def _in_the_background(client: Any, request: Callable[[], Awaitable[Any]]) -> Future[Any]:
    """A future that always ends. Cancelling it spares the request, or Dask would log errors."""
    future: Future[Any] = Future()

    async def ask() -> None:
        with contextlib.suppress(InvalidStateError):
            try:
                answer = await request()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(answer)

    asyncio.run_coroutine_threadsafe(ask(), client.loop.asyncio_loop)
    return future


class DaskPool(ExecutorPool):
    """A Dask client, or the executor of one. Its workers can come and go, and be none."""

    def __init__(self, client: Any, executor: Any, workers: int | None) -> None:
        super().__init__(executor, workers)
        self._client = client
        self._recount = float("inf") if workers else 0.0
        self._count: Future[Any] | None = None

    def workers(self) -> int:
        """It never waits long, since a scheduler can fall silent."""
        client = self._client
        if client.status != "running":  # jobs would wait for it for ever
            self.mend(BrokenExecutor("the connection to the Dask scheduler is closed or lost"))
        if self._count is None and time.monotonic() >= self._recount:
            self._count = _in_the_background(client, lambda: client.nthreads(asynchronous=True))
            wait([self._count], 0 if self._recount else _RECOUNT_SECONDS)
        if self._count and self._count.done():
            if not self._count.exception():  # else the status tells, at the next call
                self._workers = sum(self._count.result().values())
            self._count = None
            self._recount = time.monotonic() + _RECOUNT_SECONDS
        return self._workers

    def _start(self, call: Callable[[], Any]) -> Future[Any]:
        job = on_same_sources(call)  # each checks its worker, since one can join at any time
        client = self._client
        if self._executor is not client:
            return self._executor.submit(job)
        # Not by Dask's own executor, whose futures never end if fetching a result fails.
        task = client.submit(job, pure=False)
        future = _in_the_background(client, lambda: client.gather(task, asynchronous=True))
        future.add_done_callback(lambda _: task.release())
        return future

    def _other_workers(self, error: ImportError) -> str:
        client = self._client
        survey = _in_the_background(
            client, lambda: client.run(as_bytes(identity), on_error="return")
        )
        wait([survey], _SURVEY_SECONDS)
        answers = survey.result() if survey.done() and not survey.exception() else {}
        others = [
            f"worker {address} has {answer if isinstance(answer, str) else 'an older one or none'}"
            for address, answer in sorted(answers.items())
            if answer != identity()
        ]
        if len(others) > _MOST_NAMED:
            others[_MOST_NAMED:] = [f"and so on for {len(others) - _MOST_NAMED:,} more"]
        return ", ".join(others) or super()._other_workers(error)


def pool_of(executor: Any, workers: int | None) -> ExecutorPool:
    """The pool for an executor or a client that the caller has brought."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads") and hasattr(client, "gather"):
        return DaskPool(client, executor, workers)
    return ExecutorPool(executor, workers)


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at ``address``, or None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():  # as from an unset variable; Dask would look elsewhere
        raise ValueError("--scheduler is empty; give an address such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(_NO_DASK) from None
    with contextlib.ExitStack() as stack:
        # Dask logs pages of tracebacks about a lost connection, which the command puts in one line.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        try:
            client = Client(address.strip(), set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # a silent scheduler lets the wait run out
                client.close(timeout=_RECOUNT_SECONDS)


@dataclass
class Job:
    """A call for a worker, and what takes its result here and gives the jobs that waited for it."""

    call: Callable[[], Any]
    finish: Callable[[Any], Iterable["Job"]]
    tries: int = 0


class Dispatcher:
    """Feeds jobs to a pool."""

    def __init__(self, jobs: Iterable[Job], pool: Pool) -> None:
        self._pool = pool
        self._sources = deque([iter(jobs)])
        self._running: dict[Future[Any], Job] = {}
        # Not a SimpleQueue, which waits for ever if a signal's handler runs past the timeout.
        self._ended: queue.Queue[Future[Any]] = queue.Queue()
        # The jobs that lost their workers. Each runs alone, to see whether it is itself at fault.
        self._suspects: deque[Job] = deque()
        self._broken: BrokenExecutor | ImportError | None = None
        self._alone = False

    def _submit(self, job: Job) -> None:
        job.tries += 1
        try:
            future = self._pool.submit(job.call)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._running[future] = job
        future.add_done_callback(self._ended.put)

    def _fill(self) -> None:
        """Hand out as many jobs as may be out now."""
        if self._running and (self._broken or self._alone):
            return
        if self._broken:
            self._pool.mend(self._broken)
        self._broken = None
        self._alone = bool(self._suspects)
        if self._alone:
            return self._submit(self._suspects.popleft())
        while self._sources and len(self._running) < _AHEAD * max(self._pool.workers(), 1):
            if job := next(self._sources[0], None):
                self._submit(job)
            else:
                self._sources.popleft()

    def _follow_with(self, jobs: Iterable[Job]) -> None:
        # Ahead of new work, so that the number of open sources stays within that of running jobs.
        self._sources.appendleft(iter(jobs))

    def _settle(self, future: Future[Any]) -> None:
        """Take a job's result, or decide what becomes of it."""
        job = self._running.pop(future)
        error = BrokenExecutor("it cancelled a job") if future.cancelled() else future.exception()
        if error is None:
            self._follow_with(job.finish(future.result()))
        elif isinstance(error, BrokenExecutor | ImportError):  # the latter could not load our code
            self._broken = error
            if job.tries < _BREAKS:
                self._suspects.append(job)
            else:
                self._follow_with(job.finish(Failure(_DIED)))
        else:
            killed = type(error).__name__ == "KilledWorker"  # Dask's, which need not be installed
            failure = Failure(_KILLED) if killed else Failure.of(error)
            self._follow_with([job] if job.tries < _ERRORS else job.finish(failure))

    def run(self, tick: Callable[[], None]) -> None:
        """Run the jobs, and those that follow from them. ``tick`` may raise, to stop."""
        try:
            self._fill()
            while self._running:
                with contextlib.suppress(queue.Empty):
                    self._settle(self._ended.get(timeout=_POLL_SECONDS))
                while not self._ended.empty():
                    self._settle(self._ended.get())
                tick()
                self._fill()
        except KeyboardInterrupt:
            for future in [future for future in self._running if future.done()]:
                self._settle(future)
            raise
        finally:
            for future in self._running:
                future.cancel()
