"""Feed jobs to a pool, a few at a time, and try again when a worker is lost."""

import queue
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from typing import Any

from .pools import Pool
from .work import Failure

# Jobs handed out for each worker: one to run, and two that keep it busy while a result is stored.
_AHEAD = 3
# The longest wait between two looks at Ctrl-C and the progress.
_POLL_SECONDS = 0.1
# A job that takes down a whole pool this often has done so twice with no other job beside it.
_BREAKS = 3
# Dask has itself moved a job to other workers before it reports an error.
_ERRORS = 2
_DIED = "its worker process died, also when it ran alone; it may have run out of memory"
_KILLED = "every Dask worker that ran it died; they may have run out of memory"


@dataclass
class Job:
    """A call for a worker, and what takes its result here and gives the jobs that waited for it."""

    call: Callable[[], Any]
    finish: Callable[[Any], Iterable["Job"]]
    tries: int = 0


class _Dispatcher:
    def __init__(self, jobs: Iterable[Job], pool: Pool) -> None:
        self._pool = pool
        self._sources = deque([iter(jobs)])
        self.running: dict[Future[Any], Job] = {}
        self.ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        # The jobs that were out when the pool broke. Each runs alone, to find the one at fault.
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
        self.running[future] = job
        future.add_done_callback(self.ended.put)

    def fill(self) -> None:
        """Hand out as many jobs as may be out now."""
        if self.running and (self._broken or self._alone):
            return
        if self._broken:
            self._pool.mend(self._broken)
        self._broken = None
        self._alone = bool(self._suspects)
        if self._alone:
            return self._submit(self._suspects.popleft())
        while self._sources and len(self.running) < _AHEAD * max(self._pool.workers(), 1):
            if job := next(self._sources[0], None):
                self._submit(job)
            else:
                self._sources.popleft()

    def _follow_with(self, jobs: Iterable[Job]) -> None:
        # Ahead of new work, so that the number of open sources stays within that of running jobs.
        self._sources.appendleft(iter(jobs))

    def settle(self, future: Future[Any]) -> None:
        """Take a job's result, or decide what becomes of it."""
        job = self.running.pop(future)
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

    def arrived(self) -> Iterator[Future[Any]]:
        """The jobs that have ended, after a short wait for the first."""
        try:
            yield self.ended.get(timeout=_POLL_SECONDS)
            while True:
                yield self.ended.get_nowait()
        except queue.Empty:
            return


def dispatch(jobs: Iterable[Job], pool: Pool, tick: Callable[[], None]) -> None:
    """Run the jobs, and those that follow from them. ``tick`` may raise, to stop."""
    dispatcher = _Dispatcher(jobs, pool)
    try:
        dispatcher.fill()
        while dispatcher.running:
            for future in dispatcher.arrived():
                dispatcher.settle(future)
            tick()
            dispatcher.fill()
    except KeyboardInterrupt:
        for future in [future for future in dispatcher.running if future.done()]:
            dispatcher.settle(future)
        raise
    finally:
        for future in dispatcher.running:
            future.cancel()
