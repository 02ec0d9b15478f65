"""The log-log picture of a scaling study."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .canvas import picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_ACROSS = 4


def save_scaling(results: dict[str, Any], title: str, path: Path) -> None:
    """Write a PNG with a panel for each case of the JSON report."""
    across = min(len(results["cases"]), _PANELS_ACROSS)
    down = math.ceil(len(results["cases"]) / across)
    with picture(path, (max(2.7 * across, 6), 2.1 * down + 1)) as figure:
        _draw(results, figure, down, across)
        figure.suptitle(title, fontsize=9, parse_math=False)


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
        axes.set_xticks(sizes, map(str, sizes), fontsize=7, rotation=45 if len(sizes) > 4 else 0)
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.tick_params(axis="y", which="both", labelsize=7)
        axes.yaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        axes.set_xlim(sizes[0] / 1.25, sizes[-1] * 1.25)
        axes.grid(alpha=0.3)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
