"""A Dask cluster as a pool, and the connection to it. Dask is imported only here."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, InvalidStateError, wait
from typing import Any

from .envelope import checked, envelope
from .identity import identity
from .pools import Borrowed

MISSING = "--scheduler needs Dask, the 'dask' extra of fastfaa: pip install 'dask[distributed]'"
# How often the scheduler is asked for its workers, and the longest wait for it.
_RECOUNT_SECONDS = 1.0
# The longest wait for all workers to say which fastfaa they have. They may have to import it.
_SURVEY_SECONDS = 10.0
# Workers named in one message.
_MOST_NAMED = 3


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


class _Submitter:
    """Stands in for Dask's own executor, whose futures never end if fetching a result fails."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        client = self._client
        task = self._client.submit(call, pure=False)
        future = _in_the_background(client, lambda: client.gather(task, asynchronous=True))
        future.add_done_callback(lambda _: task.release())
        return future


class Cluster(Borrowed):
    """A Dask client, or the executor of one. Its workers can come and go, and be none."""

    def __init__(self, client: Any, executor: Any, workers: int | None) -> None:
        super().__init__(_Submitter(client) if executor is client else executor, workers)
        self._client = client
        self._recount = float("inf") if workers else 0.0
        self._count: Future[Any] | None = None

    def workers(self) -> int:
        """See `Pool`. It never waits long, since a scheduler can fall silent."""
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

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """See `Pool`. Each job checks its worker, since one can join at any time."""
        return super().submit(checked(call))

    def _other_workers(self, error: ImportError) -> str:
        client = self._client
        survey = _in_the_background(
            client, lambda: client.run(envelope(identity), on_error="return")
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


def pool_of(executor: Any, workers: int | None) -> Borrowed:
    """The pool for an executor or a client that the caller has brought."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads") and hasattr(client, "gather"):
        return Cluster(client, executor, workers)
    return Borrowed(executor, workers)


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
        raise ValueError(MISSING) from None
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
