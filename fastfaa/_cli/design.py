"""``fastfaa design``: compare the paper's methods and the file's own, and save the last result."""

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from .._checks.types import Reals, Tick
from .._coupling.laws import holds_for_one_layout
from .._io.checkpoint import adam_of
from .._io.files import free_names, require_usable
from .._io.problem_file import Task, read_problem
from .._methods.adam import Adam, require_an_end
from .._methods.designer import Designer
from .._methods.interface import DesignInterrupted, LimitsNotMet, Method
from .._methods.registry import METHODS, PAPER_METHODS
from .._model.design import Design, missed
from .._model.layouts import uniform_layout
from .._model.notices import warn_of_beams
from .._model.problem import Problem
from . import flags, report
from .checkpointer import Checkpointer
from .console import INCOMPLETE, INTERRUPTED, TERMINATED, Console, Terminated

SUMMARY = "design an array"
DESCRIPTION = (
    "Compare the uniform, steered, OMP and refined arrays, and save the refined one. "
    "With a [scan] or a band, design one layout for all of it. "
    "The same command resumes a long design that was stopped."
)

_RESUMES = "the same command resumes"

Row = tuple[str, Design]


def _further_methods(task: Task) -> list[Method]:
    """Those beyond the paper's. The last one's design is the result."""
    return [METHODS[name] for name in task.options if name not in PAPER_METHODS]


class _Rows:
    """Each row of the table, by its name. What an earlier run has finished is not made again."""

    def __init__(
        self, task: Task, designer: Designer, checkpoints: Checkpointer, console: Console
    ) -> None:
        self._task = task
        self._designer = designer
        self._checkpoints = checkpoints
        self._console = console

    def __iter__(self) -> Iterator[Row]:
        task = self._task
        require_an_end(adam_of(task), None)
        further = _further_methods(task)
        own_starts = [self._own_start(method) for method in further]
        if task.start is not None and holds_for_one_layout(task.problem.coupling):
            # A measured network knows no other layout.
            yield self._row("start", partial(self._designer.run, Adam(iterations=0), task.start))
            yield from self._steered(task.start)
        else:
            with self._if_possible("uniform"):
                yield from self._uniform_and_steered()
            needs_selection = any(start is None for start in own_starts)
            if needs_selection:
                self._shared_start()  # its failure is the request's own
            if not further:
                yield from self._selected_and_refined()
            elif needs_selection or "adam" in task.options:
                with self._if_possible("refined"):
                    yield from self._selected_and_refined()
        for method, start in zip(further, own_starts, strict=True):
            yield self._row(method.name, partial(self._further_design, method, start))

    def _row(self, name: str, make: Callable[[], Design]) -> Row:
        if name not in self._checkpoints.latest.rows:
            self._checkpoints.keep_row(name, make())
        return name, self._checkpoints.latest.rows[name]

    @contextlib.contextmanager
    def _if_possible(self, name: str) -> Iterator[None]:
        """Around rows that are only for comparison, whose failure must not cost the result."""
        try:
            yield
        except ValueError as error:
            self._console.say(f"no {name} row: {error}")

    def _own_start(self, method: Method) -> Reals | None:
        """As in `design`. It is None for a method that takes the `_shared_start`."""
        if method.own_layout:
            return self._designer.start_of(method)
        if self._task.start is not None:
            return None
        return self._designer.own_start(self._task.options[method.name])

    def _shared_start(self) -> Reals:
        """The user's layout, or else the selected one."""
        if self._task.start is not None:
            return self._task.start
        selection = self._checkpoints.latest.selection
        if selection is None:
            selection = self._designer.select()
            self._checkpoints.keep_selection(selection)
        return selection

    def _uniform_and_steered(self) -> Iterator[Row]:
        problem = self._task.problem
        row = self._row("uniform", lambda: self._designer.run("uniform", uniform_layout(problem)))
        yield row
        yield from self._steered(row[1].positions)

    def _steered(self, layout: Reals) -> Iterator[Row]:
        """One solve, which is not worth a place in the checkpoint."""
        with self._if_possible("steered"):
            yield "steered", self._designer.run("steered", layout)

    def _selected_and_refined(self) -> Iterator[Row]:
        start = self._shared_start()
        name = "omp" if self._task.start is None else "start"
        yield self._row(name, partial(self._designer.run, "omp", start))
        origin = self._checkpoints.latest.adam or start
        refine = partial(self._designer.refine, adam_of(self._task), origin)
        yield self._row("adam", partial(refine, self._checkpoints.keep_adam))

    def _further_design(self, method: Method, own_start: Reals | None) -> Design:
        start = self._shared_start() if own_start is None else own_start
        try:
            return self._designer.run(self._task.options[method.name], start)
        except LimitsNotMet as error:
            self._console.say(error)
            return error.design


def _ticker(checkpoints: Checkpointer, console: Console) -> Tick:
    countdown = console.countdown()

    def tick(stage: str, done: int, total: int) -> None:
        checkpoints.save_if_due()
        countdown(stage, done, total)

    return tick


def _write(
    design: Design,
    task: Task,
    interrupted: bool,
    args: Namespace,
    checkpoints: Checkpointer,
    console: Console,
) -> list[Path]:
    """Save the design. The checkpoint goes only after that, and only if nothing is left to do."""
    further = _further_methods(task)
    as_asked = design.method == (further[-1].name if further else "adam")
    names = report.UNMET_NAMES if missed(design.limits) else report.NAMES
    own = checkpoints.own_result(args.out / names[0])
    # The checkpoint holds all that the paper's methods had reached, but none of another's search.
    outdates_own = own is not None and (own.method in PAPER_METHODS or not interrupted)
    # Otherwise both results are kept: as when another run has taken the name meanwhile.
    replace = outdates_own or (args.force and as_asked)
    checkpoints.expect_result(design)
    if interrupted or checkpoints.is_on_disk:
        checkpoints.save()
    path, _ = free_names(args.out, names, replace)
    draw = None
    if not args.no_plot:
        from .._plots.design import save_overview

        draw = partial(save_overview, design)
    files = console.save(path, design.save, draw)
    if not interrupted:
        checkpoints.remove()
    return files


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
    with console.working(args.threads, args.backend), console.deferring_termination():
        try:
            tick = _ticker(checkpoints, console)
            designer = Designer(task.problem, args.backend, tick, _further_methods(task))
            warn_of_beams(task.problem)
            for name, design in _Rows(task, designer, checkpoints, console):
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
        if notice := designer.context.notice(kept):
            console.say(f"warning: {notice}")
        # Its figures take time, during which Ctrl-C must not say that nothing was saved.
        if args.json:
            text = report.as_json(designs, files, interrupted)
        else:
            text = report.as_text(designs, kept, files)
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
    if task.sharing:
        from . import shared

        require_usable(args.out, report.NAMES, args.force)
        return shared.run(task, args, console)
    require_usable(args.out, report.NAMES, force=True)
    with Checkpointer(args.out, task, args.backend, console) as checkpoints:
        checkpoints.recover(args.force)
        if checkpoints.own_result(args.out / report.NAMES[0]) is None:
            require_usable(args.out, report.NAMES, args.force)
        checkpoints.announce()
        try:
            return _design(task, args, checkpoints, console)
        except (KeyboardInterrupt, Terminated) as stop:
            checkpoints.save()
            outcome = _RESUMES if checkpoints.is_on_disk else "nothing was saved"
            is_terminated = isinstance(stop, Terminated)
            console.say(f"{'terminated' if is_terminated else 'interrupted'}; {outcome}")
            return TERMINATED if is_terminated else INTERRUPTED
