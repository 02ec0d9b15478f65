"""One side of `compare`: builds and times cases on request, a line of JSON each way."""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import fastfaa

from .kernel_times import kernel_times
from .table import CASES

# One turn lasts about this long: short, so that both sides meet the same noise.
_TURN_SECONDS = 0.01


def _turn(call: Callable[[], object]) -> dict[str, float]:
    """The best time of the whole call, under "", and of each kernel in it."""
    best: dict[str, float] = {}
    stop = time.perf_counter() + _TURN_SECONDS
    while not best or time.perf_counter() < stop:
        start = time.perf_counter()
        call()
        times = {"": time.perf_counter() - start, **kernel_times(call)}
        best = {name: min(seconds, best.get(name, seconds)) for name, seconds in times.items()}
    return best


def main(package: str, threads: int) -> None:
    """Serve requests until standard input closes. ``package`` is where fastfaa must come from."""
    if not os.path.samefile(fastfaa.__path__[0], package):
        sys.exit(f"imported {fastfaa.__path__[0]} in place of {package}")
    cores = os.sched_getaffinity(0) if threads == 1 and hasattr(os, "sched_getaffinity") else None
    call: Any = None
    for line in sys.stdin:
        request = json.loads(line)
        if cores:  # both sides are timed on one core, since cores can differ; they build on any
            os.sched_setaffinity(0, cores if request else {max(cores)})
        try:
            if request:
                call = CASES[request["key"]].build(request["size"], "numba")
                call()
            answer: dict[str, Any] = {"times": _turn(call)}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
