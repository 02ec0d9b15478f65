"""Draw one graph of the asv history for the docs: ``python -m benchmarks.history_plot``."""

import itertools
import json
import subprocess
from pathlib import Path

from fastfaa._plots.canvas import picture

from .table import ROOT

_BENCHMARK = "suite.Objective_N_a.time_call"
# As asv stores them: N_a and the threads.
_PARAMETERS = ("1024", "'one'")


def _seconds(file: Path) -> tuple[str, float | None]:
    """The commit of one of asv's result files, and its time if that was measured."""
    record = json.loads(file.read_text("utf-8"))
    columns = dict(
        zip(record["result_columns"], record["results"].get(_BENCHMARK, ()), strict=False)
    )
    times = zip(
        itertools.product(*columns.get("params", [()])), columns.get("result", ()), strict=True
    )
    return record["commit_hash"], dict(times).get(_PARAMETERS)


def draw(results: Path, path: Path) -> None:
    """Write a PNG of the results of one machine, in the order of the commits."""
    measured = dict(map(_seconds, results.glob("????????-*.json")))
    log = subprocess.check_output(["git", "-C", ROOT, "rev-list", "--reverse", "HEAD"], text=True)
    commits = [commit for commit in log.split() if measured.get(commit)]
    with picture(path, (9, 3.8)) as figure:
        axes = figure.subplots()
        axes.plot([commit[:7] for commit in commits], [1e3 * measured[c] for c in commits], "o-")
        axes.set(title="One evaluation of 1,024 antennas, on one thread", ylabel="time (ms)")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.tick_params(axis="x", rotation=45)
        axes.grid(True, alpha=0.3)


if __name__ == "__main__":
    draw(ROOT / "benchmarks" / "history" / "epyc-2-cores", ROOT / "docs" / "history.png")
