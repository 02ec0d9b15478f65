"""Run a study, or what is left of it.

Its cases become jobs, their results are stored, and the user is told how long the rest will take.
"""

import contextlib
import dataclasses
import itertools
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.text import counted
from .._currents.routes import ALWAYS_DENSE
from .._io.files import FileInUse, Outputs, explained
from .._methods.backends import BACKENDS, routes_of, uses_numba
from .._methods.backends.footprint import estimate
from .._methods.minimax.options import Minimax
from .._methods.registry import METHODS, OPTIONS
from .._model.notices import beam_notices
from .._model.problem import selects_in_blocks
from .._plots.canvas import can_draw
from .._runtime.progress import LogTimer, Terminal, can_show_a_bar, time_left
from .._runtime.threads import one_blas_thread
from .cases import Case, Cases, Invalid, Point
from .charts import save_charts
from .executors import Dispatcher, Job, LocalPool, Pool, pool_of
from .folder import Folder
from .identity import identity
from .results import StudyResult, write_tables
from .spec import Study, read_study
from .sweep import CURRENTS, METRICS, MOVEMENT, START
from .work import Failure, Solved, Start, find_start, solve

# Reasons of each kind that are told as they come. The table has them all.
_MOST_REASONS = 5
# Where standard error is a log, lines come at intervals that double from the one to the other.
_LOG_SECONDS = (2.0, 60.0)
# The work after which there is a first estimate of the time left.
_FIRST_SECONDS = 0.3
# Each stretch over which the pace is taken is this much longer than the last, and so steadier.
_STRETCH_GROWTH = 1.4
# Cases in one job. Each comes back as a file, so this bounds the size of a result.
_MOST_COPIES = 64

Batch = list[Case]


def _in_case(notice: str, case: Case) -> str:
    """The case comes last, since a user's filter of warnings goes by how they begin."""
    return f"{notice}; in {case.name}"


class StudyProgress:
    """Counts of one run. Time left goes by effort, since cases can differ a thousandfold."""

    def __init__(self, terminal: Terminal, backend: str) -> None:
        self.total = self.kept = self.left = 0
        self.largest_bytes = 0.0
        self.warned: list[str] = []  # the jobs' Python warnings, each with its case
        self._longest_large = 0.0  # the greatest effort of a case that threads can shorten
        self._terminal = terminal
        self._backend = backend
        self._effort_left = self._effort_done = self._busy = 0.0
        self._latest = time.monotonic()
        self._jobs = 0
        self._marks: list[tuple[float, float]] = []  # two earlier times, with the effort done then
        self._stretch = 2.0
        self._told: dict[str, set[str]] = {}
        self._log_timer = LogTimer(*_LOG_SECONDS)

    def count(self, case: Case | Invalid, kept: bool) -> None:
        """Take in one case, before the work."""
        self.total += 1
        self.kept += kept
        if isinstance(case, Invalid):
            self._tell_failure(case, case.reason)
        elif not kept:
            self.left += 1
            effort = self._effort(case)
            self._effort_left += effort
            if self._is_large(case):
                self._longest_large = max(self._longest_large, effort)
            self.largest_bytes = max(self.largest_bytes, estimate(case.problem, self._backend))

    def _is_large(self, case: Case) -> bool:
        """Whether it takes the iterative route, at a size where threads pay."""
        p = case.problem
        is_large = p.n_antennas > ALWAYS_DENSE and routes_of(p).is_matrix_free()
        return is_large and uses_numba(self._backend)

    def _effort(self, case: Case) -> float:
        effort = METHODS[case.method].effort
        if not self._is_large(case):
            return effort(case.problem, case.options)
        # From there on, time grows as N_a and no longer as N_a³.
        smaller = dataclasses.replace(case.problem, n_antennas=ALWAYS_DENSE)
        return effort(smaller, case.options) * case.problem.n_antennas / ALWAYS_DENSE

    def useful_workers(self) -> int:
        """How many the cases can keep busy. With more, a large case would end alone on one core."""
        if not self._longest_large:
            return self.left
        return min(self.left, round(self._effort_left / self._longest_large))

    def announce(self, workers: int) -> None:
        """Tell what there is to do."""
        kept = f", {self.kept:,} kept from before" if self.kept else ""
        on = f"; running {self.left:,} on {counted(workers, 'worker')}" if self.left else ""
        self._terminal.say(counted(self.total, "case") + kept + on)

    def _is_news(self, kind: str, text: str) -> bool:
        """Each text is told for the first case that has it."""
        told = self._told.setdefault(kind, set())
        if text in told or len(told) == _MOST_REASONS:
            return False
        told.add(text)
        return True

    def _tell_failure(self, case: Case | Invalid, reason: str) -> None:
        if self._is_news("failure", reason):
            self._terminal.say(f"{case.name} failed: {reason}")

    def _count_off(self, batch: Batch) -> float:
        effort = sum(map(self._effort, batch))
        self.left -= len(batch)
        self._effort_left -= effort
        return effort

    def failed(self, batch: Batch, reason: str) -> None:
        """These cases have failed."""
        self._count_off(batch)
        self._tell_failure(batch[0], reason)

    def finished(
        self, batch: Batch, seconds: float, notice: str | None = None, warned: Sequence[str] = ()
    ) -> None:
        """These cases are done, by a job that took this long and gave these Python warnings."""
        if notice and self._is_news("notice", notice):
            self._terminal.say(f"warning: {_in_case(notice, batch[0])}")
        for warning in warned:
            if self._is_news("warning", warning):
                self.warned.append(_in_case(warning, batch[0]))
        self._effort_done += self._count_off(batch)
        self._latest = time.monotonic()
        self._busy += seconds
        self._jobs += 1
        if not self._marks or self._latest - self._marks[-1][0] > self._stretch:
            self._marks = [*self._marks[-1:], (self._latest, self._effort_done)]
            self._stretch *= _STRETCH_GROWTH

    def seconds_left(self, workers: int) -> float | None:
        """At the pace so far, or None before there is one.

        At first that is the workers' own, which leaves out their start and the compiler. Later it
        is the clock's over the last stretch, which takes in what the executor costs.
        """
        if self._busy < _FIRST_SECONDS:
            return None
        pace = self._busy / self._effort_done / max(min(workers, self.left), 1)
        if len(self._marks) > 1 and min(self._jobs, self.left) > 3 * workers:
            then, effort = self._marks[0]
            pace = (self._latest - then) / (self._effort_done - effort)
        return pace * self._effort_left - (time.monotonic() - self._latest)

    def show(self, workers: int) -> None:
        """Tell the progress."""
        done = self.total - self.left
        seconds = self.seconds_left(workers)
        if not workers:
            note = "waiting for the cluster to have workers"
        elif seconds is None:
            note = "starting"
            if uses_numba(self._backend):
                note += "; a first run compiles for about 20 s"
        else:
            note = time_left(seconds) if seconds > -2 else "overdue"
        self._terminal.tick("cases", done, self.total, note)
        if self._log_timer.is_due() and not can_show_a_bar():
            self._terminal.say(f"{done:,} of {counted(self.total, 'case')} done, {note}")


def _needs_no_selection(case: Case) -> bool:
    """Equal amplitudes have a start of their own, which is left for a worker to make."""
    return isinstance(case.options, Minimax) and case.options.feed != "free"


class _Plan:
    """The jobs of a study. A batch is the cases that one design serves."""

    def __init__(self, cases: Cases, folder: Folder, progress: StudyProgress) -> None:
        self._cases = cases
        self._folder = folder
        self._progress = progress
        given = cases.study.start
        self._given = None if given is None else Start(np.array(given), 0.0, 0, is_given=True)

    def __iter__(self) -> Iterator[Job]:
        from_the_start = [name for name in self._cases.methods if not METHODS[name].own_layout]
        with_own_layout = [name for name in self._cases.methods if METHODS[name].own_layout]
        for point in self._cases.points([START]):
            for target in self._cases.targets:
                yield from self._from_starts(point, target, from_the_start)
                yield from self._jobs(self._batches(point, target, with_own_layout), self._given)

    def _from_starts(self, point: Point, target: int, methods: list[str]) -> Iterator[Job]:
        """OMP gives one start for all cases at a point, and block selection one for each budget."""
        batches = self._batches(point, target, methods)
        first = next(batches, None)
        if first is None:
            return
        if selects_in_blocks(first[0].problem):
            for budget in self._cases.points([CURRENTS]):
                batches = self._batches(point | budget, target, methods, [METRICS])
                yield from self._sharing_a_start(batches)
        else:
            yield from self._sharing_a_start(itertools.chain([first], batches))

    def _batches(
        self,
        point: Point,
        target: int,
        methods: list[str],
        stages: Sequence[int] = (CURRENTS, METRICS),
    ) -> Iterator[Batch]:
        """What is left along the axes of these stages, and along those of the movement."""
        cases = self._cases
        for solution in cases.points(stages):
            for method in methods:
                moves = cases.points([MOVEMENT])
                every = (cases.at(point | solution | move, target, method) for move in moves)
                left = (c for c in every if isinstance(c, Case) and not self._folder.has(c.key))
                size = 1 if method in OPTIONS else _MOST_COPIES
                while batch := list(itertools.islice(left, size)):
                    yield batch

    def _sharing_a_start(self, batches: Iterator[Batch]) -> Iterator[Job]:
        if self._given:
            yield from self._jobs(batches, self._given)
            return
        first: list[Batch] = []
        for batch in batches:
            if _needs_no_selection(batch[0]):
                yield from self._jobs([batch], None)
                continue
            first.append(batch)
            if len(first) == 2:
                break
        else:  # there is nothing to share
            yield from self._jobs(first, None)
            return

        def finish(start: Start | Failure) -> Iterator[Job]:
            # After a failure each job tries by itself, and so gets the reason that `design` gives.
            found = start if isinstance(start, Start) else None
            return self._jobs(itertools.chain(first, batches), found)

        problem = dataclasses.replace(first[0][0].problem, evaluation_grid=None)
        yield Job(partial(find_start, problem, self._cases.backend, identity()), finish)

    def _jobs(self, batches: Iterable[Batch], start: Start | None) -> Iterator[Job]:
        for batch in batches:
            call = partial(solve, batch, start, self._cases.backend, identity())
            yield Job(call, partial(self._store, batch))

    def _fail(self, batch: Batch, reason: str) -> None:
        for case in batch:
            self._folder.note_failure(case.key, reason)
        self._progress.failed(batch, reason)

    def _store(self, batch: Batch, result: Solved | Failure) -> Iterable[Job]:
        if isinstance(result, Failure):
            self._fail(batch, result.reason)
            return ()
        stored = []
        for case, data in zip(batch, result.files, strict=True):
            try:
                self._folder.keep(case.key, data)
            except FileInUse as error:  # the next run takes up the file that was kept
                self._fail([case], str(error))
            else:
                stored.append(case)
        if stored:
            self._progress.finished(stored, result.seconds, result.notice, result.warned)
        return ()


def _count_finished(cases: Cases, folder: Folder, terminal: Terminal) -> StudyProgress:
    """Find what earlier runs have finished."""
    progress = StudyProgress(terminal, cases.backend)
    warned = False
    for case in cases:
        progress.count(case, isinstance(case, Case) and folder.recover(case.key))
        terminal.tick("looking for finished cases", progress.total, len(cases))
        if not warned and isinstance(case, Case):
            for notice in beam_notices(case.problem):
                warnings.warn(_in_case(notice, case), stacklevel=4)
                warned = True
    return progress


def run_cases(
    cases: Cases,
    folder: Folder,
    executor: Any,
    workers: int | None,
    plots: bool,
    terminal: Terminal,
) -> StudyResult:
    """See `run_study`. If it is cut short, the tables are still written before the error rises."""
    with folder.claimed(cases.description()) as aside, contextlib.ExitStack() as stack:
        if aside:
            terminal.say(f"the study has changed; the earlier tables are now in {aside}")
        progress = _count_finished(cases, folder, terminal)
        pictures = folder.plots(cases.study.sweep)
        if progress.left:  # new cases outdate them
            for path in pictures:
                folder.discard(path)
        pool: Pool
        if executor is None:
            useful = progress.left if workers else progress.useful_workers()
            pool = LocalPool(workers, useful, progress.largest_bytes)
            stack.callback(pool.close)
        else:
            pool = pool_of(executor, workers)
            stack.enter_context(one_blas_thread())  # for an executor of threads in this process
        progress.announce(pool.workers())
        dispatcher = Dispatcher(_Plan(cases, folder, progress), pool)
        try:
            dispatcher.run(lambda: progress.show(pool.workers()))
        except (KeyboardInterrupt, BrokenExecutor):
            write_tables(cases, folder)
            raise
        write_tables(cases, folder)
        result = StudyResult(folder.path)
        if plots and result.done and can_draw(terminal.say):
            save_charts(result.summary, [axis.keys for axis in cases.axes], folder, pictures)
        for warning in progress.warned:  # only now, when no job of this process has the filters
            warnings.warn(warning, stacklevel=3)
        return result


def _report_files_in_use(outputs: Outputs) -> None:
    for warning in outputs.warnings:
        warnings.warn(str(warning), stacklevel=3)
    if outputs.errors:
        first, *others = outputs.errors
        for other in others:
            first.add_note(str(other))
        raise first


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    executor: Any = None,
    workers: int | None = None,
    backend: str = "numba",
    plots: bool = True,
    progress: bool = False,
) -> StudyResult:
    """Design every case of a study, and write the tables, designs and plots to the folder ``out``.

    Cases that ``out`` already holds are kept, so the same call resumes a study that was stopped.
    A case that fails becomes a row with its reason, and is counted in the result's ``failed``.

    Args:
        study: A `Study`, or the path of a study file.
        out: The folder, which is made if need be.
        executor: Any `concurrent.futures` executor, or a Dask client; it is left open. By default,
            processes on this machine.
        workers: How many of those processes; by default as many as cores and memory allow. With
            an executor, how many jobs it can run at once, if it does not tell.
        backend: "numba", or "numpy" for the plain reference.
        plots: Whether to draw the plots, if Matplotlib is installed.
        progress: Whether to show the cases done and the time left on standard error.

    Raises:
        ValueError: For bad input, or a folder that is not a study's or is in use.
        concurrent.futures.BrokenExecutor: If ``executor`` stops working.
        PermissionError: If another program holds a table or a plot open. It comes at the end, when
            all is written, and names the file that has the new content.
    """
    if isinstance(study, str | os.PathLike):
        study = read_study(Path(study))
    elif not isinstance(study, Study):
        raise ValueError(f"study must be a fastfaa.Study or a path, got {checks.show(study)}")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            "executor must be a concurrent.futures executor or a Dask client, "
            f"got {checks.show(executor)}"
        )
    cases = Cases(study, checks.choice("backend", backend, BACKENDS))
    outputs = Outputs()
    folder = Folder(checks.path("out", out), outputs)
    count = None if workers is None else checks.integer("workers", workers, 1)
    terminal = Terminal(is_silent=not progress)
    try:
        result = run_cases(cases, folder, executor, count, plots, terminal)
    except PermissionError as error:
        raise explained(error) from None
    finally:
        terminal.wipe()
    _report_files_in_use(outputs)
    return result
