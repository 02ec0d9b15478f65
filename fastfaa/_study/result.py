"""What a study has left in its folder."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._checks import checks
from .._io.saved_design import load
from .._model.design import Design
from .._plots.study import draw_chart
from . import charts
from .folder import RESULTS, SUMMARY, design_path, read_description, table_path
from .tables import Row, read_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        return read_table(table_path(self.folder, name))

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
