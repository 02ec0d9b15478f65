"""A study's two tables: a row for each case, and a row for each group of targets."""

import array
import contextlib
import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._common.regions.region import Region
from .._io.csv_file import FORMULA, csv_rows
from .._model.tabulated import Tabulated
from .._plots.labels import LABELS
from .cases import Case, Cases, Invalid, Point
from .folder import RESULTS, SUMMARY, Folder
from .sweep import LISTED_OPTIONS, changed_fields
from .targets import SHARED, shifts

FIGURES = list(LABELS)
QUARTILES = ("q1", "median", "q3")
_STATUSES = ("done", "failed", "pending")
_SHIFTS = [f"{name}_shift" for name in SHARED]
_TEXT = {"method", "status", "selected_by", "version", "design", "reason"}

# A region with a longer description goes by its place in the sweep.
_LONGEST_REGION = 48

Row = dict[str, Any]


def label(value: Any) -> Any:
    """A swept value as the tables have it: a number, or text such as "6x3" or "disk(0, 0, 2)"."""
    if isinstance(value, Region):
        text = re.sub(r"Region\.|\.0\b", "", repr(value))
        return text[1:-1] if text.startswith("(") else text
    if isinstance(value, tuple):
        return "x".join(str(side).removesuffix(".0") for side in value)
    return str(value).strip("()") if isinstance(value, complex) else value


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


def _cell(key: str, value: Any, number: int) -> Any:
    """What is too long to show goes by its ``number`` in the sweep."""
    if key == "beams" or key in LISTED_OPTIONS:
        return number
    if isinstance(value, Tabulated):
        return f"table {number}"
    if isinstance(value, Region) and len(label(value)) > _LONGEST_REGION:
        return f"region {number}"
    return label(value)


def _labels(cases: Cases, point: Point) -> Row:
    """The swept values and the array's size."""
    settings = cases.settings(point)
    row = {
        key: _cell(key, settings[key], point[k] + 1)
        for k, axis in enumerate(cases.axes)
        for key in axis.keys
    }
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


def _over_uniform(row: Row, uniform: Row) -> Row:
    """The gains over the uniform array of the same problem, where both have the figure."""
    gains = {}
    if "snr_db" in row and "snr_db" in uniform:
        gains["snr_over_uniform_db"] = row["snr_db"] - uniform["snr_db"]
    if "psll_db" in row and "psll_db" in uniform:
        gains["psll_over_uniform_db"] = uniform["psll_db"] - row["psll_db"]
    return gains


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
                    row = rows[method] | _over_uniform(rows[method], rows.get("uniform", {}))
                    add_case(
                        labels | drawn | row | {"case": number, "target": target, "method": method}
                    )
                    group.add(row)
            for method, group in groups.items():
                add_group(labels | group.summary() | {"method": method})
