"""The paper's figures, drawn from our runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from .._checks.types import Reals
from .._model.design import Design
from .._model.problem import Beam
from .labels import METHOD_NAMES
from .scale import headline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def layouts(designs: Mapping[str, Design], figure: "Figure") -> None:
    """Each method's layout, and its pattern as a surface and as a map."""
    rows = figure.add_gridspec(3, 1, height_ratios=(1.25, 1, 1))
    above, between, below = (figure.add_subfigure(rows[k]) for k in range(3))
    for k, (method, design) in enumerate(designs.items(), 1):
        layout = design.plot_layout(above.add_subplot(1, 3, k))
        layout.set_title(f"{METHOD_NAMES[method]}: {layout.get_title()}")
        design.plot_pattern_3d(between.add_subplot(1, 3, k, projection="3d")).set_title("")
        m = design.metrics  # on the paper's grid
        title = f"{headline(m)}\nat the full budget, SNR {m.full_budget_snr_db:.2f} dB"
        design.plot_pattern(below.add_subplot(1, 3, k)).set_title(title)


def cuts(designs: Mapping[str, Design], figure: "Figure") -> None:
    """Two cuts through each method's pattern, and Adam's convergence."""
    azimuth, elevation, history = figure.subplots(1, 3, width_ratios=(1.5, 1.1, 1))
    for design in reversed(list(designs.values())):  # in the colours of the studies' plots
        design.plot_cut(azimuth)
        design.plot_cut(elevation, phi=cast(Beam, design.problem.beams[0]).phi)
    designs["adam"].plot_convergence(history)


def gains(
    by_grid: Mapping[int, tuple[Reals, Reals]], reported: Iterable[float], axes: "Axes"
) -> None:
    """Each target's gains in SNR and PSLL on two grids, and the paper's medians of them."""
    for (grid, (snr, psll)), mark in zip(by_grid.items(), ("C0o", "C3x"), strict=True):
        axes.plot(snr, psll, mark, markersize=5, label=f"grid of {grid} points")
    axes.plot(*reported, "k*", markersize=12, label="the paper's medians")
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.set(xlabel="SNR gain over OMP, own voltages (dB)", ylabel="PSLL gain over OMP (dB)")
    axes.set_title(f"Refined against OMP, {len(snr)} targets")
    axes.grid(True, alpha=0.3)
    axes.legend(fontsize="small")


def full_budget(snr_db: Mapping[str, Reals], axes: "Axes") -> None:
    """Each method's SNR at the whole budget, for each target."""
    order = np.argsort(snr_db["adam"])
    places = np.arange(len(order)) + 1
    for method, mark in (("adam", "C0o"), ("omp", "C1^"), ("uniform", "C2s")):
        axes.plot(places, snr_db[method][order], mark, markersize=5, label=METHOD_NAMES[method])
    axes.set(xlabel="target, in order of the refined SNR", ylabel="SNR at the full budget (dB)")
    axes.set_title("Each method scaled to all of the voltage budget")
    axes.grid(True, alpha=0.3)
    axes.legend(fontsize="small")


def add_reported(medians: Mapping[float, float], budgets: Sequence[float], axes: "Axes") -> None:
    """Add the paper's medians, if it has any, to a study's chart against the travel budget."""
    axes.containers[0].set_label("ours: median and quartiles")
    if medians:
        levels = list(medians.values())
        axes.plot(list(medians), levels, "k*", markersize=10, label="the paper's median")
    axes.set(xlabel="travel budget D (λ)", xticks=budgets)
    axes.legend(loc="lower right" if medians else "upper right", fontsize="small")
