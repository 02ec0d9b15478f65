"""The one timer: a call's time and memory, on a machine whose speed drifts.

Calls that are to be compared take turns, so that they meet the same noise.
"""

import contextlib
import functools
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .cases import Case
from .cases.inputs import Call

Key = TypeVar("Key", bound=Hashable)

# Idle BLAS and OpenMP threads spin for about this long, and would slow the next call's threads.
_SETTLE_SECONDS = 0.1
# A call under this length uses no threads worth waiting for.
_BRIEF_SECONDS = 3e-4
# On a busy machine threaded BLAS can be slower than one thread by far more than this.
_FAR_SLOWER = 3
# A call that takes this many times the time allowed is timed once, not three times.
_LONG = 10
# Under this size the cost of the call itself hides the growth.
_FIT_FROM = 100


@functools.cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Hold Numba and BLAS to ``count`` threads, as a user would."""
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        with _blas_libraries().limit(limits=count):
            yield
    finally:
        numba.set_num_threads(before)


def end_pause(for_good: bool = False) -> None:
    """End the pause in which the iterative route keeps to one thread, after a pass has stalled.

    Compiling a kernel or loading it looks like a stall, and the pause outlasts a whole timing.
    Its module differs from commit to commit, and the oldest have none.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith("fastfaa.") and "_paused_until" in vars(module):
            vars(module)["_paused_until"] = 0.0
            if for_good:
                vars(module)["_LONGEST_PAUSE"] = 0.0


def ready(case: Case, size: int) -> Call:
    """A case's call on the compiled path. It has run once, so no timing of it will compile."""
    call = case.build(size, "numba")
    call()
    end_pause()
    return call


def samples(
    call: Call, seconds: float = 0, before: Callable[[], None] = lambda: None
) -> list[float]:
    """The seconds of each call in about this long, and of one at least. ``before`` is not timed."""
    times = []
    stop = time.perf_counter() + seconds
    while True:
        before()
        start = time.perf_counter()
        call()
        end = time.perf_counter()
        times.append(end - start)
        if end >= stop:
            return times


def peak_bytes(call: Call) -> int:
    """The most memory that a call holds at once, its result included."""
    traced = tracemalloc.is_tracing()
    if not traced:
        tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        call()
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not traced:
            tracemalloc.stop()


class TimedCall(NamedTuple):
    """A call, and the most threads that Numba and BLAS may use for it."""

    call: Call
    threads: int


class Timing(NamedTuple):
    """Seconds for one call."""

    best: float
    median: float


def _is_far_slower(
    key: Key, calls: Mapping[Key, TimedCall], times: Mapping[Key, list[float]], seconds: float
) -> bool:
    """Whether a long call has shown that it does far better with another thread count."""
    best = {k: min(times[k]) for k in calls if times[k] and calls[k].call is calls[key].call}
    return key in best and best[key] > max(seconds, _FAR_SLOWER * min(best.values()))


def time_in_turns(
    calls: Mapping[Key, TimedCall],
    seconds: float,
    rounds: int = 3,
    between: Callable[[], None] = lambda: None,
) -> dict[Key, Timing]:
    """Time each call for about ``seconds`` in all, and once a round at least. None may compile."""
    times: dict[Key, list[float]] = {key: [] for key in calls}
    for _ in range(rounds):
        for key, (call, threads) in calls.items():
            if _is_far_slower(key, calls, times, seconds):
                continue
            end_pause()
            with on_threads(threads):
                times[key] += samples(call, seconds / rounds, between)
            if threads > 1 and min(times[key]) > _BRIEF_SECONDS:
                time.sleep(_SETTLE_SECONDS)
    return {key: Timing(min(each), statistics.median(each)) for key, each in times.items()}


def against(
    ours: Call,
    theirs: Call | None,
    threads: int,
    seconds: float,
    rounds: int = 3,
    between: Callable[[], None] = lambda: None,
) -> tuple[Timing, Timing | None]:
    """Time ours on ``threads`` against theirs, which counts at the better of those and one."""
    calls = {0: TimedCall(ours, threads)}
    if theirs:
        calls |= {count: TimedCall(theirs, count) for count in (1, threads)}
    times = time_in_turns(calls, seconds, rounds, between)
    return times.pop(0), Timing(*map(min, zip(*times.values(), strict=True))) if theirs else None


class Point(NamedTuple):
    """One case at one size. The reference is None where it would take too long."""

    size: int
    seconds: float
    median_seconds: float
    reference_seconds: float | None
    reference_median_seconds: float | None
    peak_bytes: int

    @property
    def ratio(self) -> float | None:
        """How many times faster than the reference."""
        return self.reference_seconds and self.reference_seconds / self.seconds


def measure(
    case: Case, size: int, threads: int, seconds: float, between: Callable[[], None] = lambda: None
) -> Point:
    """Time the compiled path on up to ``threads``, and the reference on those and on one."""
    with on_threads(threads):
        call = ready(case, size)
        between()
        fresh = case.build(size, "numba")  # its first call allocates its work space too
        started = time.perf_counter()
        peak = peak_bytes(fresh)
        length = time.perf_counter() - started
        del fresh
    plain = case.build(size, "numpy") if size <= case.reference_up_to else None
    rounds = 1 if plain is None and length > _LONG * seconds else 3
    fast, slow = against(call, plain, threads, seconds, rounds, between)
    best, median = slow or (None, None)
    return Point(size, fast.best, fast.median, best, median, peak)


def exponent(sizes: Sequence[int], seconds: Sequence[float]) -> float | None:
    """The least-squares p in time ∝ size^p, or None with fewer than two sizes from 100 up."""
    kept = [(n, t) for n, t in zip(sizes, seconds, strict=True) if n >= _FIT_FROM]
    if len(kept) < 2:
        return None
    x, y = np.log(kept).T
    return float(np.polyfit(x, y, 1)[0])
