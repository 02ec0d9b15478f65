"""A progress bar, the time left, and notices, on standard error."""

import contextlib
import os
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

# Work that ends sooner than this shows nothing; longer work redraws ten times a second.
_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
# A design's first line in a log comes later than its compiling ends, and then one each minute.
_LOG_SECONDS = (30.0, 60.0)

# Quick steps are timed together, in laps of at least this length, so the estimate is steady.
_LAP_SECONDS = 0.25
# The pace is that of this many laps: enough for a steady mean, while it still follows a trend.
_LAPS = 30
# A lap of this many times the median is no ordinary one: compiling takes seconds.
_OUTLIER = 8
_LINE = "{desc} [{bar:24}] {n_fmt}/{total_fmt}{postfix}"
_WIDGET = "{desc} {bar} {n_fmt}/{total_fmt}{postfix}"
# tqdm draws nothing on a terminal that reports no size, as under some launchers. These stand in.
_COLUMNS = 80
_ROWS = 24


def time_left(seconds: float) -> str:
    """As people say it: 'about 4 min left'."""
    if seconds < 99.5:
        return f"about {max(seconds, 1):.0f} s left"
    if seconds < 5970:
        return f"about {seconds / 60:.0f} min left"
    return f"about {seconds / 3600:.1f} h left"


class _Lap(NamedTuple):
    seconds: float
    steps: int


class Pace:
    """The time that a step of the current stage takes, from the steps that this run has made.

    The slowest lap and any outliers are left out: there kernels compiled, or the machine slept.
    """

    def __init__(self) -> None:
        self._stage = ""
        self._laps: deque[_Lap] = deque(maxlen=_LAPS)
        self._lap_began = 0.0
        self._done_by_then = 0
        self.seconds_a_step = 0.0  # before there is a pace

    def count(self, stage: str, done: int) -> None:
        """This many steps of a stage are now done."""
        now = time.monotonic()
        seconds = now - self._lap_began
        steps = done - self._done_by_then
        if stage != self._stage or steps < 0:
            self._stage = stage
            self._laps.clear()
        elif steps and seconds >= _LAP_SECONDS:
            self._laps.append(_Lap(seconds, steps))
        else:
            return
        self._lap_began = now
        self._done_by_then = done
        self.seconds_a_step = self._mean()

    def _mean(self) -> float:
        laps = sorted(self._laps, key=lambda lap: lap.seconds)[:-1]
        if not laps:
            return 0.0
        median = laps[(len(laps) - 1) // 2].seconds
        usual = [lap for lap in laps if lap.seconds <= _OUTLIER * median]
        return sum(lap.seconds for lap in usual) / sum(lap.steps for lap in usual)


class LogTimer:
    """Lines in a log come at intervals that double from ``first`` to ``longest`` seconds."""

    def __init__(self, first: float, longest: float) -> None:
        self._interval = first
        self._longest = longest
        self._due = time.monotonic() + first

    def is_due(self) -> bool:
        """Whether it is time for a line. If so, the next interval begins."""
        if time.monotonic() < self._due:
            return False
        self._interval = min(2 * self._interval, self._longest)
        self._due = time.monotonic() + self._interval
        return True


def _in_a_notebook() -> bool:
    """Whether standard error goes to a cell. Jupyter, VS Code, Colab and Spyder use ipykernel."""
    return any(kind.__module__.startswith("ipykernel.") for kind in type(sys.stderr).__mro__)


def can_show_a_bar() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    return sys.stderr is not None and (sys.stderr.isatty() or _in_a_notebook())


def _bar_width() -> int | None:
    """The longest line that does not wrap, or None off a terminal."""
    if not _in_a_notebook():  # whose kernel may have its server's terminal, of another size
        with contextlib.suppress(AttributeError, OSError, ValueError):
            return (os.get_terminal_size(sys.stderr.fileno()).columns or _COLUMNS) - 1
    return None


def _new_bar(stage: str, done: int, total: int) -> Any:
    """tqdm's: a line on a terminal, and a widget in a notebook that has ipywidgets."""
    from tqdm.std import TqdmDefaultWriteLock, TqdmWarning  # only now: short work never loads it

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TqdmWarning)  # without ipywidgets, its line of text will do
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread of its own, which would trouble a caller who forks

    # The default lock is from `multiprocessing`, and making one fixes the caller's start method.
    Bar.set_lock(TqdmDefaultWriteLock.th_lock)
    is_widget = any(kind.__module__ == "tqdm.notebook" for kind in tqdm.__mro__)
    return Bar(
        desc=stage,
        initial=min(done, total),
        total=total,
        file=sys.stderr,
        leave=False,
        delay=0,
        ncols=_bar_width(),
        nrows=_ROWS,
        bar_format=_WIDGET if is_widget else _LINE,
    )


class Progress:
    """A bar, if ``shown``. As a context manager it gives its `tick`, and is wiped at the end."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown and sys.stderr is not None
        self._bar: Any = None
        self._due: float | None = None

    def tick(self, stage: str, done: int, total: int, note: str = "") -> None:
        """The `Tick` for the work."""
        if self._due is None:  # from the first step, since loading Numba alone can take as long
            self._due = time.monotonic() + _QUIET_SECONDS
        if self._shown and time.monotonic() >= self._due:
            self._due = time.monotonic() + _REDRAW_SECONDS
            self._draw(stage, done, total, note)

    def _draw(self, stage: str, done: int, total: int, note: str) -> None:
        if self._bar is None:
            self._bar = _new_bar(stage, done, total)
        bar = self._bar
        with bar.get_lock():  # tqdm's own use of it would not release it on Ctrl-C
            bar.set_description_str(stage, refresh=False)
            bar.set_postfix_str(note, refresh=False)
            bar.ncols = _bar_width()
            if total != bar.total:
                bar.reset(total)
            bar.n = min(done, total)
            bar.refresh(nolock=True)

    def wipe(self) -> None:
        """Remove the bar, so that something else can be printed. The next tick brings it back."""
        if self._bar is not None:
            self._bar.n = self._bar.total  # a widget that is short of its total would stay, in red
            self._bar.close()
            self._bar = None

    def __enter__(self) -> Callable[..., None]:
        return self.tick

    def __exit__(self, *error: object) -> None:
        self.wipe()


class Countdown:
    """A `Tick` that passes each step on to ``show``, with the time left in its stage as a note.

    Long work also tells that to ``log`` now and then, as a line.
    """

    def __init__(
        self,
        show: Callable[[str, int, int, str], None],
        log: Callable[[str], None] | None = None,
    ) -> None:
        self._show = show
        self._log = log
        self._timer = LogTimer(*_LOG_SECONDS)
        self._pace = Pace()

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._pace.count(stage, done)
        seconds = self._pace.seconds_a_step * (total - done)
        note = time_left(seconds) if seconds else ""
        self._show(stage, done, total, note)
        if self._log and self._timer.is_due():
            line = f"{stage}: {done:,} of {total:,} done"
            self._log(f"{line}, {note}" if note else line)


class Terminal(Progress):
    """Notices on standard error, and a progress bar there if it can show one."""

    def __init__(self, is_silent: bool = False) -> None:
        super().__init__(not is_silent and can_show_a_bar())
        self._is_silent = is_silent

    def say(self, message: object) -> None:
        """Print one line."""
        if not self._is_silent:
            self.wipe()
            print("fastfaa:", " ".join(str(message).splitlines()), file=sys.stderr, flush=True)
