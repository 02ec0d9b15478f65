"""The terminal side of a long run: notices, progress and Ctrl-C."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any

from .._progress import Progress

# Exit statuses.
INCOMPLETE, INTERRUPTED = 3, 130
# Launchers pass a Ctrl-C on to a process that already had it. Within this time it is the same one.
_ECHO_SECONDS = 0.25


def on_a_terminal() -> bool:
    """Whether standard error can show a line that is redrawn."""
    return sys.stderr is not None and sys.stderr.isatty()


class Console:
    """Speaks on standard error, and turns Ctrl-C into a stop at the next step.

    Python raises KeyboardInterrupt wherever it happens to be, and Numba's compiler can swallow it.
    So the first Ctrl-C only sets a flag, which `tick` acts on. A second one exits at once.
    """

    def __init__(self) -> None:
        self._progress = Progress(on_a_terminal())
        self._stop_wanted = False
        self._interrupted_at: float | None = None
        self._compiling = False

    def say(self, message: object) -> None:
        """Print one line."""
        self._progress.wipe()
        print("fastfaa:", " ".join(str(message).splitlines()), file=sys.stderr, flush=True)

    def tick(self, stage: str, done: int, total: int, note: str = "") -> None:
        """The `Tick` for the work."""
        self._stop_if_wanted()
        self._progress(stage, done, total, note)

    def _stop_if_wanted(self) -> None:
        if self._stop_wanted:
            self._stop_wanted = False  # what follows is saving, which must not be cut short
            raise KeyboardInterrupt

    def _on_interrupt(self, *_: object) -> None:
        if self._interrupted_at is None:
            self._interrupted_at, self._stop_wanted = time.monotonic(), True
            # Not print: the signal may have arrived in the middle of one.
            os.write(2, b"\nfastfaa: stopping; Ctrl-C again quits without saving\n")
        elif time.monotonic() - self._interrupted_at > _ECHO_SECONDS:
            raise SystemExit(INTERRUPTED)

    def _on_compile(self) -> None:
        self._stop_if_wanted()
        if not self._compiling:
            self._compiling = True
            self.say("compiling kernels, which can take 20 seconds; later runs reuse them")

    def thread_count(self, wanted: int | None, backend: str) -> int:
        """The value of ``--threads``, or all that there are if it is missing or more."""
        most = os.cpu_count() or 1
        if backend == "numba":
            import numba

            most = numba.config.NUMBA_NUM_THREADS
        if wanted and wanted > most:
            self.say(f"--threads {wanted} is more than there are; using {most}")
        return min(wanted or most, most)

    def wipe(self) -> None:
        """Clear the progress line."""
        self._progress.wipe()

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        """Take over Ctrl-C and the display of warnings."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._progress)
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("always", category=UserWarning, module="fastfaa")
            warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}")
            if threading.current_thread() is threading.main_thread():
                previous = signal.signal(signal.SIGINT, self._on_interrupt)
                stack.callback(signal.signal, signal.SIGINT, previous)
            yield

    def watching_compiler(self) -> contextlib.AbstractContextManager[Any]:
        """Say so, once, if Numba has to compile. Loading from its cache raises no such event."""
        from numba.core import event

        on_compile = self._on_compile

        class Listener(event.Listener):
            def on_start(self, _: object) -> None:
                on_compile()

            def on_end(self, _: object) -> None:
                """Required by the base class."""

        return event.install_listener("numba:compile", Listener())
