"""The CPU time of repeated calls, by kernel, and the part of it that other threads take."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..kernel_times import timing_kernels
from .rules import WHOLE

# Other threads have worked if they have this much CPU time.
_THREADED_SECONDS = 0.001
# Sampling then goes on this many times as long, to see small kernels.
_LONGER_IF_THREADED = 6
# A commit that needs more than this to catch up is so slow that its time is the finding.
_CATCH_UP_SECONDS = 10


def _clocks() -> np.ndarray:
    """The CPU seconds of the whole process, and of this thread."""
    return np.array([time.process_time(), time.thread_time()])


class CpuTimes:
    """Sums over the calls made so far. A busy machine stretches elapsed time, but not these."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call
        self._sums: defaultdict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        self.calls = 0

    def watching_kernels(self) -> AbstractContextManager[object]:
        """Within this, a `call` adds to the sums of its kernels too."""
        return timing_kernels(_clocks, self._sums)

    def call(self) -> Any:
        """Make one call, and return its result."""
        start = _clocks()
        result = self._call()
        self._sums[WHOLE] += _clocks() - start
        self.calls += 1
        return result

    def _call_until(self, is_enough: Callable[[], bool]) -> None:
        with self.watching_kernels():
            while not is_enough():
                self.call()

    def sample(self, seconds: float) -> None:
        """Go on until the calls have taken this CPU time, or longer if they use threads."""
        self._call_until(lambda: self._total() >= seconds)
        total, own = self._sums[WHOLE]
        if total - own >= _THREADED_SECONDS:
            self._call_until(lambda: self._total() >= _LONGER_IF_THREADED * seconds)

    def catch_up(self, calls: int) -> None:
        """Go on until there have been as many calls as another commit has made."""
        self._call_until(lambda: self.calls >= calls or self._total() >= _CATCH_UP_SECONDS)

    def seconds(self) -> dict[str, float]:
        """On all threads together, by kernel."""
        return {name: total for name, (total, _) in self._sums.items()}

    def threaded(self) -> dict[str, float]:
        """The other threads' share, by kernel."""
        sums = self._sums.items()
        return {name: max(1 - own / total, 0.0) for name, (total, own) in sums if total > 0}

    def _total(self) -> float:
        return self._sums[WHOLE][0]
