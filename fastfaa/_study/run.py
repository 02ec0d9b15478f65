"""Run a study, or what is left of it: turn its cases into jobs, and store their results."""

import contextlib
import dataclasses
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.text import counted
from .._io.files import FileInUse, Outputs, explained
from .._methods.backends import BACKENDS
from .._methods.minimax.options import Minimax
from .._methods.registry import METHODS, OPTIONS
from .._model.notices import beam_notices
from .._model.problem import selects_in_blocks
from .._plots.canvas import can_draw
from .._runtime.progress import Terminal
from .._runtime.threads import one_blas_thread
from .cases import Case, Cases, Point
from .charts import save_charts
from .executors import Dispatcher, Job, LocalPool, Pool, pool_of
from .file import read_study
from .folder import Folder
from .identity import identity
from .progress import StudyProgress, in_case
from .results import StudyResult, write_tables
from .spec import Study
from .sweep import CURRENTS, METRICS, MOVEMENT, START
from .work import Failure, Solved, Start, find_start, solve

# Cases in one job. Each comes back as a file, so this bounds the size of a result.
_MOST_COPIES = 64

Batch = list[Case]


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
                warnings.warn(in_case(notice, case), stacklevel=4)
                warned = True
    return progress


def _announce(progress: StudyProgress, workers: int, terminal: Terminal) -> None:
    kept = f", {progress.kept:,} kept from before" if progress.kept else ""
    on = f"; running {progress.left:,} on {counted(workers, 'worker')}" if progress.left else ""
    terminal.say(counted(progress.total, "case") + kept + on)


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
        _announce(progress, pool.workers(), terminal)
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
