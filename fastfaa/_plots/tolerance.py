"""Pictures of how a design's figures spread."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._methods.tolerance import Tolerance
from .canvas import axes_for, picture
from .labels import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ACROSS = 5


def distribution(result: Tolerance, name: str, ax: "Axes | None", label: str | None) -> "Axes":
    """See `Tolerance.plot`."""
    axes = axes_for(ax)
    values = np.sort(result.figures[name])
    shares = 100 * np.arange(len(values) + 1) / len(values)
    lost = np.count_nonzero(values == -np.inf)  # which sorts first
    levels = np.append(values[lost : lost + 1], values[lost:])
    (line,) = axes.step(levels, shares[lost:][: len(levels)], where="post", label=label)
    if unbounded := np.count_nonzero(values == np.inf):
        axes.set_title(f"unbounded in {unbounded / len(values):.0%} of the draws", size="small")
    nominal = result.nominal[name]
    if math.isfinite(nominal):
        axes.axvline(nominal, color=line.get_color(), linestyle="--", linewidth=1)
        axes.update_datalim([(nominal - 0.05, 0), (nominal + 0.05, 0)])  # wider than rounding
        axes.autoscale_view()
    axes.set(xlabel=label_of(name), ylabel="draws at or under it (%)", ylim=(0, 100))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(True, alpha=0.3)
    if label:
        axes.legend(fontsize="small")
    return axes


def save_distributions(result: Tolerance, title: str, path: Path) -> None:
    """Write a PNG with a panel for each figure."""
    names = [name for name in result.figures if name != "full_budget_snr_db"]
    if np.isinf(result.figures["worst_vswr"]).all():
        names.remove("worst_vswr")
        title += "; some port always sends power back"
    down = math.ceil(len(names) / _MOST_ACROSS)
    across = math.ceil(len(names) / down)
    with picture(path, (14, 0.4 + 3.4 * down)) as figure:
        for k, name in enumerate(names):
            distribution(result, name, figure.add_subplot(down, across, k + 1), None)
        figure.suptitle(f"{title}; dashed: with no error")
