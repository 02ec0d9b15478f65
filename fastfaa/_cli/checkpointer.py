"""The checkpoint of ``fastfaa design``: when it is used, written and removed."""

import contextlib
import os
import time
from dataclasses import replace
from pathlib import Path

from .._checks.text import counted
from .._checks.types import Reals
from .._io import checkpoint, saved_design
from .._io.checkpoint import Checkpoint, adam_of, result_digest, settings_of
from .._io.files import PARTIAL, FileInUse, atomic_write, free_names, locked, sync_folder
from .._io.problem_file import Task
from .._methods.adam import AdamState
from .._methods.registry import METHODS, finest_grid
from .._model.design import Design
from .console import Console

NAME = "checkpoint.npz"
_LOCK = ".checkpoint-lock"
_LABEL = "checkpoint-"
# A shorter design writes no checkpoint, and a longer one loses about this much to a kill.
_INTERVAL_SECONDS = 5.0
# On a slow disk the interval is this many times the last write, which thus takes 1 % of the run.
_INTERVAL_IN_WRITES = 100
# But one stall of a file server must not leave the next hours unsaved.
_LONGEST_INTERVAL_SECONDS = 600.0
# No write takes this long, so a partial file of this age is from a run that was killed.
_ABANDONED_SECONDS = 3600.0


class Checkpointer(contextlib.ExitStack):
    """Holds the `latest` state of one task, and keeps a copy in its folder once the run is long.

    From its first use of the file until its block ends, no other run may use it.
    """

    def __init__(self, folder: Path, task: Task, backend: str, console: Console) -> None:
        super().__init__()
        self.latest = Checkpoint(settings_of(task, backend))
        self._folder = folder
        self._path = folder / NAME
        self._task = task
        self._console = console
        self._has_lock = False
        self._blank = self.latest
        self._stored: Checkpoint | None = None
        self._is_failing = False
        self._long_from = self._due = time.monotonic() + _INTERVAL_SECONDS

    @property
    def is_on_disk(self) -> bool:
        """Whether the folder has a checkpoint of this task."""
        return self._stored is not None

    def recover(self, force: bool) -> None:
        """Take up the folder's checkpoint. One that cannot serve is an error, or is set aside."""
        if not (os.path.lexists(self._path) or os.path.lexists(self._folder / _LOCK)):
            return
        with contextlib.suppress(OSError):  # it can still be read, and `save` will warn
            self._claim()
        try:
            self.latest = self._stored = self._usable(checkpoint.load(self._path))
        except FileNotFoundError:  # a run was killed before its first one was complete
            pass
        except ValueError as error:
            if not force:
                remedy = "choose another --out, or add --force to set it aside and start again"
                raise ValueError(f"{error}; {remedy}") from None
            (aside,) = free_names(self._folder, [NAME], replace=False)
            self._path.rename(aside)
            self._console.say(f"{error}; it is kept as {aside}, and this design starts again")

    def _usable(self, found: Checkpoint) -> Checkpoint:
        """What holds for this task. A row with other options or another grid is made again."""
        theirs, ours = found.settings, self.latest.settings
        if changed := [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]:
            raise ValueError(f"{self._path} is of a design that differs in {', '.join(changed)}")
        adam = adam_of(self._task)
        if found.adam and found.adam.iteration > adam.iterations:
            raise ValueError(
                f"{self._path} has {counted(found.adam.iteration, 'iteration')} done, "
                f"more than iterations={adam.iterations}"
            )
        options = {**self._task.options, "adam": adam}
        grid = finest_grid(self._task.problem, [METHODS[name] for name in options])
        rows = {
            name: design
            for name, design in found.rows.items()
            if design.grid == grid and design.options == options.get(name, design.options)
        }
        return replace(found, rows=rows)

    def announce(self) -> None:
        """Say so, if the run resumes."""
        if not self.is_on_disk:
            return
        line = f"resuming from {self._path}"
        if self.latest.adam:
            total = counted(adam_of(self._task).iterations, "iteration")
            line += f", with {self.latest.adam.iteration:,} of {total} done"
        elif self.latest.selection is not None:
            line += ", with the start selected"
        self._console.say(line)

    def keep_selection(self, start: Reals) -> None:
        """The selection has ended."""
        self.latest = replace(self.latest, selection=start)
        self._save_if_long()

    def keep_row(self, name: str, design: Design) -> None:
        """A row of the table is finished."""
        self.latest = replace(self.latest, rows={**self.latest.rows, name: design})
        self._save_if_long()

    def keep_adam(self, state: AdamState) -> None:
        """An iteration has ended."""
        if state is not self.latest.adam:
            self.latest = replace(self.latest, adam=state)

    def expect_result(self, design: Design) -> None:
        """This design is about to be saved. A run that resumes will know it as its own."""
        self.latest = replace(self.latest, results=(*self.latest.results, result_digest(design)))

    def own_result(self, path: Path) -> Design | None:
        """The design in that file, if an earlier run of this checkpoint saved it."""
        if self.latest.results:
            with contextlib.suppress(OSError, ValueError):
                design = saved_design.load(path)
                if isinstance(design, Design) and result_digest(design) in self.latest.results:
                    return design
        return None

    def _save_if_long(self) -> None:
        if time.monotonic() >= self._long_from:
            self.save()

    def save_if_due(self) -> None:
        """Call it between steps."""
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Write what is new. If that fails, warn once: the design itself can still go on."""
        if self.latest is self._stored or self.latest is self._blank:
            return
        began = time.monotonic()
        try:
            self._write()
        except (OSError, ValueError) as error:
            if not self._is_failing:
                cause = getattr(error, "strerror", None) or error
                self._console.say(
                    f"warning: cannot write {self._path}: {cause}. The design goes on, "
                    "but a kill would lose what is not saved"
                )
            self._is_failing = True
        else:
            self._stored = self.latest
            self._is_failing = False
        ended = time.monotonic()
        affordable = min(_INTERVAL_IN_WRITES * (ended - began), _LONGEST_INTERVAL_SECONDS)
        self._due = ended + max(_INTERVAL_SECONDS, affordable)

    def _write(self) -> None:
        if not self.is_on_disk and os.path.lexists(self._path):
            raise ValueError("another run has put its own there")
        self._claim()
        try:
            with atomic_write(self._path, label=_LABEL) as stream:
                checkpoint.write(self.latest, stream)
        except FileInUse as error:
            if error.kept:  # or each try would leave one more
                error.kept.unlink()
            raise ValueError("it is open in another program, or is protected") from None
        sync_folder(self._folder)

    def _claim(self) -> None:
        if self._has_lock:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        busy = f"another design is running in {self._folder}; wait for it, or choose another --out"
        self.enter_context(locked(self._folder / _LOCK, busy, delete=True))
        self._has_lock = True
        self._remove_partial_files()

    def _remove_partial_files(self) -> None:
        """Those that a kill has left. Another command may be writing one that is no checkpoint."""
        for path in self._folder.glob(f".*{PARTIAL}"):
            with contextlib.suppress(OSError):
                is_abandoned = time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
                if is_abandoned or path.name.startswith(f".{_LABEL}"):
                    path.unlink()

    def remove(self) -> None:
        """Delete the checkpoint, now that the finished design is written."""
        if self.is_on_disk:
            sync_folder(self._folder)  # or a power cut could undo the one and keep the other
            self._console.outputs.remove(self._path)
            self._stored = None
