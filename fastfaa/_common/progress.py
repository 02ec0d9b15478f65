"""A one-line progress bar, and notices, on standard error."""

import sys
import time

# Work that ends sooner than this shows nothing; longer work redraws ten times a second.
_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_BAR = 24


class Progress:
    """A `Tick` that draws, if ``shown``. As a context manager it wipes its line at the end."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._width = 0
        self._due = time.monotonic() + _QUIET_SECONDS

    def __call__(self, stage: str, done: int, total: int, note: str = "") -> None:
        if self._shown and time.monotonic() >= self._due:
            self._due = time.monotonic() + _REDRAW_SECONDS
            bar = "#" * (_BAR * done // max(total, 1))
            line = f"{stage} [{bar:<{_BAR}}] {done}/{total} {note}".rstrip()
            print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def wipe(self) -> None:
        """Clear the line, so that something else can be printed."""
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        self.wipe()


def on_a_terminal() -> bool:
    """Whether standard error can show a line that is redrawn."""
    return sys.stderr is not None and sys.stderr.isatty()


class Terminal:
    """Notices on standard error, and a progress bar there if it is a terminal."""

    def __init__(self) -> None:
        self._progress = Progress(on_a_terminal())

    def say(self, message: object) -> None:
        """Print one line."""
        self.wipe()
        print("fastfaa:", " ".join(str(message).splitlines()), file=sys.stderr, flush=True)

    def tick(self, stage: str, done: int, total: int, note: str = "") -> None:
        """The `Tick` for the work."""
        self._progress(stage, done, total, note)

    def wipe(self) -> None:
        """Clear the progress line."""
        self._progress.wipe()
