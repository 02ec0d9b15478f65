"""The scaling study: each case's time, ratio to the reference and memory, size by size."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._runtime.threads import at_most
from .cases import Case
from .timing import against, peak_bytes

# Under this size the cost of the call itself hides the growth.
_FIT_FROM = 100
# A call that takes this many times the time allowed is timed once, not three times.
_LONG = 10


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
    with at_most(threads):
        call = case.build(size, "numba")
        call()  # compiles, or loads from the cache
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
