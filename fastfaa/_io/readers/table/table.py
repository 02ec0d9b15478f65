"""The one reader of tables. docs/tables.md says what it takes and what it refuses."""

import copy
import itertools
import math
import re
import statistics
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...._checks import checks
from ...._checks.text import counted
from ...._checks.types import Complexes, Indices, Reals
from ..names import WAVELENGTHS, name_of
from . import header
from .lines import read_lines
from .numerals import Cell, decimal_mark, is_stored_number, looks_numeric, number
from .rows import (
    RULE,
    SAMPLE,
    SheetRow,
    filled,
    find_delimiter,
    is_comment,
    numbers_in,
    rows_from,
    split,
)

_SUMMARY = re.compile(
    r"(?i)(grand |sub)?(total|sum|summe|somme|suma|gesamt|mean|avg|average|mittelwert|moyenne|"
    r"min|max|median)[s.]?:?"
)


class Table:
    """The rows of a file, and the `Name` of each column.

    Args:
        source: The file, or what `read_lines` gave for it.
        is_header: Whether names are those of this kind of table.
        bare: For each width that can do without a header, the names that its columns then have.
        expected: What the header should have, for a message.
        decimal: "." or ",", or None to tell it from the cells.
        sheet: The name of a workbook's sheet, or None for the only one that has a table.
        labelled: As ``bare``, for rows that each start with a name.
    """

    def __init__(
        self,
        source: Path | list[str],
        is_header: header.IsHeader,
        bare: Mapping[int, Sequence[str]],
        expected: str,
        decimal: object,
        sheet: str | None = None,
        *,
        labelled: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        self._decimal = None if decimal is None else checks.word("decimal", decimal, (".", ","))
        lines = read_lines(source, sheet) if isinstance(source, Path) else source
        self._is_sheet = isinstance(lines[0], SheetRow)
        self._delimiter = delimiter = find_delimiter(lines)
        bodies = (split(line, delimiter) for line in reversed(lines[-header.HEAD :]))
        widths = (len(cells) for cells in bodies if numbers_in(cells) > 1 and not is_comment(cells))
        sample = list(itertools.islice(widths, SAMPLE)) or [0]
        usual_then_widest = dict.fromkeys([max(statistics.multimode(sample)), max(sample)])
        headers = (header.find_header(lines, delimiter, w, is_header) for w in usual_then_widest)
        found = next(filter(None, headers), None)
        self.has_header = found is not None
        self._header_index = found[0] if found else None
        if found:
            self.names = found[1]
            self._take_rows_under(lines, found[0])
        else:
            self._do_without(lines, bare, labelled or {}, expected)
        self._require_even_rows()
        self.lines = [line for line, _ in self._rows]
        self._preamble = lines[: self.lines[0] - 1]

    def _take_rows_under(self, lines: Sequence[str], index: int) -> None:
        """A row of units can stand above the header or below it."""
        below = next((k for k in range(index + 1, len(lines)) if not RULE.fullmatch(lines[k])), -1)
        for place in (index - 1, below):
            if names := header.with_units(self.names, lines, place, self._delimiter):
                self.names = names
                index = max(index, place)
        self._rows = rows_from(lines, index + 1, self._delimiter)
        if not self._rows:
            raise ValueError("has a header, but no rows")
        if self._delimiter == "\t" and not self._is_sheet and self.names[0].text:
            self.names = header.without_alignment(self.names, self._rows)

    def _do_without(
        self,
        lines: Sequence[str],
        bare: Mapping[int, Sequence[str]],
        labelled: Mapping[int, Sequence[str]],
        expected: str,
    ) -> None:
        """Pass over a title, but over nothing that could be a header or a damaged row."""
        with_names = header.first_labelled_row(lines, self._delimiter) if labelled else None
        index = header.first_row(lines, self._delimiter) if with_names is None else with_names
        if index is None:
            raise ValueError(f"has no header with {expected}, and no rows of numbers")
        rows = rows_from(lines, index, self._delimiter)
        margin = min(next(k for k, cell in enumerate([*cells, "x"]) if cell) for _, cells in rows)
        self._rows = [(line, cells[margin:]) for line, cells in rows]
        width = filled(self._rows[0][1])
        header.require_title(lines[:index], self._delimiter, width, expected)
        header.require_no_numbering(
            [cells for _, cells in self._rows[:SAMPLE]], index + 1, expected, self._is_sheet
        )
        if with_names is not None:
            header.require_labels(self._rows, expected)
        names = (bare if with_names is None else labelled).get(width)
        if names is None:
            raise ValueError(
                f"line {index + 1} has {counted(width, 'column')}, and there is no header "
                f"to tell which is which; add one that names them all, with {expected}"
            )
        self.names = [name_of(name) for name in names]
        underlined = header.without_commented_rules(lines[:index])
        try:
            header.require_title(underlined, self._delimiter, width, expected)
        except ValueError as doubt:  # titles are underlined as often as headers
            if with_names is not None:
                raise
            warnings.warn(f"{doubt}. The columns are read as {', '.join(names)}", stacklevel=1)

    def part(self, rows: Indices) -> "Table":
        """With these rows alone, so that a fault in another does no harm."""
        part = copy.copy(self)
        part._rows = [self._rows[k] for k in rows]
        part.lines = [self.lines[k] for k in rows]
        return part

    def texts(self, place: int) -> list[str]:
        """A column's cells as they stand."""
        return [cells[place] if place < len(cells) else "" for _, cells in self._rows]

    def require_unit(self, place: int, unit: str | None, assumed: str | None = None) -> None:
        """Raise ValueError if a title has another unit than wavelengths, or the one ``assumed``."""
        if not (unit or self.names[place].unit) and (
            hint := header.mentioned_length(self._preamble, assumed, self._header_index)
        ):
            raise ValueError(
                f"line {hint[0]} mentions {hint[1]}, but {self.names[place].text!r} has no unit; "
                f"give unit as {hint[1]!r} or {assumed or WAVELENGTHS!r}"
            )

    def _require_even_rows(self) -> None:
        """No row sums up the rest. One may stop short, unless its cells could have moved left."""
        width = len(self.names)
        has_gaps = not all(name.text for name in self.names[1:-1])
        is_aligned = self._delimiter == " " or (self._delimiter == "\t" and has_gaps)
        sample = (cells[:width] for _, cells in self._rows[:SAMPLE])
        last = max((k for c in sample for k in range(len(c)) if looks_numeric(c[k])), default=0)
        could_move = is_aligned and not self._is_sheet
        for line, cells in self._rows[-SAMPLE:]:
            if label := next(filter(_SUMMARY.fullmatch, cells), None):
                raise ValueError(
                    f"line {line} is labelled {label!r}, so it may be no data; remove the line, "
                    "or the label if it is data"
                )
        for line, cells in self._rows:
            has_moved = could_move and len(cells) < width and not numbers_in(cells[last:])
            if has_moved or (len(cells) > width and filled(cells) > width):
                hint = "; write - in an empty cell" if has_moved else ""
                if self._delimiter == "," and len(cells) > width:
                    hint = "; a decimal comma needs semicolons between the cells"
                raise ValueError(
                    f"line {line} has {counted(filled(cells), 'cell')}, where "
                    f"the table has {width} columns{hint}"
                )

    def complexes(
        self, *places: int, lowest: float = -1e30, optional: Collection[int] = ()
    ) -> list[Complexes]:
        """Columns as numbers. All that will be used should be asked for at once.

        In the ``optional`` ones, a cell that is no number is NaN.
        """
        columns = [list(zip(self.lines, self.texts(k), strict=True)) for k in places]
        typed = [cell for cell in itertools.chain(*columns) if not self._is_stored(cell)]
        mark = self._decimal or decimal_mark(typed, self._delimiter)

        def value(cell: Cell, k: int) -> complex:
            own = "." if mark == "." or self._is_stored(cell) else mark
            if k in optional and not (looks_numeric(cell[1]) and re.search(r"\d", cell[1])):
                return math.nan
            return number(cell, own, self.names[k].text, lowest)

        return [
            np.array([value(cell, k) for cell in column])
            for k, column in zip(places, columns, strict=True)
        ]

    def _is_stored(self, cell: Cell) -> bool:
        """A workbook's numbers have no decimal mark to doubt, unless they were typed as text."""
        return self._is_sheet and is_stored_number(cell[1])

    def real(self, place: int, values: Complexes) -> Reals:
        """One of those columns, which must be real and finite."""
        rows = np.flatnonzero((values.imag != 0) | np.isinf(values.real))
        if len(rows):
            name = self.names[place].text
            raise ValueError(f"line {self.lines[rows[0]]}: {name} must be a finite real number")
        return values.real.copy()
