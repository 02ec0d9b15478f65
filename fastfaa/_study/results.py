"""A study's two tables, and the `StudyResult` that reads them.

``results.csv`` has a row for each case, and ``summary.csv`` one for each group of targets. Both are
made from the folder, never from the workers' answers, so a resumed study writes the same tables as
an unbroken one.
"""

import array
import contextlib
import csv
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._checks import checks
from .._io.files import FORMULA, csv_rows
from .._io.saved_design import load
from .._model.design import Design
from .._plots.labels import AS_BUILT, BASELINES, LABELS
from .._plots.study import draw_chart
from . import charts
from .cases import Case, Cases, Invalid, Point, label
from .figures import QUARTILES, Row, gains
from .folder import RESULTS, SUMMARY, Folder, design_path, read_description, table_path
from .spec import SHARED, shifts
from .sweep import changed_fields, keys_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATUSES = ("done", "failed", "pending")
_SHIFTS = [f"{name}_shift" for name in SHARED]
_TEXT = {"method", "status", "selected_by", "version", "design", "reason"}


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
        self._values = {name: array.array("d") for name in LABELS}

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
    keys = list(dict.fromkeys([*keys_of(cases.axes), "n_antennas"]))
    if "filling" in keys:
        keys.append("aperture")
    targets = cases.study.targets
    number = 0
    of_target = ["target", *_SHIFTS] if targets else ["target"]
    has_errors = any(getattr(method, "errors", None) for method in cases.study.methods)
    has_errors |= any(".errors" in key for key in keys)
    names = [name for name in LABELS if has_errors or name not in AS_BUILT]
    results = ["case", *keys, *of_target, "method", "status", *names, "selected_by"]
    quartiles = [f"{name}_{part}" for name in names for part in QUARTILES]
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


def _parsed(name: str, cell: str) -> Any:
    if name not in _TEXT:
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(cell)
    return cell.removeprefix("'") if cell[1:].startswith(FORMULA) else cell or None


def _read_table(path: Path) -> Iterator[Row]:
    """The rows of a table written here, with numbers as numbers and None for an empty cell."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        for row in csv.DictReader(stream, restval=""):
            yield {name: _parsed(name, cell) for name, cell in row.items()}


class StudyResult:
    """The tables and designs in a study's folder, which are read when they are asked for.

    Attributes:
        folder: Where they are.
        done, failed, pending: How many cases have each status.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = checks.path("folder", folder).absolute()
        self._study = read_description(self.folder)
        self._axes = [name.split(", ") for name in self._study["sweep"]]
        summary = table_path(self.folder, SUMMARY)
        self.done = self.failed = self.pending = 0
        try:
            for group in self.summary():
                self.done += group["done"]
                self.failed += group["failed"]
                self.pending += group["pending"]
        except (KeyError, TypeError, UnicodeError):
            raise ValueError(
                f"{summary} has been changed; run the study again to write it anew"
            ) from None

    def __repr__(self) -> str:
        pending = f", {self.pending} pending" if self.pending else ""
        return f"<StudyResult: {self.done} done, {self.failed} failed{pending}, in {self.folder}>"

    def _table(self, name: str) -> Iterator[Row]:
        if read_description(self.folder) != self._study:
            raise ValueError(
                f"another study has since run in {self.folder}; look under 'earlier' there"
            )
        return _read_table(table_path(self.folder, name))

    def rows(self) -> Iterator[Row]:
        """A dict for each case, by the columns of ``results.csv``. An empty cell is None."""
        return self._table(RESULTS)

    def summary(self) -> Iterator[Row]:
        """A dict for each method at each point of the sweep, with quartiles over the targets."""
        return self._table(SUMMARY)

    def design(self, row: Mapping[str, Any]) -> Design:
        """The design of one of the `rows`."""
        if not hasattr(row, "keys") or "design" not in row:
            raise ValueError(f"row must be one of rows(), got {checks.show(row)}")
        if row["status"] != "done":
            raise ValueError(f"case {row['case']} has no design: {row['reason'] or row['status']}")
        return load(design_path(self.folder, row["design"]))

    def plot(
        self,
        y: str | None = None,
        x: str | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the median of the column ``y``, with quartile bars, against the swept key ``x``.

        By default ``y`` is the converged SNR at the full budget, and ``x`` the first key.
        There is a line for each method and each value of the
        other keys, unless ``where`` holds them, as in ``{"method": "adam", "side": 10}``. It draws
        on ``ax``, or on a new pyplot figure, and returns the axes.
        """
        return draw_chart(charts.chart(self.summary, self._axes, y, x, where or {}), ax)
