"""``fastfaa design``: run the methods, and keep the last one's result."""

import contextlib
import functools
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from .._synthesis.adam import Adam
from .._synthesis.coupling import NPort
from .._synthesis.designer import Designer, DesignInterrupted, LimitsNotMet
from .._synthesis.layouts import uniform_layout
from .._synthesis.minimax.options import missed
from .._synthesis.problem import Problem
from .._synthesis.result import Design
from .._synthesis.target import warn_of_null
from .._threads import at_most
from . import plots, report
from .console import INCOMPLETE, INTERRUPTED, Console
from .design_plots import save_overview
from .files import free_names, require_usable
from .problem_file import Task, read_problem

_NAMES = ("design.npz", "design.png")
# A design that misses its request must not be taken for one that meets it.
_UNMET_NAMES = ("unmet.npz", "unmet.png")


def _designs(task: Task, designer: Designer, console: Console) -> Iterator[tuple[str, Design]]:
    """Each row of the table, by its name. A measured network knows no layout but its own."""
    problem, options, start, minimax = task
    if start is not None and isinstance(problem.coupling, NPort):
        yield "start", designer.refine(start, Adam(iterations=0))
    else:
        try:
            uniform = designer.fixed("uniform", uniform_layout(problem))
        except ValueError as error:  # it is only the comparison, and the others may find room
            console.say(f"no uniform row: {error}")
        else:
            yield "uniform", uniform
        name, start = ("omp", designer.select()) if start is None else ("start", start)
        yield name, designer.fixed("omp", start)
        yield "adam", designer.refine(start, options)
    if minimax:
        try:
            yield "minimax", designer.refine(start, minimax)
        except LimitsNotMet as error:
            console.say(error)
            yield "minimax", error.design


def _write(design: Design, as_asked: bool, args: Namespace, console: Console) -> list[Path]:
    # Both results are kept if another run has taken the name meanwhile, or if this one was
    # stopped before the method that it was asked for.
    names = _UNMET_NAMES if missed(design.limits) else _NAMES
    data, picture = free_names(args.out, names, args.force and as_asked)
    design.save(data)
    save = None if args.no_plot else functools.partial(save_overview, design)
    return [data, *plots.renew(picture, save, console.say)]


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    task = read_problem(args.problem) if args.problem else Task(Problem.paper(), Adam())
    require_usable(args.out, _NAMES, args.force)
    designs: dict[str, Design] = {}
    interrupted = False
    with contextlib.ExitStack() as stack:
        stack.enter_context(console.attached())
        if args.threads:
            count = console.thread_count(args.threads, args.backend)
            stack.enter_context(at_most(count, args.backend == "numba"))
        if args.backend == "numba":
            stack.enter_context(console.watching_compiler())
        try:
            designer = Designer(task.problem, args.backend, console.tick, task.minimax)
            warn_of_null(task.problem)
            for name, design in _designs(task, designer, console):
                designs[name] = design  # one by one, so that Ctrl-C keeps those that are done
        except KeyboardInterrupt as stop:
            interrupted = True
            if isinstance(stop, DesignInterrupted):
                designs[stop.design.method] = stop.design
            if not designs:
                raise
        console.wipe()
        kept = list(designs.values())[-1]
        if kept.options is None:
            kept = min(designs.values(), key=lambda design: design.objective)
        files = _write(kept, kept.method == ("minimax" if task.minimax else "adam"), args, console)
        if notice := designer.notice(kept):
            console.say(f"warning: {notice}")
    if interrupted:
        steps = f" after {len(kept.history) - 1} iterations" if kept.options else ""
        console.say(f"interrupted; saved the best layout so far ({kept.method}{steps})")
    if args.json:
        print(report.as_json(designs, files, interrupted))
    else:
        print(report.table(designs), end="\n\n")
        if kept.limits:
            print(f"all on a grid of {kept.grid} points", *kept.limits, sep="\n", end="\n\n")
        print("wrote", " and ".join(map(str, files)))
    return INTERRUPTED if interrupted else INCOMPLETE * bool(missed(kept.limits))
