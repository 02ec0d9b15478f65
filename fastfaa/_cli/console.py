"""The terminal side of a command: notices, progress, Ctrl-C, SIGTERM, and the files it leaves."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .._io.files import Outputs, write_text
from .._methods.backends import uses_numba
from .._plots.canvas import can_draw
from .._runtime.machine import usable_cores
from .._runtime.progress import Countdown, Terminal, can_show_a_bar
from .._runtime.threads import at_most, blas_within_cores, within_cores

# Exit statuses.
BAD_INPUT = 2
INCOMPLETE = 3
INTERRUPTED = 130
TERMINATED = 143
# Launchers pass a Ctrl-C on to a process that already had it. Within this time it is the same one.
_ECHO_SECONDS = 0.25

Save = Callable[[Path], None]


class Terminated(BaseException):
    """SIGTERM, which a scheduler sends at a job's time limit, a little before it kills the job."""


class Console(Terminal):
    """A terminal that turns Ctrl-C into a stop at the next step.

    Python raises KeyboardInterrupt wherever it happens to be, and Numba's compiler can swallow it.
    So the first Ctrl-C only sets a flag, which `tick` acts on. A second one exits at once.
    """

    def __init__(self) -> None:
        super().__init__()
        self.outputs = Outputs()
        self.is_terminated = False
        self._stop_wanted = False
        self._end_wanted = False
        self._ending: type[BaseException] = Terminated
        self._interrupted_at: float | None = None
        self._compiling = False

    def tick(self, stage: str, done: int, total: int, note: str = "") -> None:
        """The `Tick` for the work."""
        self._stop_if_wanted()
        super().tick(stage, done, total, note)

    def _stop_if_wanted(self) -> None:
        if self._end_wanted:
            self._end_wanted = False
            raise self._ending
        if self._stop_wanted:
            self._stop_wanted = False  # what follows is saving, which must not be cut short
            raise KeyboardInterrupt

    def _on_interrupt(self, *_: object) -> None:
        if self._interrupted_at is None:
            self._interrupted_at = time.monotonic()
            self._stop_wanted = True
            # Not print: the signal may have arrived in the middle of one.
            os.write(2, b"\nfastfaa: stopping; Ctrl-C again quits without saving\n")
        elif time.monotonic() - self._interrupted_at > _ECHO_SECONDS:
            raise SystemExit(INTERRUPTED)

    def _on_terminate(self, *_: object) -> None:
        self.is_terminated = True
        self._end_wanted = True

    def _on_compile(self) -> None:
        self._stop_if_wanted()
        if not self._compiling:
            self._compiling = True
            self.say("compiling kernels, which can take half a minute; later runs reuse them")

    def save(self, path: Path, content: str | Save, draw: Save | None) -> list[Path]:
        """Write a result and its picture, which has the same stem, and list where they are."""
        path.parent.mkdir(parents=True, exist_ok=True)
        save = partial(write_text, text=content) if isinstance(content, str) else content
        result = self.outputs.write(path, save)
        picture = result.with_suffix(".png")
        self.outputs.remove(picture)  # it shows the result that has been replaced
        if draw is None or not can_draw(self.say):
            return [result]
        return [result, self.outputs.write(picture, draw)]

    def report_files_in_use(self) -> None:
        """Name the files that other programs have kept from being replaced or removed."""
        for warning in self.outputs.warnings:
            self.say(f"warning: {warning}")
        for error in self.outputs.errors:
            self.say(f"error: {error}")

    def thread_count(self, wanted: int | None, backend: str) -> int:
        """The value of ``--threads``, or all that there are if it is missing or more."""
        most = usable_cores()
        if uses_numba(backend):
            import numba

            most = within_cores(numba.config.NUMBA_NUM_THREADS)
        if wanted and wanted > most:
            self.say(f"--threads {wanted} is more than there are; using {most}")
        return min(wanted or most, most)

    @contextlib.contextmanager
    def showing_warnings(self) -> Iterator[None]:
        """Show each warning as one line."""
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning, module="fastfaa")
            warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}")
            yield

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        """Take over Ctrl-C and the display of warnings."""
        with contextlib.ExitStack() as stack:
            stack.callback(self.wipe)
            stack.enter_context(self.showing_warnings())
            if threading.current_thread() is threading.main_thread():
                previous = signal.signal(signal.SIGINT, self._on_interrupt)
                stack.callback(signal.signal, signal.SIGINT, previous)
            yield

    @contextlib.contextmanager
    def deferring_termination(self, ending: type[BaseException] = Terminated) -> Iterator[None]:
        """Turn SIGTERM into that exception at the next step, unless the caller has a use for it."""
        self._ending = ending
        with contextlib.ExitStack() as stack:
            is_main = threading.current_thread() is threading.main_thread()
            if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
                signal.signal(signal.SIGTERM, self._on_terminate)
                stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
            yield

    @contextlib.contextmanager
    def working(self, threads: int | None, backend: str) -> Iterator[None]:
        """`attached`, for a design in this process on at most so many ``threads``."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.attached())
            if threads:
                count = self.thread_count(threads, backend)
                stack.enter_context(at_most(count, uses_numba(backend)))
            elif not uses_numba(backend):  # the compiled backend sees to it call by call
                stack.enter_context(blas_within_cores())
            if uses_numba(backend):
                stack.enter_context(self.watching_compiler())
            yield

    def countdown(self) -> Countdown:
        """`tick` with the time left. Where no bar can be shown, it says that now and then."""
        return Countdown(self.tick, None if can_show_a_bar() else self.say)

    def watching_compiler(self) -> contextlib.AbstractContextManager[Any]:
        """Say so, once, if Numba has to compile. Loading from its cache raises no such event."""
        from ..kernels.runtime.internals import on_each_compile

        return on_each_compile(self._on_compile)
