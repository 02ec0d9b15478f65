"""A study's two tables: a row for each case, and a row for each group of targets."""

import array
import contextlib
import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._io.csv_file import FORMULA, csv_rows
from .._plots.labels import BASELINES, LABELS
from .cases import Case, Cases, Invalid, Point, label
from .figures import gains
from .folder import RESULTS, SUMMARY, Folder
from .spec import SHARED, shifts
from .sweep import changed_fields

FIGURES = list(LABELS)
QUARTILES = ("q1", "median", "q3")
_STATUSES = ("done", "failed", "pending")
_SHIFTS = [f"{name}_shift" for name in SHARED]
_TEXT = {"method", "status", "selected_by", "version", "design", "reason"}

Row = dict[str, Any]


def _parsed(name: str, cell: str) -> Any:
    if name not in _TEXT:
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(cell)
    return cell.removeprefix("'") if cell[1:].startswith(FORMULA) else cell or None


def read_table(path: Path) -> Iterator[Row]:
    """The rows of a table written here, with numbers as numbers and None for an empty cell."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        for row in csv.DictReader(stream, restval=""):
            yield {name: _parsed(name, cell) for name, cell in row.items()}


def _quartiles(values: Sequence[float]) -> list[float]:
    """As `statistics.quantiles` gives them inclusively, which makes NaN of an infinite VSWR."""
    ordered = sorted(values)
    places = (divmod(quarter * (len(ordered) - 1), 4) for quarter in (1, 2, 3))
    return [
        (ordered[k] * (4 - part) + ordered[k + 1] * part) / 4 if part else ordered[k]
        for k, part in places
    ]


class _Group:
    """One method at one point of the sweep, over the targets."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys(_STATUSES, 0)
        self._selected_by: str | None = None
        self._values = {name: array.array("d") for name in FIGURES}

    def add(self, row: Row) -> None:
        self._counts[row["status"]] += 1
        self._selected_by = self._selected_by or row.get("selected_by")
        for name, values in self._values.items():
            if row.get(name) is not None:
                values.append(row[name])

    def summary(self) -> Row:
        row: Row = {**self._counts, "selected_by": self._selected_by}
        for name, values in self._values.items():
            if values:
                cuts = _quartiles(values)
                row |= {f"{name}_{part}": cut for part, cut in zip(QUARTILES, cuts, strict=True)}
        return row


def _labels(cases: Cases, point: Point) -> Row:
    """The swept values and the array's size."""
    settings = cases.settings(point)
    row = cases.cells(point)
    size: int | None = cases.study.problem.n_antennas
    if "side" in settings:
        side = settings["side"]
        size = int(side) ** 2 if 1 <= side < math.inf and side == int(side) else None
    if "filling" in settings:
        with contextlib.suppress(ValueError):  # the case's own row has the reason
            row["aperture"] = label(changed_fields(cases.study.problem, settings)["aperture"])
    return {"n_antennas": size, **row}


def _outcome(case: Case | Invalid, folder: Folder) -> Row:
    if isinstance(case, Invalid):
        return {"status": "failed", "reason": case.reason}
    return folder.outcome(case.key)


def write_tables(cases: Cases, folder: Folder) -> None:
    """Write both tables from the folder, in the study's order. One point's figures are held."""
    keys = list(dict.fromkeys([*(key for axis in cases.axes for key in axis.keys), "n_antennas"]))
    if "filling" in keys:
        keys.append("aperture")
    targets = cases.study.targets
    number = 0
    of_target = ["target", *_SHIFTS] if targets else ["target"]
    results = ["case", *keys, *of_target, "method", "status", *FIGURES, "selected_by"]
    quartiles = [f"{name}_{part}" for name in FIGURES for part in QUARTILES]
    summary = [*keys, "method", *_STATUSES, *quartiles, "selected_by"]
    with (
        folder.writing(folder.path / SUMMARY),
        csv_rows(folder.path / SUMMARY, summary) as add_group,
        folder.writing(folder.path / RESULTS),
        csv_rows(
            folder.path / RESULTS, [*results, "grid", "version", "design", "reason"]
        ) as add_case,
    ):
        for point in cases.points():
            labels = _labels(cases, point)
            groups = {method: _Group() for method in cases.methods}
            for target in cases.targets:
                drawn = dict(zip(_SHIFTS, shifts(targets, target), strict=True)) if targets else {}
                rows = {name: _outcome(cases.at(point, target, name), folder) for name in groups}
                for method, group in groups.items():
                    number += 1
                    row = rows[method].copy()
                    for baseline in BASELINES:
                        row |= gains(row, rows.get(baseline, {}), f"over_{baseline}")
                    add_case(
                        labels | drawn | row | {"case": number, "target": target, "method": method}
                    )
                    group.add(row)
            for method, group in groups.items():
                add_group(labels | group.summary() | {"method": method})
