"""What a worker does: select a start, or make a design, with its time, memory and warnings.

It needs no file system: jobs and results travel whole.
"""

import contextlib
import dataclasses
import functools
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .._checks.types import Reals, no_tick
from .._methods.backends import uses_numba
from .._methods.designer import Designer, select_start
from .._methods.registry import METHODS
from .._model.layouts import checked_start
from .._model.notices import beam_notices
from .._model.problem import Problem, selects_in_blocks
from .._runtime.machine import peak_resident_bytes, resident_bytes
from .._runtime.threads import as_one_of_many, is_own_worker
from .._version import __version__
from .cases import Case, has_own_layout
from .figures import figures_of
from .folder import packed
from .identity import identity

# Often enough to see every stage of a design whose memory matters.
_SAMPLE_SECONDS = 0.02

_measuring = threading.local()
_installing = threading.Lock()

_catching_lock = threading.Lock()
_catching = contextlib.ExitStack()
_caught: dict[int, list[str]] = {}  # by thread


class Start(NamedTuple):
    """A selected layout and what it cost, or else the user's own."""

    positions: Reals
    seconds: float
    peak_bytes: int
    is_given: bool = False
    warned: Sequence[str] = ()


class Solved(NamedTuple):
    """The saved design of each case of a job, the job's own time, and what to tell the user."""

    files: list[bytes]
    seconds: float
    notice: str | None
    warned: list[str]


class Failure(NamedTuple):
    """Why a job has no result."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """The reason in one line. A ValueError's message stands alone."""
        text = " ".join(str(error).split())
        return cls(text if isinstance(error, ValueError) else f"{type(error).__name__}: {text}")


class Usage:
    """The time and the memory that one piece of work takes.

    ``seconds`` leaves out compiling and loading kernels; ``peak_bytes`` is the whole process's.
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

    def _watch(self, ended: threading.Event) -> None:
        while not ended.wait(_SAMPLE_SECONDS):
            self.sample()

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
        ended = threading.Event()
        watcher = threading.Thread(target=self._watch, args=[ended], daemon=True)
        watcher.start()
        _measuring.usage = self
        self.seconds -= time.perf_counter()
        try:
            yield
        finally:
            self.seconds += time.perf_counter()
            del _measuring.usage
            ended.set()
            watcher.join()
        after = peak_resident_bytes()
        if after > before:
            self.peak_bytes = max(self.peak_bytes, after)


def _on_compiler(change: int) -> None:
    if usage := getattr(_measuring, "usage", None):
        usage.on_compiler(change)


@functools.cache
def _listen_to_numba() -> None:
    from ..kernels.runtime.internals import watch_compiler_for_good

    watch_compiler_for_good(lambda: _on_compiler(1), lambda: _on_compiler(-1))


def _start_catching() -> None:
    _catching.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("always", category=UserWarning, module="fastfaa")
    usual = warnings.showwarning

    def show(message: Warning | str, *details: Any, **options: Any) -> None:
        caught = _caught.get(threading.get_ident())
        if caught is None:
            usual(message, *details, **options)
        elif str(message) not in caught:
            caught.append(str(message))

    warnings.showwarning = show


@contextlib.contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """Give a list, which takes this thread's warnings in place of standard error.

    `warnings.catch_warnings` acts on the whole process, and an executor can run jobs on several
    threads. So the jobs of a process share one such block, in which each thread has its own list.
    """
    thread = threading.get_ident()
    with _catching_lock:
        if not _caught:
            _start_catching()
        _caught[thread] = []
    try:
        yield _caught[thread]
    finally:
        with _catching_lock:
            del _caught[thread]
            if not _caught:
                _catching.close()


@functools.cache
def _warm_up(backend: str, in_blocks: bool) -> None:
    """Import and tabulate what every design needs, so that no case's time includes it."""
    problem = Problem.paper(3, max_voltage=0.01, selection="block" if in_blocks else "auto")
    Designer(problem, backend, no_tick).run("omp", select_start(problem, backend, no_tick))


def _require_same(expected: str) -> None:
    """Our own workers run the study's installation, whose files their user may edit meanwhile."""
    if expected.partition("+")[0] != __version__:
        found = __version__
    else:
        found = expected if is_own_worker() else identity()
    if found != expected:
        raise ValueError(
            f"a worker has fastfaa {found}, and the study runs on {expected}; "
            "install the same commit everywhere, and restart what runs another"
        )


@contextlib.contextmanager
def _as_a_job(problem: Problem, backend: str, expected: str) -> Iterator[list[str]]:
    """Gives the list of the block's warnings."""
    _require_same(expected)
    with as_one_of_many(uses_numba(backend)):
        _warm_up(backend, selects_in_blocks(problem))
        with caught_warnings() as warned:
            yield warned


def find_start(problem: Problem, backend: str, expected: str) -> Start | Failure:
    """The selected layout that several jobs share."""
    usage = Usage()
    try:
        with _as_a_job(problem, backend, expected) as warned, usage.running(uses_numba(backend)):
            positions = select_start(problem, backend, no_tick)
    except Exception as error:
        return Failure.of(error)
    return Start(positions, usage.seconds, usage.peak_bytes, warned=warned)


def _selected_by(case: Case, start: Start | None) -> str | None:
    if METHODS[case.method].own_layout or (start and start.is_given):
        return None
    return "block" if selects_in_blocks(case.problem) else "omp"


def solve(
    cases: Sequence[Case], start: Start | None, backend: str, expected: str
) -> Solved | Failure:
    """Make one design, and save it for each of ``cases``, which differ in nothing that it reads."""
    _, problem, method, options, _ = cases[0]
    if has_own_layout(method, problem):
        start = None
    usage = Usage()
    try:
        with _as_a_job(problem, backend, expected) as caught:
            with usage.running(uses_numba(backend)):
                designer = Designer(problem, backend, no_tick, [METHODS[method]])
                own = None if start and start.is_given else designer.own_start(options or method)
                if own is not None:
                    positions = own
                    start = None  # that which it was sent costs it nothing
                elif start:
                    positions = checked_start(problem, start.positions)
                else:
                    positions = designer.start_of(METHODS[method])
                # The gains are over the start with its least-squares currents.
                design = unmoved = designer.run("omp" if options else method, positions)
                usage.sample()
                if options:
                    design = designer.run(options, positions)
            levels = figures_of(design, unmoved)
            notice = designer.context.notice(design)
        warned = [*(start.warned if start else ()), *caught]
        peak = max(usage.peak_bytes, start.peak_bytes if start else 0)
        figures = {
            **levels,
            "seconds": round(usage.seconds + (start.seconds if start else 0), 6),
            "memory_mb": round(peak / 1e6, 1) or None,
            "selected_by": _selected_by(cases[0], start) if own is None else None,
            "grid": designer.grid,
            "version": __version__,
            "reason": "; ".join(filter(None, [*beam_notices(problem), *warned, notice])) or None,
        }
        designs = (dataclasses.replace(design, problem=case.problem) for case in cases)
        files = [packed(d, case.key, figures) for d, case in zip(designs, cases, strict=True)]
    except Exception as error:
        return Failure.of(error)
    return Solved(files, usage.seconds, notice, warned)
