"""What a worker does. It needs no file system: jobs and results travel whole."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._checks.types import Reals, no_tick
from .._methods.designer import Designer, select_start
from .._methods.registry import METHODS
from .._model.beam_notices import beam_notices
from .._model.layouts import checked_start
from .._model.problem import Problem, selects_in_blocks
from .._runtime.processes import stopping
from .._runtime.threads import as_one_of_many, is_own_worker
from .._version import __version__
from .cases import Case, has_own_layout
from .figures import figures_of
from .folder import packed
from .identity import identity
from .meter import Meter
from .overheard import overheard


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


def _tick(stage: str, done: int, total: int) -> None:
    if stopping.is_set():
        raise InterruptedError("the study has ended")


@contextlib.contextmanager
def _as_a_job(problem: Problem, backend: str, version: str) -> Iterator[list[str]]:
    """Gives the list of the block's warnings."""
    _require_same(version)
    with as_one_of_many(backend == "numba"):
        _warm_up(backend, selects_in_blocks(problem))
        with overheard() as warned:
            yield warned


def find_start(problem: Problem, backend: str, version: str) -> Start | Failure:
    """The selected layout that several jobs share."""
    meter = Meter()
    try:
        with _as_a_job(problem, backend, version) as warned, meter.running(backend == "numba"):
            positions = select_start(problem, backend, _tick)
    except Exception as error:
        return Failure.of(error)
    return Start(positions, meter.seconds, meter.peak_bytes, warned=warned)


def _selected_by(case: Case, start: Start | None) -> str | None:
    if METHODS[case.method].own_layout or (start and start.is_given):
        return None
    return "block" if selects_in_blocks(case.problem) else "omp"


def solve(
    cases: Sequence[Case], start: Start | None, backend: str, version: str
) -> Solved | Failure:
    """Make one design, and save it for each of ``cases``, which differ in nothing that it reads."""
    _, problem, method, options, _ = cases[0]
    if has_own_layout(method, problem):
        start = None
    meter = Meter()
    try:
        with _as_a_job(problem, backend, version) as heard:
            with meter.running(backend == "numba"):
                designer = Designer(problem, backend, _tick, [METHODS[method]])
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
                meter.sample()
                if options:
                    design = designer.run(options, positions)
            levels = figures_of(design, unmoved)
            notice = designer.notice(design)
        warned = [*(start.warned if start else ()), *heard]
        peak = max(meter.peak_bytes, start.peak_bytes if start else 0)
        figures = {
            **levels,
            "seconds": round(meter.seconds + (start.seconds if start else 0), 6),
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
    return Solved(files, meter.seconds, notice, warned)
