"""What the parts share: how long they time a call, and how they print the result."""

import statistics
from collections.abc import Callable
from functools import partial

import numba

from fastfaa._bench import timing
from fastfaa._bench.timing import TimedCall, Timing

from ..table import CASES, SMALL

THREADS = numba.config.NUMBA_NUM_THREADS
SECONDS = 0.01 if SMALL else 1.0
Call = Callable[[], object]
against_theirs = partial(timing.against, threads=THREADS, seconds=SECONDS)


def sizes_or_small(*sizes: int) -> tuple[int, ...]:
    """These sizes, unless FASTFAA_BENCH_SMALL is set."""
    return (16,) if SMALL else sizes


def ready(key: str, size: int) -> Call:
    """The call of a case, which has been made once."""
    call = CASES[key].build(size, "numba")
    call()
    return call


def show(what: str, figures: str) -> None:
    """Print one line."""
    print(f"{what:<57} {figures}", flush=True)


def show_ratio(what: str, over: Timing, under: Timing) -> None:
    """Print the ratio of two times, and the times."""
    ratios = f"{over.best / under.best:8.2f} ({over.median / under.median:.2f})"
    show(what, f"{ratios:<20}{1e3 * over.best:.4g} / {1e3 * under.best:.4g} ms")


def show_thread_gain(what: str, call: Call, seconds: float) -> None:
    """Time a call on one thread and on all."""
    timed_calls = {"one": TimedCall(call, 1), "all": TimedCall(call, THREADS)}
    times = timing.time_in_turns(timed_calls, seconds, 5)
    show_ratio(f"one thread over {THREADS}, {what}", *times.values())


def show_shares(size: int, runs: list[dict[str, float]]) -> None:
    """Each run has the seconds of each kernel, and under "" those of the whole call."""
    times = {name: statistics.median(run.get(name, 0) for run in runs) for name in runs[-1]}
    whole = times.pop("")
    times["Python"] = max(whole - sum(times.values()), 0)
    parts = (f"{name} {100 * part / sum(times.values()):.1f}" for name, part in times.items())
    print(f"% of {1e3 * whole:.4g} ms at N_a = {size}:", ", ".join(parts), flush=True)
