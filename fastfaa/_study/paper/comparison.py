"""Every number that the paper reports, beside ours; and two things that it does not report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks.text import columns
from ..._checks.types import Reals
from ..._geometry.apertures import closest_pair
from ..._methods.designer import design
from ..._methods.registry import PAPER_METHODS
from ..._plots.labels import METHOD_NAMES
from .experiments import (
    BUDGETS,
    BY_BUDGET,
    FINE_GRID,
    NOMINAL_GAIN,
    PAPER_GRID,
    SNR_GAINS,
    VALIDATED,
    Experiments,
)


class Line(NamedTuple):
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


Lines = Iterator[tuple[str, str, float | None, *tuple[float, ...]]]


def _nominal(runs: Experiments) -> Lines:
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


def _validation(runs: Experiments) -> Lines:
    *snrs, psll = (runs.values("validation", name) for name in (*SNR_GAINS, "psll_gain_db"))
    nominal, equal_drive = (float(np.median(snr)) for snr in snrs)
    yield "median SNR gain over OMP", "dB", VALIDATED[NOMINAL_GAIN], nominal, equal_drive
    yield "median PSLL gain over OMP", "dB", VALIDATED["psll_gain_db"], float(np.median(psll))
    nominal, equal_drive = (int(((snr > 0) & (psll > 0)).sum()) for snr in snrs)
    yield "both gains positive", "targets", 24, nominal, equal_drive


def _budget(runs: Experiments) -> Lines:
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


def _full_budget(runs: Experiments) -> Lines:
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


def _fine_grid(runs: Experiments) -> Lines:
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


def compare(runs: Experiments) -> list[Line]:
    """All the figures, section by section."""
    return [Line(title, *line) for title, lines in _SECTIONS.items() for line in lines(runs)]


def _cells(line: Line) -> list[str]:
    digits = 0 if isinstance(line.ours, int) else 2
    ours = round(line.ours, digits) + 0  # with no sign on a zero
    if line.paper is None:
        return [f"  {line.figure}", line.unit, "", f"{ours:.{digits}f}", "", ""]
    gap = round(ours - line.paper, digits) + 0
    figures = [f"{line.paper:.{digits}f}", f"{ours:.{digits}f}", f"{gap:+.{digits}f}"]
    fair = "" if line.equal_drive is None else f"{round(line.equal_drive, digits) + 0:.{digits}f}"
    return [f"  {line.figure}", line.unit, *figures, fair]


def as_text(lines: list[Line]) -> str:
    """The table for a terminal."""
    rows = [["", "unit", "paper", "ours", "difference", "equal drive"]]
    for title in _SECTIONS:
        rows += [[title, *[""] * 5], *(_cells(line) for line in lines if line.section == title)]
    return columns(rows)
