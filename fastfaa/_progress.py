"""A one-line progress bar on standard error."""

import sys
import time

# Work that ends sooner than this shows nothing; longer work redraws ten times a second.
_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_BAR = 24


class Progress:
    """A `Tick` that draws, if ``shown``. As a context manager it wipes its line at the end."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._width = shown, 0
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
