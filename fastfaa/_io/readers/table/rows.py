"""The lines of a table as cells: its delimiter, and which lines are no rows."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from ...._checks.checks import show
from .numerals import looks_numeric

# In order of preference. The last stands for any run of blanks.
_DELIMITERS = ("\t", ";", "|", ",", " ")
COMMENT = re.compile(r"\s*(?:[#!%]+|//) *")
# A line with no cells, or one that only underlines. A lone dash is a missing value.
RULE = re.compile(r'[\s|;,"]*|(?=.*[-=_*]{3})[-=_*+:\s|;,]*')
# A spreadsheet's error value in any language, such as #DIV/0!, #N/A or ####.
_ERROR = re.compile(r"#[^\s\d.+-]\S*")
# Those of them that cannot be an antenna's label after a comment's mark.
_SURE_ERROR = re.compile(r"#(N/?[ADV]|\S+[!?])")
# Lines from which a property of the whole table is told.
SAMPLE = 40

# A line's number, and its cells.
Row = tuple[int, list[str]]


class SheetRow(str):
    """A line that is a row of a workbook, with tabs between its cells."""

    __slots__ = ()


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells. Between blanks, "1 - 2i" is one."""
    if delimiter == " ":
        joined = re.sub(r"(?<=\d) ([+-]) +(?=[\d.,]+(?:[eE][+-]?\d+)?[ij]\b)", r"\1", line)
        return [cell.strip('"') for cell in joined.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def numbers_in(cells: Sequence[str]) -> int:
    """How many of the cells are numbers."""
    return sum(map(looks_numeric, cells))


def filled(cells: Sequence[str]) -> int:
    """The length of a row without its empty last cells."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that gives the most rows of numbers, and then the fewest other cells."""
    if isinstance(lines[0], SheetRow):
        return "\t"
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        return stated[1]
    bodies = (line for line in reversed(lines) if not RULE.fullmatch(line))
    sample = list(itertools.islice(bodies, SAMPLE))

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = [[looks_numeric(c) for c in split(line, delimiter) if c] for line in sample]
        full = [row for row in rows if sum(row) > 1]
        return len(full), -sum(row.count(False) for row in full), any(row[1:] for row in rows)

    return max(_DELIMITERS, key=merit)


def _records(lines: Sequence[str], first: int, delimiter: str) -> Iterator[Row]:
    """A quoted cell can span lines."""
    if delimiter == " ":
        yield from ((n, split(line, " ")) for n, line in enumerate(lines[first:], first + 1))
        return
    body = (f"{text}\n" for text in lines[first:])
    line = first + 1
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line}: a quote is not closed where its cell ends ({error})"
        ) from None


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a line starts with a comment's mark, and not with an error value among numbers."""
    marked = bool(cells and COMMENT.match(cells[0]))
    if not (marked and _ERROR.fullmatch(cells[0])):
        return marked
    others = [cell for cell in cells[1:] if cell]
    all_errors = bool(others) and all(_ERROR.fullmatch(cell) and cell.strip("#") for cell in others)
    return not (numbers_in(others) or all_errors)


def rows_from(lines: Sequence[str], first: int, delimiter: str) -> list[Row]:
    """The rows from that line's index on. If all start with #, that is a part of their labels."""
    rows = [
        row for row in _records(lines, first, delimiter) if not RULE.fullmatch(" ".join(row[1]))
    ]
    unmarked = [cells for _, cells in rows if not COMMENT.match(cells[0])]
    if unmarked and len(unmarked) < len(rows) and not looks_numeric(unmarked[-1][0]):
        for line, cells in rows:
            # Between blanks, a mark that stands apart makes the line a cell longer than a row.
            fits = delimiter != " " or len(cells) == len(unmarked[-1])
            is_marked = COMMENT.match(cells[0]) and not _SURE_ERROR.fullmatch(cells[0])
            if is_marked and numbers_in(cells[1:]) > 1 and fits:
                raise ValueError(
                    f"line {line} could be a comment, or a row labelled {show(cells[0])}; "
                    "remove the line, or its first character"
                )
    return [row for row in rows if not is_comment(row[1])] or rows
