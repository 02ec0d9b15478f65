"""What ``fastfaa bench`` shows: a table for people, JSON for programs, and a log-log plot."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._bench.cases import Case
from .._bench.peers import Entry
from .._bench.scaling import Point, exponent
from .._version import __version__
from .plots import picture
from .report import columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_PANELS_ACROSS = 4


def record(
    hardware: dict[str, Any],
    curves: Sequence[tuple[Case, list[Point]]],
    peers: Sequence[Entry],
    interrupted: bool,
) -> dict[str, Any]:
    """The results as the JSON report holds them. The table and the plot are made from this."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "interrupted": interrupted,
        "hardware": hardware,
        "cases": [
            {
                "name": case.name,
                "axis": case.axis,
                "exponent": exponent([p.size for p in points], [p.seconds for p in points]),
                "points": [{**point._asdict(), "ratio": point.ratio} for point in points],
            }
            for case, points in curves
            if points
        ],
        "peers": [entry._asdict() for entry in peers],
    }


def _figure(value: float | None, scale: float = 1.0) -> str:
    """Three significant digits, with no exponent."""
    if value is None:
        return "-"
    value *= scale
    return f"{value:,.{max(2 - math.floor(math.log10(value or 1)), 0)}f}"


def _case_rows(case: dict[str, Any]) -> list[list[str]]:
    fitted = "-" if case["exponent"] is None else f"{case['exponent']:.2f}"
    return [
        [
            "" if k else case["name"],
            f"{case['axis']} = {point['size']:>6,}",
            _figure(point["seconds"], 1e3),
            _figure(point["reference_seconds"], 1e3),
            _figure(point["ratio"]),
            _figure(point["peak_bytes"], 1e-6),
            "" if k else fitted,
        ]
        for k, point in enumerate(case["points"])
    ]


def _peer_rows(peers: list[dict[str, Any]]) -> list[list[str]]:
    ours = {(p["task"], p["size"]): p["seconds"] for p in peers if p["tool"] == "fastfaa"}
    return [
        [
            f"{p['task']}, N_a = {p['size']:,}" if p["tool"] == "fastfaa" else "",
            p["tool"],
            str(p["threads"]),
            _figure(p["seconds"], 1e3),
            _figure(p["seconds"] / ours[p["task"], p["size"]]),
            f"{p['error']:.0e}",
        ]
        for p in peers
    ]


def _machine(hardware: dict[str, Any]) -> str:
    return (
        "{processor} ({architecture}), {threads} of {cores} threads, {gigabytes:.0f} GB, {system}\n"
        "Python {python}, Numba {numba} ({threading_layer}), NumPy {numpy}, SciPy {scipy}"
    ).format(gigabytes=hardware["memory_bytes"] / 1e9, **hardware)


def table(results: dict[str, Any]) -> str:
    """The hardware, the scaling study and the peers."""
    head = ["case", "size", "time (ms)", "reference (ms)", "ratio", "memory (MB)", "exponent"]
    rows = [row for case in results["cases"] for row in _case_rows(case)]
    parts = [_machine(results["hardware"]), columns([head, *rows])]
    if results["peers"]:
        head = ["task", "tool", "threads", "time (ms)", "over fastfaa", "error"]
        parts.append(columns([head, *_peer_rows(results["peers"])]))
    return "\n\n".join(parts)


def save_plot(results: dict[str, Any], path: Path) -> None:
    """Write a PNG with a panel for each case."""
    across = min(len(results["cases"]), _PANELS_ACROSS)
    down = math.ceil(len(results["cases"]) / across)
    with picture(path, (max(2.7 * across, 6), 2.1 * down + 1)) as figure:
        _draw(results, figure, down, across)


def _draw(results: dict[str, Any], figure: "Figure", down: int, across: int) -> None:
    from matplotlib.ticker import LogLocator

    for k, case in enumerate(results["cases"]):
        axes = figure.add_subplot(down, across, k + 1, xscale="log", yscale="log")
        sizes = [point["size"] for point in case["points"]]
        for key, label, style in (
            ("seconds", "compiled", "C0o-"),
            ("reference_seconds", "NumPy reference", "C1s--"),
        ):
            times = [1e3 * (point[key] or math.nan) for point in case["points"]]
            axes.plot(sizes, times, style, markersize=4, label=label)
        symbol = "N_{}".format(case["axis"][-1])
        if case["exponent"] is not None:
            growth = f"∝ ${symbol}^{{{case['exponent']:.2f}}}$"
            axes.text(0.97, 0.05, growth, color="C0", ha="right", transform=axes.transAxes)
        axes.set_title(case["name"], fontsize=10)
        axes.set(xlabel=f"${symbol}$", ylabel="time (ms)")
        axes.set_xticks(sizes, map(str, sizes), fontsize=7, rotation=45 * (len(sizes) > 4))
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.tick_params(axis="y", which="both", labelsize=7)
        axes.yaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        axes.set_xlim(sizes[0] / 1.25, sizes[-1] * 1.25)
        axes.grid(alpha=0.3)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(_machine(results["hardware"]), fontsize=9, parse_math=False)
