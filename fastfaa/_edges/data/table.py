"""The one reader of tables: it finds the delimiter, the header and the rows. docs/formats.md."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import _checks as checks
from ..._types import Complexes, Reals
from .names import Name, name_of, unit_of
from .numerals import decimal_mark, looks_numeric, number
from .text import read_text

# A pattern at half a degree, with eight columns, has 260,000 rows and 30 MB.
MEGABYTES, _MOST_LINES = 200, 3_000_000
# In order of preference. The last stands for any run of blanks.
_DELIMITERS = ("\t", ";", "|", ",", " ")
# A spreadsheet's error values, such as #DIV/0! and #N/A, start no comment.
_COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/A|#NV|#{4,}$)(?:[#!%]+|//) *")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(total|sum|summe|mean|average|min|max|median)s?:?")
# A line with no cells, or one that only underlines. A lone dash is a missing value.
_RULE = re.compile(r'[\s|;,"]*|(?=.*[-=_*]{3})[-=_*+:\s|;,]*')
# Lines searched for the header, and lines from which the delimiter is told.
_HEAD, _SAMPLE = 500, 40
# Far longer than any row of numbers. A longer line would only keep the patterns busy.
_LONGEST_LINE = 100_000

Row = tuple[int, list[str]]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _delimiter(lines: Sequence[str]) -> str:
    """The one that gives the most rows of numbers, and then the fewest other cells."""
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        return stated[1]
    bodies = (line for line in reversed(lines) if not _RULE.fullmatch(line))
    sample = list(itertools.islice(bodies, _SAMPLE))

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = [[looks_numeric(c) for c in _split(line, delimiter) if c] for line in sample]
        full = [row for row in rows if sum(row) > 1]
        return len(full), -sum(row.count(False) for row in full), any(row[1:] for row in rows)

    return max(_DELIMITERS, key=merit)


def _headings(line: str, delimiter: str) -> Iterator[list[str]]:
    """The ways to read a line as a header. Between blanks, a unit in brackets joins its name."""
    line = _COMMENT.sub("", line, count=1) if _COMMENT.match(line) else line
    if delimiter == " ":
        yield re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])*', line)
        yield re.split(r"\s{2,}|[\t,;]", line.strip())
    else:
        yield _split(line, delimiter)
        if _split(line, delimiter) == [line.strip()]:  # as NumPy's savetxt is often given
            yield from _headings(line, " ")


def _records(lines: Sequence[str], first: int, delimiter: str) -> Iterator[Row]:
    """The rows from line index ``first`` on. A quoted cell can span lines."""
    if delimiter == " ":
        yield from ((n, _split(line, " ")) for n, line in enumerate(lines[first:], first + 1))
        return
    body, line = (f"{text}\n" for text in lines[first:]), first + 1
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line}: a quote is not closed where its cell ends ({error})"
        ) from None


def _rows(lines: Sequence[str], first: int, delimiter: str) -> list[Row]:
    """Those rows without empty ones, rules and comments. If all start with #, it is a label's."""
    rows = [
        row for row in _records(lines, first, delimiter) if not _RULE.fullmatch(" ".join(row[1]))
    ]
    plain = [row for row in rows if not _COMMENT.match(row[1][0])]
    if 0 < len(plain) < len(rows) and not looks_numeric(plain[-1][1][0]):
        for line, cells in rows:
            if _COMMENT.match(cells[0]) and sum(map(looks_numeric, cells[1:])) > 1:
                raise ValueError(
                    f"line {line} could be a comment, or a row labelled {checks.show(cells[0])}; "
                    "remove the line, or its first character"
                )
    return plain or rows


def _filled(cells: Sequence[str]) -> int:
    """The length of a row without its empty last cells."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


class Table:
    """The rows of a file, and the `Name` of each column.

    Args:
        is_header: Whether names are those of this kind of table.
        bare: For each width that can do without a header, the names that its columns then have.
        expected: What the header should have, for a message.
        decimal: "." or ",", or None to tell it from the cells.
    """

    def __init__(
        self,
        path: Path,
        is_header: Callable[[Sequence[Name]], bool],
        bare: Mapping[int, Sequence[str]],
        expected: str,
        decimal: object,
    ) -> None:
        self._decimal = None if decimal is None else checks.word("decimal", decimal, (".", ","))
        text = read_text(path, MEGABYTES)
        if text.count("\n") > _MOST_LINES:
            raise ValueError(f"has more than {_MOST_LINES:,} lines, the limit for a table")
        lines = text.split("\n")
        if max(map(len, lines)) > _LONGEST_LINE:
            raise ValueError(f"has a line of over {_LONGEST_LINE:,} characters, so it is no table")
        self._delimiter = _delimiter(lines)
        self.has_header = self._find_header(lines, is_header)
        if not self.has_header:
            self._do_without(lines, bare, expected)
        if not self._rows:
            raise ValueError("has a header, but no rows")
        self._require_even_rows()
        self.lines = [line for line, _ in self._rows]

    def _find_header(
        self, lines: Sequence[str], is_header: Callable[[Sequence[Name]], bool]
    ) -> bool:
        """Take the last header above the first row of numbers that follows one."""
        found: tuple[int, list[list[str]]] | None = None
        for index, line in enumerate(lines[:_HEAD]):
            ways = [w for w in _headings(line, self._delimiter) if is_header([*map(name_of, w)])]
            if ways:
                found = index, ways
            elif found and sum(map(looks_numeric, _split(line, self._delimiter))) > 1:
                break
        if not found:
            return False
        self._rows = rows = _rows(lines, found[0] + 1, self._delimiter)
        width = len(rows[-1][1]) if rows else 0
        cells = min(found[1], key=lambda way: len(way) != width)
        self.names = [name_of(cell) for cell in cells]
        at, units = rows[0] if rows and len(rows[0][1]) == len(cells) else (0, [])
        if any(map(unit_of, units)) and not any(map(looks_numeric, units)):
            del rows[0]
            for k, (name, cell) in enumerate(zip(self.names, units, strict=True)):
                stated = re.search(r"\w", cell) and (unit_of(cell) or cell)
                if stated and name.unit not in (None, stated):
                    raise ValueError(f"line {at} gives {name.text!r} the unit {cell!r}")
                self.names[k] = name._replace(unit=stated or name.unit)
        return True

    def _do_without(
        self, lines: Sequence[str], bare: Mapping[int, Sequence[str]], expected: str
    ) -> None:
        """Pass over a title, but over nothing that could be a header or a damaged row."""
        above: Row | None = None
        for index, line in enumerate(lines[:_HEAD]):
            cells = _split(line, self._delimiter)
            wordless = re.search(r"\d", line) and not re.search(r"[^\W\deij]", line, re.IGNORECASE)
            is_row = wordless or (
                sum(map(looks_numeric, cells)) > 1 and looks_numeric(cells[0] or "0")
            )
            if is_row and not _COMMENT.match(line):
                break
            if not _RULE.fullmatch(line):
                above = index + 1, next(_headings(line, self._delimiter))
        else:
            raise ValueError(f"has no header with {expected}, and no rows of numbers")
        rows = _rows(lines, index, self._delimiter)
        margin = min(next(k for k, cell in enumerate([*cells, "x"]) if cell) for _, cells in rows)
        self._rows = [(line, cells[margin:]) for line, cells in rows]
        width = _filled(self._rows[0][1])
        if above and sum(map(bool, above[1])) == width > 1 and self._could_name(above[1]):
            raise ValueError(
                f"line {above[0]}: {checks.show(above[1])} is neither a row of numbers nor a "
                f"header with {expected}"
            )
        if width not in bare:
            raise ValueError(
                f"line {index + 1} has {width} column{'s' * (width != 1)}, and there is no header "
                f"to tell which is which; add one with {expected}"
            )
        self.names = [name_of(name) for name in bare[width]]

    def _could_name(self, cells: Sequence[str]) -> bool:
        """Whether cells are short enough for names, and so may not be the parts of a title."""
        return all(len(cell.split()) < 4 for cell in cells)

    def _require_even_rows(self) -> None:
        """A row may stop short only of columns that hold no numbers, and none sums up the rest."""
        width = len(self.names)
        sample = [cells for _, cells in self._rows[:_SAMPLE]]
        least = max(
            (k + 1 for c in sample for k in range(len(c)) if looks_numeric(c[k])), default=0
        )
        least = width if self._delimiter == " " else min(least, width)
        for line, cells in self._rows[-_SAMPLE:]:
            if label := next(filter(_SUMMARY.fullmatch, cells[:2]), None):
                raise ValueError(
                    f"line {line} is labelled {label!r}, so it may be no data; remove it"
                )
        for line, cells in self._rows:
            if len(cells) < least or (len(cells) > width and _filled(cells) > width):
                hint = "; a decimal comma needs semicolons between the cells" * (
                    self._delimiter == "," and len(cells) > width
                )
                raise ValueError(
                    f"line {line} has {_filled(cells)} cell{'s' * (_filled(cells) != 1)}, where "
                    f"the table has {width} columns{hint}"
                )

    def complexes(self, *places: int, lowest: float = -1e30) -> list[Complexes]:
        """Columns as numbers. All that will be used should be asked for at once."""
        columns = [
            [(n, cells[k] if k < len(cells) else "") for n, cells in self._rows] for k in places
        ]
        mark = self._decimal or decimal_mark(list(itertools.chain(*columns)), self._delimiter)
        return [
            np.array([number(cell, mark, self.names[k].text, lowest) for cell in column])
            for k, column in zip(places, columns, strict=True)
        ]

    def real(self, place: int, values: Complexes) -> Reals:
        """One of those columns, which must be real and finite."""
        if len(rows := np.flatnonzero((values.imag != 0) | np.isinf(values.real))):
            name = self.names[place].text
            raise ValueError(f"line {self.lines[rows[0]]}: {name} must be a finite real number")
        return values.real.copy()
