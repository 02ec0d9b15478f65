"""Which line of a table names its columns, and what the lines around it say of their units."""

import re
from collections.abc import Callable, Iterator, Sequence

from ...._common.checks import show
from ..names import Name, name_of, unit_of, words_of
from .numerals import looks_numeric
from .rows import COMMENT, RULE, filled, is_comment, numbers_in, split

# Lines searched for the header.
HEAD = 500
# Words that make a line a sentence, where blanks would make each of its words a name.
_PROSE = {"and", "are", "as", "for", "from", "in", "is", "of", "the", "versus", "vs", "with"}
_MISSING = re.compile(r"(?i)n/?a|null|none|[-?]")
# A name between blanks, with the brackets that follow it, as in "Abs(E   )[dB(V/m)]".
_NAME = re.compile(r'"[^"]*"|[^\s\[(,;]+(?:\s*(?:\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)))*')

IsHeader = Callable[[Sequence[Name]], bool]


def _headings(line: str, delimiter: str, width: int) -> Iterator[list[str]]:
    """The ways to read a line as names. NumPy's savetxt often gets them between blanks."""
    line = COMMENT.sub("", line, count=1) if COMMENT.match(line) else line
    if delimiter != " ":
        cells = split(line, delimiter)
        yield cells
        if len(cells) > 1:
            return
    words = _NAME.findall(line)
    for cells in (words, re.split(r"\s{2,}|[\t,;]", line.strip())):
        if len(cells) == width and not _PROSE & {cell.lower() for cell in cells}:
            yield cells


def find_header(
    lines: Sequence[str], delimiter: str, width: int, is_header: IsHeader
) -> tuple[int, list[Name]] | None:
    """The last header above the rows, by its index. A comment counts only if no other line does."""
    found: dict[bool, tuple[int, list[Name]]] = {}
    for index, line in enumerate(lines[:HEAD]):
        ways = ([*map(name_of, cells)] for cells in _headings(line, delimiter, width))
        if names := next(filter(is_header, ways), None):
            found[bool(COMMENT.match(line))] = index, names
        elif found and numbers_in(cells := split(line, delimiter)) > 1 and not is_comment(cells):
            break
    return found.get(False) or found.get(True)


def with_units(
    names: list[Name], lines: Sequence[str], index: int, delimiter: str
) -> list[Name] | None:
    """The names with the units on that line, or None if it is no row of units."""
    line = lines[index] if 0 <= index < len(lines) else ""
    cells = next(
        (way for way in _headings(line, delimiter, len(names)) if len(way) == len(names)), []
    )
    stated = [unit_of(cell) or cell if re.search(r"\w", cell) else None for cell in cells]
    known = sum(unit_of(cell) is not None for cell in cells)
    if numbers_in(cells) or not 0 < sum(map(bool, stated)) <= 2 * known:
        return None
    for name, unit in zip(names, stated, strict=True):
        if unit and name.unit not in (None, unit):
            raise ValueError(f"line {index + 1} gives {name.text!r} the unit {unit!r}")
    return [n._replace(unit=unit or n.unit) for n, unit in zip(names, stated, strict=True)]


def first_row(lines: Sequence[str], delimiter: str) -> int | None:
    """The index of the first line of numbers, in a table that has no header."""
    for index, line in enumerate(lines[:HEAD]):
        cells = split(line, delimiter)
        wordless = re.search(r"\d", line) and not re.search(r"[^\W\deij]", line, re.IGNORECASE)
        numeric = numbers_in(cells) > 1 and looks_numeric(cells[0] or "0")
        if (wordless or numeric) and not is_comment(cells):
            return index
    return None


def require_title(lines: Sequence[str], delimiter: str, width: int, expected: str) -> None:
    """Raise ValueError if the last of these lines could be an unknown header or a damaged row."""
    texts = [(n, line) for n, line in enumerate(lines, 1) if not RULE.fullmatch(line)]
    if not texts or texts[-1][1].lower().strip('"').startswith("sep="):
        return
    number, line = texts[-1]
    cells = split(line, delimiter)
    own = cells[:1] if delimiter == " " and numbers_in(cells) < 2 else cells
    damaged = not is_comment(cells) and (numbers_in(own) or any(map(_MISSING.fullmatch, own)))
    ways = list(_headings(line, delimiter, width))
    if delimiter != " " and not COMMENT.match(line):
        del ways[1:]
    if damaged or any(sum(map(bool, way)) >= width > 1 for way in ways):
        raise ValueError(
            f"line {number}: {show(line.strip())} is neither a row of numbers nor a header with "
            f"{expected}; add such a header, or remove the line"
        )


def require_no_numbering(rows: Sequence[Sequence[str]], line: int, expected: str) -> None:
    """Raise ValueError if the first row is pandas' 0, 1, … above numbers with decimals."""
    counting = rows[0][: filled(rows[0])] == [str(k) for k in range(filled(rows[0]))]
    if counting and rows[1:] and all("." in cell for cells in rows[1:] for cell in cells if cell):
        raise ValueError(
            f"line {line} could be a row, or the columns' numbers; add a header with {expected}"
        )


def mentioned_length(lines: Sequence[str]) -> tuple[int, str] | None:
    """The first of these lines that names a metric length, and that unit."""
    for number, line in enumerate(lines, 1):
        for unit in map(unit_of, words_of(line.lower())):
            if unit in ("m", "cm", "mm", "um"):
                return number, unit
    return None
