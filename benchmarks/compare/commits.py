"""The two commits: a copy of each, the process that runs it, and how the two take turns."""

import contextlib
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
import zipfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..table import ROOT
from .rules import WHOLE, Profile, under_base_names

# A call of this length meets different noise from one turn to the next. Where there are cores
# enough, both commits then take their turns at once, which also halves the wait.
_AT_ONCE_SECONDS = 0.5

# Whether the time ratios so far are so low that no further turn is needed.
Clear = Callable[[dict[str, float]], bool]


def _export(revision: str | None, folder: Path) -> None:
    """Put a commit's package in ``folder``, or for None the working tree's."""
    if revision is None:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "fastfaa", folder / "fastfaa", ignore=ignore)
        return
    command = ["git", "-C", str(ROOT), "archive", "--format=zip", "--end-of-options", revision]
    done = subprocess.run([*command, "fastfaa"], capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip()
        raise ValueError(f"cannot read {revision!r}: {reason}")
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)


def _environment(folder: Path, threads: int) -> dict[str, str]:
    return {
        **os.environ,
        **{f"{blas}_NUM_THREADS": str(threads) for blas in ("OMP", "OPENBLAS", "MKL")},
        "NUMBA_NUM_THREADS": str(max(threads, 2)),
        # A thread's CPU time is then its share of the work: it neither spins nor steals.
        "NUMBA_THREADING_LAYER_PRIORITY": "omp workqueue tbb",
        "OMP_WAIT_POLICY": "passive",
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
    }


class Commit:
    """A commit with its own empty kernel cache. Its `worker` starts on the first request."""

    def __init__(self, revision: str | None, folder: Path, threads: int) -> None:
        _export(revision, folder)
        self._folder = folder
        self.threads = threads
        self._process: subprocess.Popen[str] | None = None

    def ask(self, request: dict[str, Any]) -> None:
        """Send a request, and do not wait."""
        if self._process is None:
            # With -P, the user's folder is the working one, but no fastfaa is imported from it.
            worker = [sys.executable, "-P", "-m", f"{__package__}.worker"]
            self._process = subprocess.Popen(
                [*worker, self._folder / "fastfaa", str(self.threads)],
                env=_environment(self._folder, self.threads),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def answer(self) -> dict[str, Any]:
        """Wait for the answer to the last request."""
        line = self._process.stdout.readline()
        if not line:
            self.stop()
            return {"error": "its process died"}
        return json.loads(line)

    def stop(self) -> None:
        """End the process. The kernel cache stays."""
        if self._process:
            self._process.kill()
            with contextlib.suppress(BrokenPipeError):
                self._process.communicate()
            self._process = None


class Work(NamedTuple):
    """A case at one size, or a user's own case or problem file."""

    label: str
    request: dict[str, Any]  # what the worker loads


class Effort(NamedTuple):
    """How long one look at a piece of work may go on."""

    fewest: int  # turns
    most: int
    seconds: float  # of the turns beyond the fewest
    profile_seconds: float  # CPU time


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


def _new_over_base(answers: list[dict[str, Any]]) -> dict[str, float]:
    """The ratios of the times: of the whole call, and of each kernel that both commits run."""
    base, new = (answer["times"] for answer in answers)
    new = under_base_names(new, base)
    return {name: new[name] / base[name] for name in base.keys() & new.keys()}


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

    def _ratios(self, effort: Effort, at_once: bool, is_clear: Clear) -> dict[str, float]:
        """The median of each ratio over the turns."""
        samples = defaultdict(list)
        stop = time.perf_counter() + effort.seconds
        for turn in range(1, effort.most + 1):
            answers = self._at_once({"turn": False}) if at_once else self._in_turn(turn % 2 == 1)
            for name, ratio in _new_over_base(answers).items():
                samples[name].append(ratio)
            ratios = {name: statistics.median(each) for name, each in samples.items()}
            if turn >= effort.fewest and (is_clear(ratios) or time.perf_counter() > stop):
                break
        return ratios

    def measure(self, work: Work, effort: Effort, is_clear: Clear) -> Measurement:
        """Raises Failure if either commit cannot do the work."""
        start = time.perf_counter()
        self._at_once({"load": work.request})
        samples = self._at_once({"sample": effort.profile_seconds})
        is_long = min(sample["times"][WHOLE] for sample in samples) > _AT_ONCE_SECONDS
        # With as many calls as the base made, the new commit shows every kernel that it showed.
        answers = self._at_once({"profile": samples[0]["calls"]})
        base, new = (Profile(**answer["profile"]) for answer in answers)
        at_once = is_long and _cores() >= 2 * self.base.threads
        # A long call has just been timed for its profile, and needs turns only if that is in doubt.
        ratios = _new_over_base(samples)
        if not (at_once and is_clear(ratios)):
            ratios = self._ratios(effort, at_once, is_clear)
        return Measurement(base, new, ratios, at_once, time.perf_counter() - start)

    def retime(
        self, work: Work, effort: Effort, is_clear: Clear, first: Measurement
    ) -> Measurement:
        """An earlier measurement with new times, which spares a long call its profile."""
        self._at_once({"load": work.request})
        return first._replace(ratios=self._ratios(effort, first.at_once, is_clear))
