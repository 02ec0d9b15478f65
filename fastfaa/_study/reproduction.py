"""The paper's three experiments as studies, its numbers beside ours, and its figures."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from .._checks.text import columns
from .._checks.types import Reals
from .._geometry.apertures import closest_pair
from .._methods.designer import design
from .._methods.registry import PAPER_METHODS
from .._model.design import Design
from .._model.problem import Beam, Problem
from .._plots.canvas import picture
from .._plots.labels import METHOD_NAMES
from .._plots.view import headline
from .results import StudyResult
from .spec import Study, Targets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The paper's evaluation grid.
PAPER_GRID = 121
# Four times finer, where a PSLL no longer moves with the grid.
FINE_GRID = 481
BUDGETS = (0, 0.1, 0.2, 0.3, 0.4)
_BOTH_GRIDS = {"evaluation_grid": (PAPER_GRID, FINE_GRID)}

# The paper does not say how it draws targets. The seeds are simply the first two.
STUDIES = {
    "nominal": Study(Problem.paper(), sweep=_BOTH_GRIDS),
    "validation": Study(Problem.paper(), sweep=_BOTH_GRIDS, targets=Targets(24, seed=0)),
    "budget": Study(
        Problem.paper(),
        sweep={"max_travel": BUDGETS},
        targets=Targets(20, seed=1),
        methods=["adam"],
    ),
}

# The paper's SNR gain has each design at its own voltage. The other is at equal drive.
NOMINAL_GAIN = "nominal_snr_gain_db"
SNR_GAINS = [NOMINAL_GAIN, "snr_gain_db"]
# The medians in the paper's text: over the validation targets, and by travel budget.
VALIDATED = {NOMINAL_GAIN: 1.25, "psll_gain_db": 0.49}
BY_BUDGET = {
    NOMINAL_GAIN: {0.1: 0.94, 0.3: 1.25, 0.4: 1.27},
    "psll_gain_db": {0.1: 0.35, 0.3: 0.51, 0.4: 0.56},
    "mean_travel": {0.3: 0.20, 0.4: 0.22},
}

# A section's figures, each as a `ComparedFigure` from its name on.
_Figures = Iterator[tuple[str, str, float | None, *tuple[float, ...]]]


class Experiments:
    """The finished `STUDIES`."""

    def __init__(self, results: Mapping[str, StudyResult]) -> None:
        self.results = results
        self._rows = {name: list(result.rows()) for name, result in results.items()}
        self.designs: dict[str, Design] = {
            row["method"]: results["nominal"].design(row)
            for row in self._rows["nominal"]
            if row["evaluation_grid"] == PAPER_GRID
        }

    def values(
        self, study: str, figure: str, method: str = "adam", at: float = PAPER_GRID
    ) -> Reals:
        """A figure for each target, ``at`` one value of the study's swept key."""
        (key,) = STUDIES[study].sweep
        rows = (row for row in self._rows[study] if row["method"] == method and row[key] == at)
        return np.array([row[figure] for row in rows])


class ComparedFigure(NamedTuple):
    """One figure. ``paper`` is None where the paper gives none.

    The paper compares SNRs at each design's own voltage. Beside such a figure, ``equal_drive`` is
    ours with every design at the whole budget.
    """

    section: str
    figure: str
    unit: str
    paper: float | None
    ours: float
    equal_drive: float | None = None


def _nominal(runs: Experiments) -> _Figures:
    metrics = {method: own.metrics for method, own in runs.designs.items()}
    for method, paper in zip(PAPER_METHODS, (-3.52, -3.88, -4.37), strict=True):
        yield f"PSLL, {METHOD_NAMES[method]}", "dB", paper, metrics[method].psll_db
    for method, snr, psll in (("omp", 1.33, 0.49), ("uniform", 2.44, 0.85)):
        over = f"gain over {METHOD_NAMES[method]}"
        before = metrics[method]
        after = metrics["adam"]
        equal_drive = after.full_budget_snr_db - before.full_budget_snr_db
        yield f"SNR {over}", "dB", snr, after.snr_db - before.snr_db, equal_drive
        yield f"PSLL {over}", "dB", psll, before.psll_db - after.psll_db
    refined = runs.designs["adam"]
    travel = np.hypot(*(refined.positions - refined.start).T)
    yield "travel, mean", "wavelengths", 0.19, float(travel.mean())
    yield "travel, 90th percentile", "wavelengths", 0.30, float(np.percentile(travel, 90))
    yield "travel, largest", "wavelengths", 0.30, float(travel.max())
    yield "least spacing", "wavelengths", 0.20, closest_pair(refined.positions)[0]
    yield "source voltage norm", "V", 35.0, float(np.linalg.norm(refined.voltages))


def _validation(runs: Experiments) -> _Figures:
    *snrs, psll = (runs.values("validation", name) for name in (*SNR_GAINS, "psll_gain_db"))
    nominal, equal_drive = (float(np.median(snr)) for snr in snrs)
    yield "median SNR gain over OMP", "dB", VALIDATED[NOMINAL_GAIN], nominal, equal_drive
    yield "median PSLL gain over OMP", "dB", VALIDATED["psll_gain_db"], float(np.median(psll))
    nominal, equal_drive = (int(((snr > 0) & (psll > 0)).sum()) for snr in snrs)
    yield "both gains positive", "targets", 24, nominal, equal_drive


def _budget(runs: Experiments) -> _Figures:
    def quantile(figure: str, budget: float, share: float = 0.5) -> float:
        return float(np.quantile(runs.values("budget", figure, at=budget), share))

    def percent_positive(snr: str) -> int:
        lower = [
            min(quantile(snr, d, 0.25), quantile("psll_gain_db", d, 0.25)) for d in BUDGETS[1:]
        ]
        return round(100 * np.mean(np.greater(lower, 0)))

    for name, figures in (("SNR", SNR_GAINS), ("PSLL", ["psll_gain_db"])):
        medians = BY_BUDGET[figures[0]]
        for budget in (0.1, 0.3):
            ours = (quantile(figure, budget) for figure in figures)
            yield f"median {name} gain, D = {budget}", "dB", medians[budget], *ours
        added = (quantile(figure, 0.4) - quantile(figure, 0.3) for figure in figures)
        yield f"{name} gain that D = 0.4 adds", "dB", round(medians[0.4] - medians[0.3], 2), *added
    for budget, paper in BY_BUDGET["mean_travel"].items():
        yield f"median travel, D = {budget}", "wavelengths", paper, quantile("mean_travel", budget)
    yield "both lower quartiles positive", "% of budgets", 100, *map(percent_positive, SNR_GAINS)


def _full_budget(runs: Experiments) -> _Figures:
    def snr(study: str, method: str) -> Reals:
        return runs.values(study, "full_budget_snr_db", method)

    uniform = runs.designs["uniform"]
    steered = design(uniform.problem, "steered", backend=uniform.backend)
    yield "nominal SNR, steered", "dB", None, steered.metrics.full_budget_snr_db
    for study, prefix in (("nominal", "nominal"), ("validation", "median")):
        for method in PAPER_METHODS:
            median = float(np.median(snr(study, method)))
            yield f"{prefix} SNR, {METHOD_NAMES[method]}", "dB", None, median
    refined = snr("validation", "adam")
    for method in ("omp", "uniform"):
        name = METHOD_NAMES[method]
        other = snr("validation", method)
        yield f"median gain of refined over {name}", "dB", None, float(np.median(refined - other))
        yield f"refined beats {name}", "targets", None, int((refined > other).sum())


def _fine_grid(runs: Experiments) -> _Figures:
    for method in PAPER_METHODS:
        (level,) = runs.values("nominal", "psll_db", method, FINE_GRID)
        yield f"nominal PSLL, {METHOD_NAMES[method]}", "dB", None, float(level)
    for study, prefix in (("nominal", "nominal"), ("validation", "median")):
        fine, coarse = (runs.values(study, "psll_gain_db", at=at) for at in (FINE_GRID, PAPER_GRID))
        yield f"{prefix} PSLL gain over OMP", "dB", None, float(np.median(fine))
        share = round(100 * np.median(fine) / np.median(coarse))
        yield f"{prefix} gain, against that on {PAPER_GRID} points", "%", None, share
    yield "PSLL gain positive", "targets", None, int((fine > 0).sum())


_SECTIONS = {
    "The nominal target": _nominal,
    "24 validation targets": _validation,
    "Travel budgets, 20 targets": _budget,
    "Each method at the full voltage budget": _full_budget,
    f"On an evaluation grid of {FINE_GRID} points": _fine_grid,
}


def compare(runs: Experiments) -> list[ComparedFigure]:
    """All the figures, section by section."""
    return [
        ComparedFigure(title, *line) for title, lines in _SECTIONS.items() for line in lines(runs)
    ]


def _cells(line: ComparedFigure) -> list[str]:
    digits = 0 if isinstance(line.ours, int) else 2
    ours = round(line.ours, digits) + 0  # with no sign on a zero
    if line.paper is None:
        return [f"  {line.figure}", line.unit, "", f"{ours:.{digits}f}", "", ""]
    gap = round(ours - line.paper, digits) + 0
    figures = [f"{line.paper:.{digits}f}", f"{ours:.{digits}f}", f"{gap:+.{digits}f}"]
    fair = "" if line.equal_drive is None else f"{round(line.equal_drive, digits) + 0:.{digits}f}"
    return [f"  {line.figure}", line.unit, *figures, fair]


def as_text(lines: list[ComparedFigure]) -> str:
    """The table for a terminal."""
    rows = [["", "unit", "paper", "ours", "difference", "equal drive"]]
    for title in _SECTIONS:
        rows += [[title, *[""] * 5], *(_cells(line) for line in lines if line.section == title)]
    return columns(rows)


def _draw_layouts(runs: Experiments, figure: "Figure") -> None:
    """Each method's layout, and its pattern as a surface and as a map."""
    rows = figure.add_gridspec(3, 1, height_ratios=(1.25, 1, 1))
    above, between, below = (figure.add_subfigure(rows[k]) for k in range(3))
    for k, (method, own) in enumerate(runs.designs.items(), 1):
        layout = own.plot_layout(above.add_subplot(1, 3, k))
        layout.set_title(f"{METHOD_NAMES[method]}: {layout.get_title()}")
        own.plot_pattern_3d(between.add_subplot(1, 3, k, projection="3d")).set_title("")
        m = own.metrics  # on the paper's grid
        title = f"{headline(m)}\nat the full budget, SNR {m.full_budget_snr_db:.2f} dB"
        own.plot_pattern(below.add_subplot(1, 3, k)).set_title(title)


def _draw_cuts(runs: Experiments, figure: "Figure") -> None:
    """Two cuts through each method's pattern, and Adam's convergence."""
    azimuth, elevation, history = figure.subplots(1, 3, width_ratios=(1.5, 1.1, 1))
    for own in reversed(runs.designs.values()):  # in the colours of the studies' plots
        own.plot_cut(azimuth)
        own.plot_cut(elevation, phi=cast(Beam, own.problem.beams[0]).phi)
    runs.designs["adam"].plot_convergence(history)


def _draw_validation(runs: Experiments, figure: "Figure") -> None:
    """Each target's gains on both grids, and each method's SNR at the whole budget."""
    gains, levels = figure.subplots(1, 2)
    values = partial(runs.values, "validation")
    for grid, mark in ((PAPER_GRID, "C0o"), (FINE_GRID, "C3x")):
        snr, psll = values(NOMINAL_GAIN, at=grid), values("psll_gain_db", at=grid)
        gains.plot(snr, psll, mark, markersize=5, label=f"grid of {grid} points")
    gains.plot(*VALIDATED.values(), "k*", markersize=12, label="the paper's medians")
    gains.axhline(0, color="0.3", linewidth=0.8)
    gains.set(xlabel="SNR gain over OMP, own voltages (dB)", ylabel="PSLL gain over OMP (dB)")
    gains.set_title(f"Refined against OMP, {len(snr)} targets")

    order = np.argsort(values("full_budget_snr_db"))
    places = np.arange(len(order)) + 1
    for method, mark in (("adam", "C0o"), ("omp", "C1^"), ("uniform", "C2s")):
        snr = values("full_budget_snr_db", method)[order]
        levels.plot(places, snr, mark, markersize=5, label=METHOD_NAMES[method])
    levels.set(xlabel="target, in order of the refined SNR", ylabel="SNR at the full budget (dB)")
    levels.set_title("Each method scaled to all of the voltage budget")
    for axes in (gains, levels):
        axes.grid(True, alpha=0.3)
        axes.legend(fontsize="small")


def _draw_budget(runs: Experiments, figure: "Figure") -> None:
    """The study's own charts against the travel budget, with the paper's medians added."""
    names = [*SNR_GAINS, "psll_gain_db", "mean_travel"]
    for axes, name in zip(figure.subplots(1, len(names)), names, strict=True):
        runs.results["budget"].plot(name, ax=axes)
        axes.containers[0].set_label("ours: median and quartiles")
        if medians := BY_BUDGET.get(name):
            levels = list(medians.values())
            axes.plot(list(medians), levels, "k*", markersize=10, label="the paper's median")
        axes.set(xlabel="travel budget D (λ)", xticks=BUDGETS)
        axes.legend(loc="lower right" if medians else "upper right", fontsize="small")


PICTURES: dict[str, tuple[Callable[[Experiments, "Figure"], None], tuple[float, float]]] = {
    "layouts.png": (_draw_layouts, (15, 12.6)),
    "cuts.png": (_draw_cuts, (14, 4.2)),
    "validation.png": (_draw_validation, (11, 4.4)),
    "budget.png": (_draw_budget, (15, 3.8)),
}


def save_picture(runs: Experiments, name: str, path: Path) -> None:
    """Write one of the `PICTURES`."""
    draw, inches = PICTURES[name]
    with picture(path, inches) as figure:
        draw(runs, figure)
