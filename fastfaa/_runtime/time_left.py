"""How long the rest of some work will take, and how often to tell that to a log."""

import time
from collections import deque
from typing import NamedTuple

# Quick steps are timed together, in laps of at least this length, so the estimate is steady.
_LAP_SECONDS = 0.25
# The pace is that of this many laps: enough for a steady mean, while it still follows a trend.
_LAPS = 30
# A lap of this many times the median is no ordinary one: compiling takes seconds.
_OUTLIER = 8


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
        self._seconds_a_step: float | None = None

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
        self._seconds_a_step = self._mean()

    def _mean(self) -> float | None:
        laps = sorted(self._laps, key=lambda lap: lap.seconds)[:-1]
        if not laps:
            return None
        median = laps[(len(laps) - 1) // 2].seconds
        usual = [lap for lap in laps if lap.seconds <= _OUTLIER * median]
        return sum(lap.seconds for lap in usual) / sum(lap.steps for lap in usual)

    def seconds_for(self, steps: int) -> float | None:
        """The time of that many more steps, or None before there is a pace."""
        return None if self._seconds_a_step is None else self._seconds_a_step * steps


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
