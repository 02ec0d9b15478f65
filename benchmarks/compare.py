"""Compare the speed of two commits: ``python -m benchmarks.compare BASE [NEW]``.

Each commit runs in its own process, with its own empty kernel cache, and the two take turns of a
few milliseconds. A ratio is the median over those turns. Whatever looks slower is measured again in
new processes, and counts only if it is slower there too.

Exit status: 0 for no regression, 1 for a regression, 2 if the comparison could not be made.
"""

import argparse
import contextlib
import io
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .table import CASES, ROOT

_TURNS, _SECOND_TURNS = 7, 21
# The largest sizes compared. Those named reach the code that only large problems run.
_LARGEST = {"N_a": 400, "N_p": 1369, "design_N_a": 100, "design_N_p": 0, "Objective_N_a": 1024}
# A slower kernel is no regression in a case that got this much faster: work has moved into it.
_REPAID = 0.9
_THREAD_SETTINGS = ("NUMBA", "OMP", "OPENBLAS", "MKL")

Point = tuple[str, int]


class Failure(Exception):
    """A case that raised an error, or whose process died."""


def _export(revision: str | None, folder: Path) -> None:
    """Put a commit's package in ``folder``, or for None the working tree's."""
    if revision is None:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "fastfaa", folder / "fastfaa", ignore=ignore)
        return
    command = ["git", "-C", str(ROOT), "archive", "--format=zip", "--end-of-options", revision]
    done = subprocess.run([*command, "fastfaa"], capture_output=True, check=False)
    if done.returncode:
        raise ValueError(
            f"cannot read {revision!r}: {done.stderr.decode(errors='replace').strip()}"
        )
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)


class _Side:
    """The worker process of one commit."""

    def __init__(self, folder: Path, threads: int) -> None:
        self._command = [
            sys.executable,
            "-m",
            "benchmarks.worker",
            str(folder / "fastfaa"),
            str(threads),
        ]
        self._folder, self._process = folder, None
        self._environment = {
            **os.environ,
            **{f"{library}_NUM_THREADS": str(threads) for library in _THREAD_SETTINGS},
            "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
            "NUMBA_CACHE_DIR": str(folder / "cache"),
        }

    def ask(self, request: dict[str, Any]) -> None:
        if self._process is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self._process = subprocess.Popen(
                self._command, cwd=self._folder, env=self._environment, **pipes
            )
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def answer(self) -> dict[str, Any]:
        line = self._process.stdout.readline()
        if not line:
            self.stop()
        return json.loads(line) if line else {"error": "its process died"}

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            with contextlib.suppress(BrokenPipeError):
                self._process.communicate()
            self._process = None


def _ratios(sides: list[_Side], point: Point, turns: int) -> dict[str, float]:
    """New over base: for the whole case under "", and for each kernel that both commits run."""

    def checked(answers: list[dict[str, Any]]) -> list[dict[str, float]]:
        for name, answer in zip(("base", "new"), answers, strict=True):
            if "error" in answer:
                raise Failure(name, answer["error"])
        return [answer["times"] for answer in answers]

    for side in sides:
        side.ask({"key": point[0], "size": point[1]})
    checked([side.answer() for side in sides])
    ratios: dict[str, list[float]] = {}
    for turn in range(turns):
        answers = {}
        for side in sides[:: 1 if turn % 2 else -1]:
            side.ask({})
            answers[side] = side.answer()
        base, new = checked([answers[side] for side in sides])
        for name in base.keys() & new.keys():
            ratios.setdefault(name, []).append(new[name] / base[name])
    return {name: statistics.median(values) for name, values in ratios.items()}


def slower(ratios: dict[str, float], factor: float) -> list[str]:
    """The names among ``ratios`` that count as regressions."""
    return sorted(name for name in ratios if ratios[name] > factor and ratios[""] > _REPAID)


def _regressions(sides: list[_Side], points: list[Point], factor: float) -> Iterator[str]:
    suspects, compared = [], 0
    for point in points:
        label = "{} = {}".format(*point)
        try:
            ratios = _ratios(sides, point, _TURNS)
        except Failure as failure:
            print(f"{label:<44}fails in the {failure.args[0]} commit: {failure.args[1]}")
            if failure.args[0] == "new":
                compared += 1
                yield f"{label} fails"
            continue
        compared += 1
        print(f"{label:<44}{ratios['']:6.2f}", flush=True)
        if names := slower(ratios, factor):
            suspects.append((point, label, names))
    if not compared:
        raise ValueError("no case runs in the base commit")
    for side in sides:
        side.stop()
    for point, label, names in suspects:
        ratios = _ratios(sides, point, _SECOND_TURNS)
        for name in sorted(set(slower(ratios, factor)) & set(names)):
            yield f"{name and f'{name} in '}{label} takes {ratios[name]:.2f} times as long"


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    add, names = parser.add_argument, list(dict.fromkeys(case.name for case in CASES.values()))
    add("base", help="the commit to compare against")
    add("new", nargs="?", help="default: the working tree")
    add("--factor", type=float, default=1.4, help="the ratio that is a regression; default: 1.4")
    add("--only", nargs="+", choices=names, default=names, metavar="CASE", help=", ".join(names))
    add("--threads", type=int, default=1, help="default: 1, which is the steadiest")
    args = parser.parse_args(argv)
    if not 1 < args.factor < math.inf or args.threads < 1:
        parser.error("--factor must be above 1, and --threads at least 1")
    return args


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _arguments(argv)
    points = [
        (key, size)
        for key, case in CASES.items()
        for size in case.sizes
        if case.name in args.only and size <= _LARGEST.get(key, _LARGEST[case.axis])
    ]
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        folders = Path(scratch, "base"), Path(scratch, "new")
        sides = [_Side(folder, args.threads) for folder in folders]
        for side in sides:
            stack.callback(side.stop)
        try:
            for revision, folder in zip((args.base, args.new), folders, strict=True):
                _export(revision, folder)
            print(f"time of {args.new or 'the working tree'} over {args.base}", flush=True)
            found = list(_regressions(sides, points, args.factor))
        except (ValueError, OSError, Failure) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
    print("", *(f"regression: {line}" for line in found), sep="\n", end="\n" * bool(found))
    if not found:
        print(f"\nno case and no kernel takes over {args.factor:g} times as long")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
