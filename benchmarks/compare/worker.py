"""The process of one commit. It answers requests, a line of JSON each way.

A request is ``{"load": work}``, which builds a case and runs it once; ``{"sample": seconds}``
and then ``{"profile": calls}``, which give a `rules.Profile` of that case; or ``{"turn": pinned}``,
which times it.
"""

import contextlib
import functools
import json
import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import fastfaa

from ..kernel_times import timing_kernels
from ..table import CASES, cases, timing
from . import own_work
from .rules import WHOLE, Profile

# One turn lasts about this long: short, so that both commits meet the same noise.
_TURN_SECONDS = 0.01
# A call of this length is made once a turn: timing its kernels adds nothing to it.
_LONG_SECONDS = 0.1
# In such a call, a kernel under this share of the time has too few samples to be judged.
_LEAST_SHARE = 0.005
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

    def watching_kernels(self) -> contextlib.AbstractContextManager[object]:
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


def _of_long_call(whole: float, kernels: dict[str, float]) -> dict[str, float]:
    judged = {name: part for name, part in kernels.items() if part >= _LEAST_SHARE * whole}
    return {**judged, WHOLE: whole}


class _Work:
    """One piece of work, with its kernels compiled."""

    def __init__(
        self, build: Callable[[], cases.Call], figures: Callable[[Any], cases.Figures] | None
    ) -> None:
        self._build = build
        self._figures = figures or (lambda result: {})
        self._call = build()
        self._call()

    def sample(self, seconds: float) -> dict[str, Any]:
        """Measure the memory and figures of a first call, and the threads of that and more calls.

        Return the number of calls, and the times of the first as a long `turn` gives them.
        """
        cpu = CpuTimes(self._build())  # its first call allocates its work space too
        results = []
        began = time.perf_counter()
        with cpu.watching_kernels():
            peak_bytes = timing.peak_bytes(lambda: results.append(cpu.call()))
        times = _of_long_call(time.perf_counter() - began, cpu.seconds())
        cpu.sample(seconds)
        self._sampled = cpu, peak_bytes, self._figures(results[0])
        return {"times": times, "calls": cpu.calls}

    def profile(self, calls: int) -> Profile:
        """What `sample` has measured, brought up to this number of calls."""
        cpu, peak_bytes, figures = self._sampled
        del self._sampled  # frees its work space
        cpu.catch_up(calls)
        return Profile(cpu.threaded(), cpu.seconds(), peak_bytes, figures)

    def turn(self) -> dict[str, float]:
        """The best time of the whole call, and of each kernel in it.

        The kernels are wrapped once a turn. Finding them takes milliseconds, more in a commit with
        more modules, and leaves the processor's caches cold for the next call.
        """
        best: dict[str, float] = {}
        with timing_kernels() as kernels:

            def keep_best() -> None:
                best.update({name: min(t, best.get(name, t)) for name, t in kernels.items()})
                kernels.clear()

            whole = min(timing.samples(self._call, _TURN_SECONDS / 2, before=keep_best))
            keep_best()
        if whole >= _LONG_SECONDS:
            return _of_long_call(whole, best)
        return {WHOLE: min(timing.samples(self._call, _TURN_SECONDS / 2)), **best}


def _load(request: dict[str, Any]) -> _Work:
    """A problem file, a case of the user's, or a case of the table at one size."""
    if "problem" in request:
        call = functools.partial(own_work.problem_design, request["problem"])
        return _Work(lambda: call, own_work.problem_figures)
    if "file" in request:
        return _Work(own_work.load_case(request["file"], request["name"]), own_work.case_figures)
    case = CASES[request["key"]]
    if not hasattr(fastfaa, case.needs):
        raise NotImplementedError(f"it has no {case.needs}")
    return _Work(functools.partial(case.build, request["size"], "numba"), case.figures)


@contextlib.contextmanager
def _on_one_core(is_pinned: bool) -> Iterator[None]:
    """Both commits take their turns on the same core, since cores can differ."""
    with contextlib.ExitStack() as stack:
        if is_pinned and hasattr(os, "sched_getaffinity"):
            cores = os.sched_getaffinity(0)
            stack.callback(os.sched_setaffinity, 0, cores)
            os.sched_setaffinity(0, {max(cores)})
        yield


def main(package: str, threads: int) -> None:
    """Serve requests until standard input closes. ``package`` is where fastfaa must come from."""
    if not os.path.samefile(fastfaa.__path__[0], package):
        sys.exit(f"imported {fastfaa.__path__[0]} in place of {package}")
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a commit prints must not be taken for an answer
    timing.end_pause(for_good=True)  # or another process could make a kernel look serial
    warnings.filterwarnings("ignore", "the pattern's peak is a sidelobe")  # of the smallest arrays
    warnings.filterwarnings("ignore", ".*(ran out of steps|with no min_snr_db)")  # as cases intend
    work = None
    for line in sys.stdin:
        request = json.loads(line)
        answer: dict[str, Any] = {}
        try:
            if "load" in request:
                work = None  # frees the last case's memory first
                work = _load(request["load"])
            elif "sample" in request:
                answer = work.sample(request["sample"])
            elif "profile" in request:
                answer = {"profile": work.profile(request["profile"])._asdict()}
            else:
                with timing.on_threads(threads), _on_one_core(request["turn"] and threads == 1):
                    answer = {"times": work.turn()}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
