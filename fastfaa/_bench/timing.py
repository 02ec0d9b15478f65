"""Time several calls against each other on a machine whose speed drifts."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from .._runtime import threads as threading_rules
from .._runtime.threads import at_most

Key = TypeVar("Key", bound=Hashable)

# Idle BLAS and OpenMP threads spin for about this long, and would slow the next call's threads.
_SETTLE_SECONDS = 0.1
# A call under this length uses no threads worth waiting for.
_BRIEF_SECONDS = 3e-4
# On a busy machine threaded BLAS can be slower than one thread by far more than this.
_FAR_SLOWER = 3


class TimedCall(NamedTuple):
    """A call, and the most threads that Numba and BLAS may use for it."""

    call: Callable[[], Any]
    threads: int


class Timing(NamedTuple):
    """Seconds for one call."""

    best: float
    median: float


def end_pause() -> None:
    """Let `spread_briskly` use threads again, which an earlier call may have put aside.

    Compiling a kernel, or loading it, looks like a stall, and the pause outlasts a whole timing.
    """
    threading_rules._paused_until = 0.0


def _is_far_slower(
    key: Key,
    timed_calls: Mapping[Key, TimedCall],
    samples: Mapping[Key, list[float]],
    seconds: float,
) -> bool:
    """Whether a long call has shown that it does far better with another thread count."""
    best = {
        k: min(samples[k])
        for k in timed_calls
        if samples[k] and timed_calls[k].call is timed_calls[key].call
    }
    return key in best and best[key] > max(seconds, _FAR_SLOWER * min(best.values()))


def time_in_turns(
    timed_calls: Mapping[Key, TimedCall],
    seconds: float,
    rounds: int = 3,
    between: Callable[[], None] = lambda: None,
) -> dict[Key, Timing]:
    """Time the calls in turns, each for about ``seconds`` in all and at least once a round.

    Taking turns shows them all the same noise. Compile them beforehand.
    """
    samples: dict[Key, list[float]] = {key: [] for key in timed_calls}
    for _ in range(rounds):
        for key, (call, threads) in timed_calls.items():
            if _is_far_slower(key, timed_calls, samples, seconds):
                continue
            end_pause()
            with at_most(threads):
                now = time.perf_counter()
                stop = now + seconds / rounds
                while now < stop:
                    between()
                    start = time.perf_counter()
                    call()
                    now = time.perf_counter()
                    samples[key].append(now - start)
            if threads > 1 and min(samples[key]) > _BRIEF_SECONDS:
                time.sleep(_SETTLE_SECONDS)
    return {key: Timing(min(times), statistics.median(times)) for key, times in samples.items()}


def against(
    ours: Callable[[], Any],
    theirs: Callable[[], Any] | None,
    threads: int,
    seconds: float,
    rounds: int,
    between: Callable[[], None] = lambda: None,
) -> tuple[Timing, Timing | None]:
    """Time ours on ``threads`` against theirs, which counts at the better of those and one."""
    timed_calls = {0: TimedCall(ours, threads)}
    if theirs:
        timed_calls |= {count: TimedCall(theirs, count) for count in (1, threads)}
    times = time_in_turns(timed_calls, seconds, rounds, between)
    return times.pop(0), Timing(*map(min, zip(*times.values(), strict=True))) if theirs else None


def peak_bytes(call: Callable[[], Any]) -> int:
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
