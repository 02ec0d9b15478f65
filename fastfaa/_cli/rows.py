"""The designs that ``fastfaa design`` compares: the paper's, the steered, and the file's own."""

from collections.abc import Callable, Iterator
from functools import partial

from .._checks.types import Reals
from .._coupling.laws import NPort
from .._io.checkpoint import adam_of
from .._io.problem_file import Task
from .._methods.adam import Adam, require_an_end
from .._methods.designer import Designer
from .._methods.interface import LimitsNotMet, Method
from .._methods.registry import METHODS, PAPER_METHODS
from .._model.design import Design
from .._model.uniform import uniform_layout
from .checkpointer import Checkpointer
from .console import Console

Row = tuple[str, Design]


def further_methods(task: Task) -> list[Method]:
    """Those beyond the paper's. The last one's design is the result."""
    return [METHODS[name] for name in task.options if name not in PAPER_METHODS]


class Rows:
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
        further = further_methods(task)
        own_starts = [self._own_start(method) for method in further]
        needs_selection = not further or any(start is None for start in own_starts)
        if task.start is not None and isinstance(task.problem.coupling, NPort):
            # A measured network knows no other layout.
            yield self._row("start", partial(self._designer.run, Adam(iterations=0), task.start))
            yield from self._if_possible("steered", self._steered(task.start))
        else:
            yield from self._if_possible("uniform", self._uniform_and_steered())
            if not further:
                yield from self._selected_and_refined()
            elif needs_selection:
                self._shared_start()  # its failure is the request's own
                yield from self._if_possible("refined", self._selected_and_refined())
            elif "adam" in task.options:
                yield from self._if_possible("refined", self._selected_and_refined())
        for method, start in zip(further, own_starts, strict=True):
            yield self._row(method.name, partial(self._further_design, method, start))

    def _row(self, name: str, make: Callable[[], Design]) -> Row:
        if name not in self._checkpoints.latest.rows:
            self._checkpoints.keep_row(name, make())
        return name, self._checkpoints.latest.rows[name]

    def _if_possible(self, name: str, rows: Iterator[Row]) -> Iterator[Row]:
        """Rows that are only for comparison, whose failure must not cost the result."""
        try:
            yield from rows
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
        yield from self._if_possible("steered", self._steered(row[1].positions))

    def _steered(self, layout: Reals) -> Iterator[Row]:
        """One solve, which is not worth a place in the checkpoint."""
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
