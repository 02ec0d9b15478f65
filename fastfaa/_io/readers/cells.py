"""The lines of a table as cells, and its cells as numbers, whichever mark it uses for decimals.

``csv.Sniffer`` does not choose the delimiter, since titles and decimal commas mislead it.
"""

import csv
import functools
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from ..._checks.checks import show
from .text import parse_complex

_DIGITS = re.compile(r"[\d.,]*\d[\d.,]*")
# With one mark and three digits after it, a number reads as well with a thousands separator.
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
# What `stored_number` gives for a number with decimals.
_STORED = re.compile(r"-?\d+\.\d+(?:e[+-]\d+)?")
# Stands for a workbook's formula that has no stored value.
UNCALCULATED = "=uncalculated"

# A line's number, and a cell on it.
Cell = tuple[int, str]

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


def stored_number(value: float) -> str:
    """A workbook's number with all its digits, and a point that cannot separate thousands."""
    text = repr(value)
    return text + "0" if _DOUBTFUL.fullmatch(text.lstrip("-")) else text


def is_stored_number(cell: str) -> bool:
    """Whether a cell is as `stored_number` writes it, and so has a decimal point for certain."""
    return bool(_STORED.fullmatch(cell)) and not _DOUBTFUL.fullmatch(cell.lstrip("-"))


@functools.lru_cache(4096)  # each guess at a format, a delimiter and a header asks again
def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number under either mark."""
    try:
        parse_complex(re.sub(r"(?<=\d)[.,](?=\d)", "", cell))
    except ValueError:
        return False
    return cell.strip().lower() not in ("j", "i")


def _marks(cells: Iterable[Cell]) -> Iterator[tuple[str, bool, Cell]]:
    """The decimal mark that each number suggests, and whether it is sure."""
    for cell in cells:
        for match in _DIGITS.finditer(cell[1]):
            if marks := [sign for sign in match[0] if sign in _OTHER]:
                repeated = marks.count(marks[-1]) > 1
                in_exponent_form = cell[1][match.end() :].startswith(("e", "E"))
                sure = in_exponent_form or not _DOUBTFUL.fullmatch(match[0])
                yield _OTHER[marks[-1]] if repeated else marks[-1], sure, cell


def decimal_mark(cells: Sequence[Cell], delimiter: str) -> str:
    """The mark that the cells use. It is not guessed where they could be read in two ways."""
    if delimiter != ";" and not any("," in text for _, text in cells):
        return "."
    first: dict[str, Cell] = {}
    certain = set()
    for mark, sure, cell in _marks(cells):
        first.setdefault(mark, cell)
        certain |= {mark} if sure else set()
    if len(first) == 2:
        (line, text), (later, other) = sorted(first.values())
        raise ValueError(
            f"line {later} has {show(other)}, but line {line} has {show(text)}; use one decimal "
            "mark, or give decimal as '.' or ',' if the other one separates thousands"
        )
    usual = "," if delimiter == ";" else "."
    mark = next(iter(first), usual)
    if mark != usual and not certain:
        line, text = first[mark]
        raise ValueError(
            f"line {line}: in {show(text)}, {mark!r} could mark decimals or thousands; "
            "give decimal as '.' or ','"
        )
    return mark


def _with_point(text: str, mark: str) -> str:
    """Without thousands separators, where they stand every three digits, and with a point."""
    separator = f"[{_OTHER[mark]} \u202f'’]"
    grouped = rf"(?<![\d.,])[1-9]\d{{0,2}}(?:{separator}\d{{3}})+(?!\d)"
    whole = re.sub(grouped, lambda match: re.sub(r"\D", "", match[0]), text)
    if _OTHER[mark] in whole:
        raise ValueError(text)
    return whole.replace(mark, ".")


def number_in(cell: Cell, mark: str, name: str, lowest: float = -1e30) -> complex:
    """The value of a cell in the column ``name``."""
    line, text = cell
    if text == UNCALCULATED:
        raise ValueError(
            f"line {line}: {name} is a formula with no stored value; recalculate the workbook in "
            "a spreadsheet program, and save it"
        )
    try:
        try:
            value = complex(float(text if mark == "." else _with_point(text, mark)))
        except ValueError:
            value = parse_complex(_with_point(text, mark) if looks_numeric(text) else "")
    except ValueError:
        found = f"is {show(text)}, which is not a number" if text else "is empty"
        raise ValueError(f"line {line}: {name} {found}") from None
    if not (lowest <= value.real <= 1e30 and math.isfinite(value.imag)):
        raise ValueError(f"line {line}: {name} is {show(text)}, which is not a finite number")
    return value


# A table's delimiter, and which of its lines are no rows.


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


def count_numbers(cells: Sequence[str]) -> int:
    """How many of the cells are numbers."""
    return sum(map(looks_numeric, cells))


def filled(cells: Sequence[str]) -> int:
    """The length of a row without its empty last cells."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def margin(cells: Sequence[str]) -> int:
    """How many empty cells a row starts with."""
    return next((k for k, cell in enumerate(cells) if cell), len(cells))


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
    return not (count_numbers(others) or all_errors)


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
            if is_marked and count_numbers(cells[1:]) > 1 and fits:
                raise ValueError(
                    f"line {line} could be a comment, or a row labelled {show(cells[0])}; "
                    "remove the line, or its first character"
                )
    return [row for row in rows if not is_comment(row[1])] or rows
