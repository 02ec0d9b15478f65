"""Measure one piece of work in both commits."""

import os
import statistics
import time
from collections import defaultdict
from typing import Any, NamedTuple

from .commits import Commit
from .rules import Profile

# A call of this length meets different noise from one turn to the next. Where there are cores
# enough, both commits then take their turns at once, which also halves the wait.
_AT_ONCE_SECONDS = 1.0


class Work(NamedTuple):
    """A case at one size, or a problem file."""

    label: str
    request: dict[str, Any]  # what the worker loads


class Effort(NamedTuple):
    """As many turns as fit in ``seconds``, between two bounds; and a profile's CPU time."""

    fewest: int
    most: int
    seconds: float
    profile_seconds: float


class Measurement(NamedTuple):
    """Each commit's profile, the new times over the base's, and how long it took to find them."""

    base: Profile
    new: Profile
    ratios: dict[str, float]
    at_once: bool  # whether the commits took their turns at the same time
    seconds: float


class Failure(Exception):
    """Work that raised an error in one commit, or whose process died."""

    def __init__(self, commit: str, reason: str) -> None:
        super().__init__(f"fails in the {commit} commit: {reason}")
        self.commit = commit


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pair(NamedTuple):
    """The two commits."""

    base: Commit
    new: Commit

    def stop(self) -> None:
        """End both processes. The next request starts new ones."""
        for commit in self:
            commit.stop()

    def _checked(self, answers: dict[Commit, dict[str, Any]]) -> list[dict[str, Any]]:
        for name, commit in self._asdict().items():
            if "error" in answers[commit]:
                raise Failure(name, answers[commit]["error"])
        return [answers[commit] for commit in self]

    def _at_once(self, request: dict[str, Any]) -> list[dict[str, Any]]:
        for commit in self:
            commit.ask(request)
        return self._checked({commit: commit.answer() for commit in self})

    def _in_turn(self, base_first: bool) -> list[dict[str, Any]]:
        answers = {}
        for commit in self if base_first else reversed(self):
            commit.ask({"turn": True})
            answers[commit] = commit.answer()
        return self._checked(answers)

    def _ratios(self, effort: Effort, at_once: bool) -> dict[str, float]:
        """The median over the turns: for the whole call, and each kernel that both commits run."""
        samples = defaultdict(list)
        stop = time.perf_counter() + effort.seconds
        for turn in range(effort.most):
            if turn >= effort.fewest and time.perf_counter() > stop:
                break
            answers = self._at_once({"turn": False}) if at_once else self._in_turn(turn % 2 == 0)
            base, new = (answer["times"] for answer in answers)
            for name in base.keys() & new.keys():
                samples[name].append(new[name] / base[name])
        return {name: statistics.median(ratios) for name, ratios in samples.items()}

    def measure(self, work: Work, effort: Effort) -> Measurement:
        """Raises Failure if either commit cannot do the work."""
        start = time.perf_counter()
        self._at_once({"load": work.request})
        samples = self._at_once({"sample": effort.profile_seconds})
        is_long = min(sample["seconds"] for sample in samples) > _AT_ONCE_SECONDS
        # With as many calls as the base made, the new commit shows every kernel that it showed.
        answers = self._at_once({"profile": samples[0]["calls"]})
        base, new = (Profile(**answer["profile"]) for answer in answers)
        at_once = is_long and _cores() >= 2 * self.base.threads
        ratios = self._ratios(effort, at_once)
        return Measurement(base, new, ratios, at_once, time.perf_counter() - start)

    def retime(self, work: Work, effort: Effort, first: Measurement) -> Measurement:
        """An earlier measurement with new times, which spares a long call its profile."""
        self._at_once({"load": work.request})
        return first._replace(ratios=self._ratios(effort, first.at_once))
