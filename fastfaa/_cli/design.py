"""``fastfaa design``: run the methods, and keep the last one's result."""

import contextlib
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from .._checks.types import Tick
from .._io.files import free_names, require_usable
from .._io.problem_file import Task, read_problem
from .._methods.designer import Designer
from .._methods.interface import DesignInterrupted
from .._methods.registry import PAPER_METHODS
from .._model.beam_notices import warn_of_beams
from .._model.design import Design
from .._model.limit import missed
from .._model.problem import Problem
from .._plots.design import save_overview
from .._runtime.progress import Countdown, can_show_a_bar
from .._runtime.threads import at_most, blas_within_cores
from . import flags, report
from .checkpointer import Checkpointer
from .console import INCOMPLETE, INTERRUPTED, TERMINATED, Console, Terminated
from .output import save_result
from .rows import Rows, further_methods

SUMMARY = "design an array"
DESCRIPTION = (
    "Compare the uniform, steered, OMP and refined arrays, and save the refined one. "
    "The same command resumes a long design that was stopped."
)

_NAMES = ("design.npz", "design.png")
# A design that misses its request must not be taken for one that meets it.
_UNMET_NAMES = ("unmet.npz", "unmet.png")
_RESUMES = "the same command resumes"


def _ticker(checkpoints: Checkpointer, console: Console) -> Tick:
    countdown = Countdown(console.tick, None if can_show_a_bar() else console.say)

    def tick(stage: str, done: int, total: int) -> None:
        checkpoints.save_if_due()
        countdown(stage, done, total)

    return tick


def _may_replace(
    path: Path, as_asked: bool, interrupted: bool, force: bool, checkpoints: Checkpointer
) -> bool:
    """If not, both results are kept: as when another run has taken the name meanwhile."""
    if force and as_asked:
        return True
    # The checkpoint holds all that the paper's methods had reached, but none of another's search.
    own = checkpoints.own_result(path)
    return own is not None and (own.method in PAPER_METHODS or not interrupted)


def _write(
    design: Design,
    task: Task,
    interrupted: bool,
    args: Namespace,
    checkpoints: Checkpointer,
    console: Console,
) -> list[Path]:
    """Save the design. The checkpoint goes only after that, and only if nothing is left to do."""
    further = further_methods(task)
    as_asked = design.method == (further[-1].name if further else "adam")
    names = _UNMET_NAMES if missed(design.limits) else _NAMES
    replace = _may_replace(args.out / names[0], as_asked, interrupted, args.force, checkpoints)
    checkpoints.expect_result(design)
    if interrupted or checkpoints.is_on_disk:
        checkpoints.save()
    path, _ = free_names(args.out, names, replace)
    draw = None if args.no_plot else partial(save_overview, design)
    files = save_result(path, design.save, draw, console)
    if not interrupted:
        checkpoints.remove()
    return files


def _report(
    designs: dict[str, Design], kept: Design, files: list[Path], interrupted: bool, as_json: bool
) -> str:
    if as_json:
        return report.as_json(designs, files, interrupted)
    notes = "\n".join([*report.comparison(kept, designs), *report.notes(kept)])
    wrote = "wrote " + " and ".join(map(str, files))
    return "\n\n".join(filter(None, [report.table(designs), notes, wrote]))


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    about = "default: the paper's"
    parser.add_argument("problem", nargs="?", type=Path, metavar="PROBLEM.toml", help=about)
    flags.add_single_run(parser)
    flags.add_backend(parser)


def _design(task: Task, args: Namespace, checkpoints: Checkpointer, console: Console) -> int:
    designs: dict[str, Design] = {}
    interrupted = False
    with contextlib.ExitStack() as stack:
        stack.enter_context(console.attached())
        stack.enter_context(console.deferring_termination())
        if args.threads:
            count = console.thread_count(args.threads, args.backend)
            stack.enter_context(at_most(count, args.backend == "numba"))
        elif args.backend != "numba":  # the compiled backend sees to it call by call
            stack.enter_context(blas_within_cores())
        if args.backend == "numba":
            stack.enter_context(console.watching_compiler())
        try:
            tick = _ticker(checkpoints, console)
            designer = Designer(task.problem, args.backend, tick, further_methods(task))
            warn_of_beams(task.problem)
            for name, design in Rows(task, designer, checkpoints, console):
                designs[name] = design  # one by one, so that Ctrl-C keeps those that are done
        except KeyboardInterrupt as stop:
            interrupted = True
            if isinstance(stop, DesignInterrupted):  # a finished row outranks Minimax's baseline
                designs.setdefault(stop.design.method, stop.design)
            if not designs:
                raise
        console.wipe()
        results = [design for design in designs.values() if design.method != "steered"]
        kept = results[-1]
        if kept.options is None:
            kept = min(results, key=lambda design: design.objective)
        files = _write(kept, task, interrupted, args, checkpoints, console)
        if notice := designer.notice(kept):
            console.say(f"warning: {notice}")
        # Its figures take time, during which Ctrl-C must not say that nothing was saved.
        text = _report(designs, kept, files, interrupted, args.json)
    if interrupted:
        steps = f" after {len(kept.history) - 1} iterations" if kept.options else ""
        resumes = f", and {_RESUMES}" if checkpoints.is_on_disk else ""
        console.say(f"interrupted; saved the best layout so far ({kept.method}{steps}){resumes}")
    print(text)
    if interrupted:
        return INTERRUPTED
    return INCOMPLETE if missed(kept.limits) else 0


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    with console.showing_warnings():
        task = read_problem(args.problem) if args.problem else Task(Problem.paper(), {})
    require_usable(args.out, _NAMES, force=True)
    with Checkpointer(args.out, task, args.backend, console) as checkpoints:
        checkpoints.recover(args.force)
        if checkpoints.own_result(args.out / _NAMES[0]) is None:
            require_usable(args.out, _NAMES, args.force)
        checkpoints.announce()
        try:
            return _design(task, args, checkpoints, console)
        except (KeyboardInterrupt, Terminated) as stop:
            checkpoints.save()
            outcome = _RESUMES if checkpoints.is_on_disk else "nothing was saved"
            is_terminated = isinstance(stop, Terminated)
            console.say(f"{'terminated' if is_terminated else 'interrupted'}; {outcome}")
            return TERMINATED if is_terminated else INTERRUPTED
