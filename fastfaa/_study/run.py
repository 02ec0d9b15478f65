"""Run a study, or what is left of it."""

import contextlib
import os
import warnings
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from .._checks import checks
from .._checks.text import counted
from .._io.files import Outputs
from .._io.in_use import explained
from .._methods.backends import BACKENDS
from .._model.beam_notices import beam_notices
from .._plots.canvas import can_draw
from .._runtime.progress import Terminal
from .._runtime.threads import one_blas_thread
from .cases import Case, Cases
from .charts import save_charts
from .cluster import pool_of
from .dispatch import dispatch
from .file import read_study
from .folder import Folder
from .plan import Plan
from .pools import Local, Pool
from .result import StudyResult
from .spec import Study
from .tables import write_tables
from .tally import Reporter, SilentReporter, Tally, in_case


def _count_finished(cases: Cases, folder: Folder, reporter: Reporter) -> Tally:
    """Find what earlier runs have finished."""
    tally = Tally(reporter, cases.backend)
    warned = False
    for case in cases:
        tally.count(case, isinstance(case, Case) and folder.recover(case.key))
        reporter.tick("looking for finished cases", tally.total, len(cases))
        if not warned and isinstance(case, Case):
            for notice in beam_notices(case.problem):
                warnings.warn(in_case(notice, case), stacklevel=4)
                warned = True
    return tally


def _announce(tally: Tally, workers: int, reporter: Reporter) -> None:
    kept = f", {tally.kept:,} kept from before" if tally.kept else ""
    on = f"; running {tally.left:,} on {counted(workers, 'worker')}" if tally.left else ""
    reporter.say(counted(tally.total, "case") + kept + on)


def conduct(
    cases: Cases,
    folder: Folder,
    executor: Any,
    workers: int | None,
    plots: bool,
    reporter: Reporter,
) -> StudyResult:
    """See `run_study`. If it is cut short, the tables are still written before the error rises."""
    with folder.claimed(cases.description()) as aside, contextlib.ExitStack() as stack:
        if aside:
            reporter.say(f"the study has changed; the earlier tables are now in {aside}")
        tally = _count_finished(cases, folder, reporter)
        pictures = folder.plots(cases.study.sweep)
        if tally.left:  # new cases outdate them
            for path in pictures:
                folder.discard(path)
        pool: Pool
        if executor is None:
            useful = tally.left if workers else tally.useful_workers()
            pool = Local(workers, useful, tally.largest_bytes)
        else:
            pool = pool_of(executor, workers)
            stack.enter_context(one_blas_thread())  # for an executor of threads in this process
        stack.callback(pool.close)
        _announce(tally, pool.workers(), reporter)
        try:
            dispatch(Plan(cases, folder, tally), pool, lambda: tally.show(pool.workers()))
        except (KeyboardInterrupt, BrokenExecutor):
            write_tables(cases, folder)
            raise
        write_tables(cases, folder)
        result = StudyResult(folder.path)
        if plots and result.done and can_draw(reporter.say):
            save_charts(result.summary, [axis.keys for axis in cases.axes], folder, pictures)
        for warning in tally.warned:  # only now, when no job of this process has the filters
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
    terminal = Terminal()
    reporter: Reporter = terminal if progress else SilentReporter()
    try:
        result = conduct(cases, folder, executor, count, plots, reporter)
    except PermissionError as error:
        raise explained(error) from None
    finally:
        terminal.wipe()
    _report_files_in_use(outputs)
    return result
