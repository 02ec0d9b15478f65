"""How far a study has come, and how long the rest will take."""

import dataclasses
import time
from collections.abc import Sequence

from .._checks.text import counted
from .._currents.routes import ALWAYS_DENSE
from .._methods.backends import routes_of, uses_numba
from .._methods.backends.footprint import estimate
from .._methods.registry import METHODS
from .._runtime.progress import LogTimer, Terminal, can_show_a_bar, time_left
from .cases import Case, Invalid

# Reasons of each kind that are told as they come. The table has them all.
_MOST_REASONS = 5
# Where standard error is a log, lines come at intervals that double from the one to the other.
_LOG_SECONDS = (2.0, 60.0)
# The work after which there is a first estimate of the time left.
_FIRST_SECONDS = 0.3
# Each stretch over which the pace is taken is this much longer than the last, and so steadier.
_STRETCH_GROWTH = 1.4


def in_case(notice: str, case: Case) -> str:
    """The case comes last, since a user's filter of warnings goes by how they begin."""
    return f"{notice}; in {case.name}"


class StudyProgress:
    """Counts of one run. Time left goes by effort, since cases can differ a thousandfold."""

    def __init__(self, terminal: Terminal, backend: str) -> None:
        self.total = self.kept = self.left = 0
        self.largest_bytes = 0.0
        self.warned: list[str] = []  # the jobs' Python warnings, each with its case
        self._longest_large = 0.0  # the greatest effort of a case that threads can shorten
        self._terminal = terminal
        self._backend = backend
        self._effort_left = self._effort_done = self._busy = 0.0
        self._latest = time.monotonic()
        self._jobs = 0
        self._marks: list[tuple[float, float]] = []  # two earlier times, with the effort done then
        self._stretch = 2.0
        self._told: dict[str, set[str]] = {}
        self._log_timer = LogTimer(*_LOG_SECONDS)
        self._to_log = not can_show_a_bar()

    def count(self, case: Case | Invalid, kept: bool) -> None:
        """Take in one case, before the work."""
        self.total += 1
        self.kept += kept
        if isinstance(case, Invalid):
            self._tell_failure(case, case.reason)
        elif not kept:
            self.left += 1
            effort = self._effort(case)
            self._effort_left += effort
            if self._is_large(case):
                self._longest_large = max(self._longest_large, effort)
            self.largest_bytes = max(self.largest_bytes, estimate(case.problem, self._backend))

    def _is_large(self, case: Case) -> bool:
        """Whether it takes the iterative route, at a size where threads pay."""
        p = case.problem
        is_large = p.n_antennas > ALWAYS_DENSE and routes_of(p).is_matrix_free()
        return is_large and uses_numba(self._backend)

    def _effort(self, case: Case) -> float:
        effort = METHODS[case.method].effort
        if not self._is_large(case):
            return effort(case.problem, case.options)
        # From there on, time grows as N_a and no longer as N_a³.
        smaller = dataclasses.replace(case.problem, n_antennas=ALWAYS_DENSE)
        return effort(smaller, case.options) * case.problem.n_antennas / ALWAYS_DENSE

    def useful_workers(self) -> int:
        """How many the cases can keep busy. With more, a large case would end alone on one core."""
        if not self._longest_large:
            return self.left
        return min(self.left, round(self._effort_left / self._longest_large))

    def _is_news(self, kind: str, text: str) -> bool:
        """Each text is told for the first case that has it."""
        told = self._told.setdefault(kind, set())
        if text in told or len(told) == _MOST_REASONS:
            return False
        told.add(text)
        return True

    def _tell_failure(self, case: Case | Invalid, reason: str) -> None:
        if self._is_news("failure", reason):
            self._terminal.say(f"{case.name} failed: {reason}")

    def _count_off(self, batch: Sequence[Case]) -> float:
        effort = sum(map(self._effort, batch))
        self.left -= len(batch)
        self._effort_left -= effort
        return effort

    def failed(self, batch: Sequence[Case], reason: str) -> None:
        """These cases have failed."""
        self._count_off(batch)
        self._tell_failure(batch[0], reason)

    def finished(
        self,
        batch: Sequence[Case],
        seconds: float,
        notice: str | None = None,
        warned: Sequence[str] = (),
    ) -> None:
        """These cases are done, by a job that took this long and gave these Python warnings."""
        if notice and self._is_news("notice", notice):
            self._terminal.say(f"warning: {in_case(notice, batch[0])}")
        for warning in warned:
            if self._is_news("warning", warning):
                self.warned.append(in_case(warning, batch[0]))
        self._effort_done += self._count_off(batch)
        self._latest = time.monotonic()
        self._busy += seconds
        self._jobs += 1
        if not self._marks or self._latest - self._marks[-1][0] > self._stretch:
            self._marks = [*self._marks[-1:], (self._latest, self._effort_done)]
            self._stretch *= _STRETCH_GROWTH

    def seconds_left(self, workers: int) -> float | None:
        """At the pace so far, or None before there is one.

        At first that is the workers' own, which leaves out their start and the compiler. Later it
        is the clock's over the last stretch, which takes in what the executor costs.
        """
        if self._busy < _FIRST_SECONDS:
            return None
        pace = self._busy / self._effort_done / max(min(workers, self.left), 1)
        if len(self._marks) > 1 and min(self._jobs, self.left) > 3 * workers:
            then, effort = self._marks[0]
            pace = (self._latest - then) / (self._effort_done - effort)
        return pace * self._effort_left - (time.monotonic() - self._latest)

    def show(self, workers: int) -> None:
        """Tell the progress."""
        done = self.total - self.left
        seconds = self.seconds_left(workers)
        if not workers:
            note = "waiting for the cluster to have workers"
        elif seconds is None:
            note = "starting"
            if uses_numba(self._backend):
                note += "; a first run compiles for about 20 s"
        else:
            note = time_left(seconds) if seconds > -2 else "overdue"
        self._terminal.tick("cases", done, self.total, note)
        if self._to_log and self._log_timer.is_due():
            self._terminal.say(f"{done:,} of {counted(self.total, 'case')} done, {note}")
