"""A sheet of an ``.xlsx`` workbook, as the lines of a table."""

import io
import re
from collections.abc import Iterator
from typing import Any

from ...._checks import checks
from ..binary import Refusal, parsing
from ..names import listed
from ..text import plain
from .archive import repacked, unpacked
from .limits import MEGABYTES, MOST_LINES
from .numerals import UNCALCULATED, stored_number
from .rows import SheetRow, numbers_in, split

MISSING = (
    "workbooks need openpyxl and defusedxml, the 'xlsx' extra of fastfaa: "
    "pip install openpyxl defusedxml; or save the sheet as CSV"
)
# Over all sheets, with the empty cells left of a filled one: five times a pattern at half a degree.
_MOST_CELLS = 10_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# Libraries that cannot calculate store 0 for each formula, and set this for the next program.
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def _openpyxl() -> Any:
    try:
        import defusedxml  # type: ignore[import-untyped,unused-ignore]  # noqa: F401
        import openpyxl  # which refuses XML entities only if defusedxml is there
    except ImportError:
        raise ImportError(MISSING) from None
    return openpyxl


def _text(value: object) -> str:
    """A cell as `split` reads it back. A date or an error value is text that is no number."""
    if value is None:
        return ""
    if isinstance(value, float):
        return stored_number(value)
    text = " ".join(plain(str(value)).split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


class _Workbook:
    """The sheets of one file, which share the limits on size."""

    def __init__(self, parts: dict[str, bytes], openpyxl: Any) -> None:
        archive = repacked(parts).getvalue()

        def opened(data_only: bool) -> Any:
            return openpyxl.load_workbook(
                io.BytesIO(archive), read_only=True, data_only=data_only, keep_links=False
            )

        self._values = opened(data_only=True)
        has_formulas = any(map(_FORMULA.search, parts.values()))
        self._formulas = opened(data_only=False) if has_formulas else None
        self._zeros_are_stale = bool(_CALCULATE_ON_LOAD.search(parts.get("xl/workbook.xml", b"")))
        self._rows = 0
        self._cells = 0
        self._characters = 0
        sheets = self._values.worksheets
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]

    def _is_uncalculated(self, cell: Any) -> bool:
        """Of a cell that holds a formula. One whose result is empty text has the type "str"."""
        if cell.value is None:
            return cell.data_type not in ("str", "s", "inlineStr")
        return self._zeros_are_stale and cell.value == 0

    def _values_by_row(self, title: str) -> Iterator[Any]:
        sheet = self._values[title]
        sheet.reset_dimensions()  # the stated size can be too small, or vast
        if self._formulas is None:
            yield from sheet.iter_rows(values_only=True)
            return
        written = self._formulas[title]
        written.reset_dimensions()
        for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
            yield [
                UNCALCULATED
                if source.data_type == "f" and self._is_uncalculated(cell)
                else cell.value
                for cell, source in zip(cells, sources, strict=True)
            ]

    def lines(self, title: str) -> list[str]:
        """A sheet's rows, up to the last one that has content."""
        empty = SheetRow()
        lines: list[str] = []
        for values in self._values_by_row(title):
            self._rows += 1
            self._cells += len(values)
            if self._rows > MOST_LINES:
                raise Refusal(f"has more than {MOST_LINES:,} rows, the limit for a table")
            if not values:
                lines.append(empty)
                continue
            if self._cells > _MOST_CELLS:
                raise Refusal(f"spans more than {_MOST_CELLS:,} cells, the limit for a workbook")
            # Any number of cells can refer to one long text.
            self._characters += sum(len(value) for value in values if isinstance(value, str))
            if self._characters > MEGABYTES * 10**6:
                raise Refusal(f"unpacks to more than the limit for a table, {MEGABYTES} MB")
            line = "\t".join(map(_text, values)).rstrip("\t")
            lines.append(SheetRow(line) if line else empty)
        while lines and not lines[-1]:
            lines.pop()
        return lines


def _has_numbers(lines: list[str]) -> bool:
    """Whether a sheet could be a table. One with notes alone cannot."""
    rows = (split(line, "\t") for line in lines if line)
    return any(numbers_in(cells) + cells.count(UNCALCULATED) > 1 for cells in rows)


def _listed(titles: list[str]) -> str:
    return listed([*map(repr, titles)])


def _title(sheet: object, titles: list[str]) -> str:
    """Spreadsheet programs tell no letter case apart in the names of sheets."""
    if not isinstance(sheet, str):
        raise Refusal(f"sheet must be a name, one of {_listed(titles)}; got {checks.show(sheet)}")
    alike = [title for title in titles if title.strip().lower() == sheet.strip().lower()]
    if not alike:
        raise Refusal(f"has no sheet {checks.show(sheet)}; its sheets are {_listed(titles)}")
    return sheet if sheet in alike else alike[0]


def sheet_lines(data: bytes, sheet: str | None) -> list[str]:
    """The rows of the sheet that is named, or else of the only visible one with rows of numbers."""
    parts = unpacked(data)
    openpyxl = _openpyxl()
    # openpyxl warns of styles and extensions that it leaves out, which change no value.
    with parsing("an .xlsx workbook", on_warning="ignore"):
        book = _Workbook(parts, openpyxl)
        titles = book.visible if sheet is None else [_title(sheet, book.titles)]
        filled = {title: lines for title in titles if (lines := book.lines(title))}
    if not filled and sheet is not None:
        raise ValueError(f"the sheet {titles[0]!r} is empty")
    if not filled:
        raise ValueError(
            f"has no visible sheet with content; its sheets are {_listed(book.titles)}"
        )
    tables = [title for title, lines in filled.items() if _has_numbers(lines)] or list(filled)
    if len(tables) > 1:
        raise ValueError(f"has the sheets {_listed(tables)}; say which to read, as sheet")
    return filled[tables[0]]
