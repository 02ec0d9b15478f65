"""The lines of a table, from a text file or from a sheet of an ``.xlsx`` workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..._checks import checks
from .cells import UNCALCULATED, SheetRow, count_numbers, split, stored_number
from .names import listed
from .text import Refusal, decoded, from_extra, parsing, plain, read_bytes

# The largest file. A pattern at half a degree, with eight columns, has 30 MB.
MEGABYTES = 200
# The same pattern has 260,000 lines.
_MOST_LINES = 3_000_000
# Far longer than any row of numbers. A longer line would only keep the patterns busy.
_LONGEST_LINE = 100_000

# The starts of .xlsx and .ods files, and of .xls files.
_ARCHIVE_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAVE = "save it as .xlsx, or the sheet as CSV"
# The parser takes memory and time for each tag. A pattern at half a degree has 4.4 million.
_MOST_TAGS = 8_000_000
# A workbook has a few parts for each sheet.
_MOST_PARTS = 10_000
_MISSING = (
    "workbooks need openpyxl and defusedxml, the 'xlsx' extra of fastfaa: "
    "pip install openpyxl defusedxml; or save the sheet as CSV"
)
# Over all sheets, with the empty cells left of a filled one: five times a pattern at half a degree.
_MOST_CELLS = 10_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# Libraries that cannot calculate store 0 for each formula, and set this for the next program.
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def _require_xlsx(names: list[str]) -> None:
    if "content.xml" in names:
        raise ValueError(f"is an OpenDocument file, such as .ods; {_SAVE}")
    if "xl/workbook.bin" in names:
        raise ValueError(f"is a binary workbook, .xlsb; {_SAVE}")
    if names and all(name.endswith(".npy") for name in names):
        raise ValueError("is a NumPy .npz archive, which is no table")
    if not any(name.lower().startswith("xl/") for name in names):
        raise ValueError("is a ZIP archive, but no .xlsx workbook; unpack it first")


def _unpacked(data: bytes) -> dict[str, bytes]:
    """The parts of a workbook by their names, or a ValueError that says what else the file is."""
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("is an encrypted workbook; save it without a password")
        raise ValueError(f"is in an old format of Office, such as .xls; {_SAVE}")
    try:
        with parsing("an .xlsx workbook"):
            archive = zipfile.ZipFile(io.BytesIO(data))
    except ValueError as error:
        raise ValueError(f"{error}; save it again, or save the sheet as CSV") from None
    _require_xlsx(archive.namelist())
    members = archive.infolist()
    if len(members) > _MOST_PARTS or sum(part.file_size for part in members) > MEGABYTES * 10**6:
        raise ValueError(f"unpacks to more than the limit for a table, {MEGABYTES} MB")
    parts = {}
    with parsing("an .xlsx workbook"):
        for part in members:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("no spreadsheet program compresses in this way")
            with archive.open(part) as stream:  # with a size, it unpacks no more than that
                parts[part.filename] = stream.read(part.file_size + 1)
    if sum(part.count(b"<") - part.count(b"</") for part in parts.values()) > _MOST_TAGS:
        raise ValueError("has too many cells for a workbook; save the sheet as CSV")
    return parts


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
        archive = io.BytesIO()  # with no compression, so that its stated sizes are true
        with zipfile.ZipFile(archive, "w") as repacked:
            for name, content in parts.items():
                repacked.writestr(name, content)
        opened = partial(openpyxl.load_workbook, archive, read_only=True, keep_links=False)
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
        empty = SheetRow()  # one for all, as there can be millions
        lines: list[str] = []
        for values in self._values_by_row(title):
            self._rows += 1
            self._cells += len(values)
            if self._rows > _MOST_LINES:
                raise Refusal(f"has more than {_MOST_LINES:,} rows, the limit for a table")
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
    return any(count_numbers(cells) + cells.count(UNCALCULATED) > 1 for cells in rows)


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


def _sheet_lines(data: bytes, sheet: str | None) -> list[str]:
    """The rows of the sheet that is named, or else of the only visible one with rows of numbers."""
    parts = _unpacked(data)
    from_extra("defusedxml", _MISSING)  # openpyxl refuses XML entities only if that is there
    openpyxl = from_extra("openpyxl", _MISSING)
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


def read_lines(path: Path, sheet: str | None = None) -> list[str]:
    """A text file's lines, or a sheet's rows with tabs between the cells. Line 1 is row 1."""
    data = read_bytes(path, MEGABYTES)
    if data.startswith(_ARCHIVE_STARTS):
        lines = _sheet_lines(data, sheet)
    elif sheet is not None:
        raise ValueError("is no workbook, so it has no sheets; leave out sheet")
    else:
        text = decoded(data)
        if text.count("\n") > _MOST_LINES:
            raise ValueError(f"has more than {_MOST_LINES:,} lines, the limit for a table")
        lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise ValueError(f"has a line of over {_LONGEST_LINE:,} characters, so it is no table")
    return lines
