"""Draw one graph of the asv history for the docs: ``python -m benchmarks.history_plot``."""

import itertools
import json
import subprocess
from pathlib import Path

from fastfaa._plots.canvas import picture

from .table import ROOT

# Each panel's title, its benchmark, and N_a and the threads as asv stores them.
_PANELS = {
    "One evaluation of 1,024 antennas": ("suite.Objective_N_a.time_call", ("1024", "'one'")),
    "The paper's design": ("suite.design_N_a.time_call", ("100", "'one'")),
}


def _seconds(record: dict, benchmark: str, parameters: tuple[str, ...]) -> float | None:
    """From one of asv's result files, if that was measured."""
    values = record["results"].get(benchmark, ())
    columns = dict(zip(record["result_columns"], values, strict=False))
    combinations = itertools.product(*columns.get("params", [()]))
    return dict(zip(combinations, columns.get("result") or (), strict=False)).get(parameters)


def _records(machine: Path) -> dict[str, dict]:
    records = (json.loads(file.read_text("utf-8")) for file in machine.glob("????????-*.json"))
    return {record["commit_hash"]: record for record in records}


def draw(results: Path, path: Path) -> None:
    """Write a PNG with a line for each machine, in the order of the commits."""
    folders = sorted(file.parent for file in results.glob("*/machine.json"))
    machines = {folder: _records(folder) for folder in folders}
    log = subprocess.check_output(["git", "-C", ROOT, "rev-list", "--reverse", "HEAD"], text=True)
    commits = [each for each in log.split() if any(each in known for known in machines.values())]
    with picture(path, (9, 6)) as figure:
        panels = figure.subplots(len(_PANELS), sharex=True)
        for axes, (title, benchmark) in zip(panels, _PANELS.items(), strict=True):
            for folder, records in machines.items():
                times = {
                    commits.index(commit): 1e3 * seconds
                    for commit in commits
                    if commit in records and (seconds := _seconds(records[commit], *benchmark))
                }
                about = json.loads((folder / "machine.json").read_text("utf-8"))
                axes.plot(times.keys(), times.values(), "o-", label=about.get("cpu", folder.name))
            axes.set(title=f"{title}, on one thread", ylabel="time (ms)")
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
            axes.grid(True, alpha=0.3)
        axes.set_xticks(range(len(commits)), [commit[:7] for commit in commits], rotation=45)
        axes.legend(loc="lower left", frameon=False)


if __name__ == "__main__":
    draw(ROOT / "benchmarks" / "history", ROOT / "docs" / "history.png")
