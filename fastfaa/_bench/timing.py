"""Time rival calls against each other on a machine whose speed drifts."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from .._threads import at_most

Key = TypeVar("Key", bound=Hashable)

# Idle BLAS and OpenMP threads spin for about this long, and would slow the next rival's threads.
_SETTLE_SECONDS = 0.1
# A call under this length uses no threads worth waiting for.
_BRIEF_SECONDS = 3e-4
# On a busy machine threaded BLAS can be slower than one thread by far more than this.
_OUTCLASSED = 3


class Rival(NamedTuple):
    """A call, and the most threads that Numba and BLAS may use for it."""

    call: Callable[[], Any]
    threads: int


class Timing(NamedTuple):
    """Seconds for one call."""

    best: float
    median: float


def _outclassed(
    key: Key, rivals: Mapping[Key, Rival], samples: Mapping[Key, list[float]], seconds: float
) -> bool:
    """Whether a long call has shown that it does far better with another thread count."""
    best = {k: min(samples[k]) for k in rivals if samples[k] and rivals[k].call is rivals[key].call}
    return key in best and best[key] > max(seconds, _OUTCLASSED * min(best.values()))


def race(
    rivals: Mapping[Key, Rival],
    seconds: float,
    rounds: int = 3,
    between: Callable[[], None] = lambda: None,
) -> dict[Key, Timing]:
    """Time the rivals in turns, each for about ``seconds`` in all and at least once a round.

    Taking turns shows them all the same noise. Compile them beforehand.
    """
    samples: dict[Key, list[float]] = {key: [] for key in rivals}
    for _ in range(rounds):
        for key, (call, threads) in rivals.items():
            if _outclassed(key, rivals, samples, seconds):
                continue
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
    """Race ours on ``threads`` against theirs, which counts at the better of those and one."""
    rivals = {0: Rival(ours, threads)}
    if theirs:
        rivals |= {count: Rival(theirs, count) for count in (1, threads)}
    times = race(rivals, seconds, rounds, between)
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
