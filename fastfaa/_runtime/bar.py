"""tqdm's bar: a line on a terminal, and a widget in a notebook that has ipywidgets."""

import contextlib
import os
import sys
import warnings

from tqdm.std import TqdmDefaultWriteLock, TqdmWarning

with warnings.catch_warnings():
    warnings.simplefilter("ignore", TqdmWarning)  # without ipywidgets, its line of text will do
    from tqdm.auto import tqdm

_LINE = "{desc} [{bar:24}] {n_fmt}/{total_fmt}{postfix}"
_WIDGET = "{desc} {bar} {n_fmt}/{total_fmt}{postfix}"
# tqdm draws nothing on a terminal that reports no size, as under some launchers. These stand in.
_COLUMNS = 80
_ROWS = 24
_IS_WIDGET = any(kind.__module__ == "tqdm.notebook" for kind in tqdm.__mro__)


class _Tqdm(tqdm):
    """With no thread of its own, which would trouble a caller who forks."""

    monitor_interval = 0


# tqdm's default lock is from `multiprocessing`, and making one fixes the caller's start method.
_Tqdm.set_lock(TqdmDefaultWriteLock.th_lock)


def _terminal_width() -> int | None:
    """The longest line that does not wrap, or None off a terminal."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return (os.get_terminal_size(sys.stderr.fileno()).columns or _COLUMNS) - 1
    return None


class Bar:
    """One bar on standard error, for stage after stage."""

    def __init__(self, stage: str, done: int, total: int, in_notebook: bool) -> None:
        self._in_notebook = in_notebook
        self._tqdm = _Tqdm(
            desc=stage,
            initial=min(done, total),
            total=total,
            file=sys.stderr,
            leave=False,
            delay=0,
            ncols=self._width(),
            nrows=_ROWS,
            bar_format=_WIDGET if _IS_WIDGET else _LINE,
        )

    def _width(self) -> int | None:
        """A notebook's kernel may have its server's terminal, whose size is not the cell's."""
        return None if self._in_notebook else _terminal_width()

    def draw(self, stage: str, done: int, total: int, note: str) -> None:
        """Show this state."""
        bar = self._tqdm
        with bar.get_lock():  # tqdm's own use of it would not release it on Ctrl-C
            bar.set_description_str(stage, refresh=False)
            bar.set_postfix_str(note, refresh=False)
            bar.ncols = self._width()
            if total != bar.total:
                bar.reset(total)
            bar.n = min(done, total)
            bar.refresh(nolock=True)

    def close(self) -> None:
        """Remove the bar."""
        self._tqdm.n = self._tqdm.total  # a widget that is short of its total would stay, in red
        self._tqdm.close()
