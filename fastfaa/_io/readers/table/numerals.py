"""Cells as numbers, whichever mark their file uses for decimals."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from ...._checks.checks import show
from ..text import parse_complex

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


def stored_number(value: float) -> str:
    """A workbook's number with all its digits, and a point that cannot separate thousands."""
    text = repr(value)
    return text + "0" if _DOUBTFUL.fullmatch(text.lstrip("-")) else text


def is_stored_number(cell: str) -> bool:
    """Whether a cell is as `stored_number` writes it, and so has a decimal point for certain."""
    return bool(_STORED.fullmatch(cell)) and not _DOUBTFUL.fullmatch(cell.lstrip("-"))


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


def _plain(text: str, mark: str) -> str:
    """Without thousands separators, where they stand every three digits, and with a point."""
    separator = f"[{_OTHER[mark]} \u202f'’]"
    grouped = rf"(?<![\d.,])[1-9]\d{{0,2}}(?:{separator}\d{{3}})+(?!\d)"
    whole = re.sub(grouped, lambda match: re.sub(r"\D", "", match[0]), text)
    if _OTHER[mark] in whole:
        raise ValueError(text)
    return whole.replace(mark, ".")


def number(cell: Cell, mark: str, name: str, lowest: float = -1e30) -> complex:
    """The value of a cell in the column ``name``."""
    line, text = cell
    if text == UNCALCULATED:
        raise ValueError(
            f"line {line}: {name} is a formula with no stored value; recalculate the workbook in "
            "a spreadsheet program, and save it"
        )
    try:
        try:
            value = complex(float(text if mark == "." else _plain(text, mark)))
        except ValueError:
            value = parse_complex(_plain(text, mark) if looks_numeric(text) else "")
    except ValueError:
        found = f"is {show(text)}, which is not a number" if text else "is empty"
        raise ValueError(f"line {line}: {name} {found}") from None
    if not (lowest <= value.real <= 1e30 and math.isfinite(value.imag)):
        raise ValueError(f"line {line}: {name} is {show(text)}, which is not a finite number")
    return value
