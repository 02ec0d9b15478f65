"""The time and the memory that one piece of work takes, inside a worker."""

import contextlib
import functools
import threading
import time
from collections.abc import Iterator

from .._runtime.machine import peak_resident_bytes, resident_bytes

# Often enough to see every stage of a design whose memory matters.
_SAMPLE_SECONDS = 0.02

_current = threading.local()
_installing = threading.Lock()


class Meter:
    """``seconds`` leaves out compiling and loading kernels; ``peak_bytes`` is the whole process's.

    The system's own peak counts only if it rose, since an earlier case may have set it. Otherwise
    the peak is the largest sample, which a thread takes so that it sees inside long steps too.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.peak_bytes = 0
        self._sampling = threading.Lock()
        self._depth = 0

    def sample(self) -> None:
        """Look at the memory."""
        with self._sampling:
            self.peak_bytes = max(self.peak_bytes, resident_bytes())

    @contextlib.contextmanager
    def _sampled(self) -> Iterator[None]:
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_SAMPLE_SECONDS):
                self.sample()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    def on_compiler(self, change: int) -> None:
        """Stop the clock as this thread enters Numba's compiler (1), and start it again (−1)."""
        self._depth += change
        if self._depth == (change > 0):
            self.seconds += change * time.perf_counter()

    @contextlib.contextmanager
    def running(self, with_numba: bool) -> Iterator[None]:
        """Measure a block."""
        if with_numba:
            with _installing:
                _listen_to_numba()
        self.sample()  # before the clock starts, since it may import psutil
        before = peak_resident_bytes()
        with self._sampled():
            _current.meter = self
            self.seconds -= time.perf_counter()
            try:
                yield
            finally:
                self.seconds += time.perf_counter()
                del _current.meter
        after = peak_resident_bytes()
        if after > before:
            self.peak_bytes = max(self.peak_bytes, after)


def _on_compiler(change: int) -> None:
    if meter := getattr(_current, "meter", None):
        meter.on_compiler(change)


@functools.cache
def _listen_to_numba() -> None:
    from ..kernels.runtime.events import watch_compiler_for_good

    watch_compiler_for_good(lambda: _on_compiler(1), lambda: _on_compiler(-1))
