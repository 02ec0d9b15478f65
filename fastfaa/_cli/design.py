"""``fastfaa design``: run the methods, and keep the last one's result."""

import contextlib
import functools
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from .._common.threads import at_most, blas_within_cores
from .._io.files import free_names, require_usable
from .._io.problem_file import Task, read_problem
from .._methods.adam import Adam
from .._methods.designer import Designer
from .._methods.interface import DesignInterrupted, LimitsNotMet, Method
from .._methods.registry import METHODS, PAPER_METHODS
from .._model.coupling import NPort
from .._model.design import Design
from .._model.layouts import uniform_layout
from .._model.limit import missed
from .._model.problem import Problem
from .._model.target import warn_of_null
from .._plots.design import save_overview
from . import flags, report
from .console import INCOMPLETE, INTERRUPTED, Console
from .output import save_result

SUMMARY = "design an array"
DESCRIPTION = "Compare the uniform, OMP and refined layouts, and save the refined one."

_NAMES = ("design.npz", "design.png")
# A design that misses its request must not be taken for one that meets it.
_UNMET_NAMES = ("unmet.npz", "unmet.png")


def _designs(task: Task, designer: Designer, console: Console) -> Iterator[tuple[str, Design]]:
    """Each row of the table, by its name: the paper's methods, then any others in the file."""
    start = task.start
    if start is not None and isinstance(task.problem.coupling, NPort):  # it knows no other layout
        yield "start", designer.run(Adam(iterations=0), start)
    else:
        try:
            uniform = designer.run("uniform", uniform_layout(task.problem))
        except ValueError as error:  # it is only the comparison, and the others may find room
            console.say(f"no uniform row: {error}")
        else:
            yield "uniform", uniform
        if start is None:
            start = designer.select()
            yield "omp", designer.run("omp", start)
        else:
            yield "start", designer.run("omp", start)
        yield "adam", designer.run(task.options.get("adam", "adam"), start)
    for method in _further_methods(task):
        own_start = designer.start_of(method) if method.own_layout else start
        try:
            yield method.name, designer.run(task.options[method.name], own_start)
        except LimitsNotMet as error:
            console.say(error)
            yield method.name, error.design


def _further_methods(task: Task) -> list[Method]:
    return [METHODS[name] for name in task.options if name not in PAPER_METHODS]


def _write(design: Design, as_asked: bool, args: Namespace, console: Console) -> list[Path]:
    # Both results are kept if another run has taken the name meanwhile, or if this one was
    # stopped before the method that it was asked for.
    names = _UNMET_NAMES if missed(design.limits) else _NAMES
    path, _ = free_names(args.out, names, args.force and as_asked)
    draw = None if args.no_plot else functools.partial(save_overview, design)
    return save_result(path, design.save, draw, console)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    about = "default: the paper's"
    parser.add_argument("problem", nargs="?", type=Path, metavar="PROBLEM.toml", help=about)
    flags.add_single_run(parser)
    flags.add_backend(parser)


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    with console.showing_warnings():
        task = read_problem(args.problem) if args.problem else Task(Problem.paper(), {})
    further = _further_methods(task)
    require_usable(args.out, _NAMES, args.force)
    designs: dict[str, Design] = {}
    interrupted = False
    with contextlib.ExitStack() as stack:
        stack.enter_context(console.attached())
        if args.threads:
            count = console.thread_count(args.threads, args.backend)
            stack.enter_context(at_most(count, args.backend == "numba"))
        elif args.backend != "numba":  # the compiled backend sees to it call by call
            stack.enter_context(blas_within_cores())
        if args.backend == "numba":
            stack.enter_context(console.watching_compiler())
        try:
            designer = Designer(task.problem, args.backend, console.tick, further)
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
        wanted = further[-1].name if further else "adam"
        files = _write(kept, kept.method == wanted, args, console)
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
    if interrupted:
        return INTERRUPTED
    return INCOMPLETE if missed(kept.limits) else 0
