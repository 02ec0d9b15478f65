"""A study's two tables: a row for each case, and a row for each group of targets."""

import array
import contextlib
import csv
import io
import statistics
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..files import atomic_write
from .cases import Case, Cases, Point
from .folder import RESULTS, SUMMARY, Folder
from .targets import SHARED, shifts

# Each figure of a case, with its label in a plot.
FIGURES = {
    "objective": "misfit F (target amplitude²)",
    "voltage_norm": "source voltage norm (V)",
    "snr_db": "SNR (dB)",
    "weakest_beam_snr_db": "SNR of the weakest beam (dB)",
    "full_budget_snr_db": "SNR at the full budget (dB)",
    "psll_db": "PSLL (dB)",
    "far_sidelobe_db": "far sidelobe level (dB)",
    "snr_gain_db": "SNR gain from movement (dB)",
    "psll_gain_db": "PSLL gain from movement (dB)",
    "mean_travel": "mean travel (λ)",
    "seconds": "time of a design (s)",
    "memory_mb": "peak memory of the worker (MB)",
}
QUARTILES = ("q1", "median", "q3")
_STATUSES = ("done", "failed", "pending")
_SHIFTS = [f"{name}_shift" for name in SHARED]
_TEXT = {"method", "status", "version", "design", "reason"}
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")

Row = dict[str, Any]


def label(value: Any) -> Any:
    """A swept value as the tables have it: a number, or text such as "6x3" and "50-42.5j"."""
    if isinstance(value, tuple):
        return "x".join(str(side).removesuffix(".0") for side in value)
    return str(value).strip("()") if isinstance(value, complex) else value


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


@contextlib.contextmanager
def table(path: Path, columns: Sequence[str]) -> Iterator[Callable[[Row], object]]:
    """Write a CSV file, whole or not at all, through a function that takes each row."""
    with atomic_write(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        try:
            writer = csv.writer(text)
            writer.writerow(columns)
            yield lambda row: writer.writerow([_cell(row.get(name)) for name in columns])
        finally:
            text.detach()


def _parsed(name: str, cell: str) -> Any:
    if name not in _TEXT:
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(cell)
    return cell.removeprefix("'") if cell[1:].startswith(_FORMULA) else cell or None


def read_table(path: Path) -> Iterator[Row]:
    """The rows of a table written here, with numbers as numbers and None for an empty cell."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        for row in csv.DictReader(stream, restval=""):
            yield {name: _parsed(name, cell) for name, cell in row.items()}


class _Group:
    """One method at one point of the sweep, over the targets."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys(_STATUSES, 0)
        self._values = {name: array.array("d") for name in FIGURES}

    def add(self, row: Row) -> None:
        self._counts[row["status"]] += 1
        for name, values in self._values.items():
            if row.get(name) is not None:
                values.append(row[name])

    def summary(self) -> Row:
        row: Row = dict(self._counts)
        for name, values in self._values.items():
            if values:
                cuts = (
                    statistics.quantiles(values, method="inclusive") if values[1:] else values * 3
                )
                row |= {f"{name}_{part}": cut for part, cut in zip(QUARTILES, cuts, strict=True)}
        return row


def _labels(cases: Cases, point: Point) -> Row:
    """The swept values and the array's size. Sets of beams go by their place in the sweep."""
    settings = cases.settings(point)
    row = {key: label(value) for key, value in settings.items() if key != "beams"}
    for k, axis in enumerate(cases.axes):
        if "beams" in axis.keys:
            row["beams"] = point[k] + 1
    size = settings["side"] ** 2 if "side" in settings else cases.study.problem.n_antennas
    return {"n_antennas": size, **row}


def write_tables(cases: Cases, folder: Folder) -> None:
    """Write both tables from the folder, in the study's order. One point's figures are held."""
    keys = list(dict.fromkeys([*(key for axis in cases.axes for key in axis.keys), "n_antennas"]))
    targets, number = cases.study.targets, 0
    results = ["case", *keys, "target", *_SHIFTS * bool(targets), "method", "status", *FIGURES]
    summary = [*keys, "method", *_STATUSES, *(f"{f}_{part}" for f in FIGURES for part in QUARTILES)]
    with (
        table(folder.path / SUMMARY, summary) as add_group,
        table(folder.path / RESULTS, [*results, "version", "design", "reason"]) as add_case,
    ):
        for point in cases.points():
            labels, groups = _labels(cases, point), {method: _Group() for method in cases.methods}
            for target in cases.targets:
                drawn = dict(zip(_SHIFTS, shifts(targets, target), strict=True)) if targets else {}
                for method, group in groups.items():
                    case, number = cases.at(point, target, method), number + 1
                    if isinstance(case, Case):
                        row = folder.outcome(case.key)
                    else:
                        row = {"status": "failed", "reason": case.reason}
                    add_case(
                        labels | drawn | row | {"case": number, "target": target, "method": method}
                    )
                    group.add(row)
            for method, group in groups.items():
                add_group(labels | group.summary() | {"method": method})
