"""The paper's figures, drawn from our runs."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..plots import picture
from ..report import METHOD_NAMES
from .experiments import BUDGETS, BY_BUDGET, FINE_GRID, PAPER_GRID, VALIDATED, Experiments

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _layouts(runs: Experiments, figure: "Figure") -> None:
    rows = figure.add_gridspec(3, 1, height_ratios=(1.25, 1, 1))
    above, between, below = (figure.add_subfigure(rows[k]) for k in range(3))
    for k, (method, design) in enumerate(runs.designs.items(), 1):
        layout = design.plot_layout(above.add_subplot(1, 3, k))
        layout.set_title(f"{METHOD_NAMES[method]}: {layout.get_title()}")
        design.plot_pattern_3d(between.add_subplot(1, 3, k, projection="3d")).set_title("")
        design.plot_pattern(below.add_subplot(1, 3, k))


def _cuts(runs: Experiments, figure: "Figure") -> None:
    azimuth, elevation, history = figure.subplots(1, 3, width_ratios=(1.5, 1.1, 1))
    for design in reversed(runs.designs.values()):  # in the colours of the studies' plots
        design.plot_cut(azimuth)
        design.plot_cut(elevation, phi=design.problem.beams[0].phi)
    runs.designs["adam"].plot_convergence(history)


def _validation(runs: Experiments, figure: "Figure") -> None:
    gains, budget = figure.subplots(1, 2)
    for grid, mark in ((PAPER_GRID, "C0o"), (FINE_GRID, "C3x")):
        snr, psll = (runs.values("validation", f"{x}_gain_db", at=grid) for x in ("snr", "psll"))
        gains.plot(snr, psll, mark, markersize=5, label=f"grid of {grid} points")
    gains.plot(*VALIDATED.values(), "k*", markersize=12, label="the paper's medians")
    gains.axhline(0, color="0.3", linewidth=0.8)
    gains.set(xlabel="SNR gain over OMP (dB)", ylabel="PSLL gain over OMP (dB)")
    gains.set_title(f"Refined against OMP, {len(snr)} targets")
    levels = {m: runs.values("validation", "full_budget_snr_db", m) for m in runs.designs}
    order = np.argsort(levels["adam"])
    for method, mark in (("adam", "C0o"), ("omp", "C1^"), ("uniform", "C2s")):
        places = np.arange(len(order)) + 1
        budget.plot(places, levels[method][order], mark, markersize=5, label=METHOD_NAMES[method])
    budget.set(xlabel="target, in order of the refined SNR", ylabel="SNR at the full budget (dB)")
    budget.set_title("Each method scaled to all of the voltage budget")
    for axes in (gains, budget):
        axes.grid(True, alpha=0.3)
        axes.legend(fontsize="small")


def _budget(runs: Experiments, figure: "Figure") -> None:
    for axes, (name, reported) in zip(figure.subplots(1, 3), BY_BUDGET.items(), strict=True):
        runs.results["budget"].plot(name, ax=axes)
        axes.containers[0].set_label("ours: median and quartiles")
        axes.plot(
            *zip(*reported.items(), strict=True), "k*", markersize=10, label="the paper's median"
        )
        axes.set(xlabel="travel budget D (λ)", xticks=BUDGETS)
        axes.legend(loc="lower right", fontsize="small")


PICTURES: dict[str, tuple[Callable[[Experiments, "Figure"], None], tuple[float, float]]] = {
    "layouts.png": (_layouts, (15, 12.6)),
    "cuts.png": (_cuts, (14, 4.2)),
    "validation.png": (_validation, (11, 4.4)),
    "budget.png": (_budget, (12, 3.8)),
}


def save(runs: Experiments, name: str, path: Path) -> None:
    """Write one of the `PICTURES`."""
    draw, inches = PICTURES[name]
    with picture(path, inches) as figure:
        draw(runs, figure)
