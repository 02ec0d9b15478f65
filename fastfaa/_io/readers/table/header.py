"""Which line of a table names its columns, and what the lines around it say of their units."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence

from ...._checks.checks import show
from ..names import METRES, WAVELENGTHS, Name, name_of, unit_of, words_of
from .numerals import looks_numeric
from .rows import COMMENT, RULE, SAMPLE, Row, filled, is_comment, numbers_in, split

# Lines searched for the header.
HEAD = 500
# Words that make a line a sentence, where blanks would make each of its words a name.
_PROSE = {"and", "are", "as", "for", "from", "in", "is", "of", "the", "versus", "vs", "with"}
_MISSING = re.compile(r"(?i)n/?a|null|none|[-?]")
# A name between blanks, with the brackets that follow it, as in "Abs(E   )[dB(V/m)]".
_NAME = re.compile(r'"[^"]*"|[^\s\[(,;]+(?:\s*(?:\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)))*')
# What a comment may say before it lists the columns.
_INTRODUCTION = re.compile(r"(?i)^(?:format|columns?|fields)\s*:\s*")
# A number with a unit or a slip of the finger, such as "0.5mm", which is no name.
_DAMAGED_NUMBER = re.compile(r"[-+]?\d*[.,]\d.*|[-+]?\d+ ?(?:[cmuµ]?m|in|λ)")
# In such a unit, a figure is that of a site or a mast, and no unit of the columns.
_DISTANCE = re.compile(r"\d\s*(?:km|kilomet\w+|inch\w*|ft|f[eo]+t|wavelengths?|lambdas?|λ)")
_METRIC = ("m", "cm", "mm", "um")

IsHeader = Callable[[Sequence[Name]], bool]


def _headings(line: str, delimiter: str, width: int) -> Iterator[list[str]]:
    """The ways to read a line as names. NumPy's savetxt often gets them between blanks."""
    if mark := COMMENT.match(line):
        line = _INTRODUCTION.sub("", line[mark.end() :])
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
    ways = _headings(line, delimiter, len(names))
    cells = next((way for way in ways if 1 < len(way) <= len(names)), [])
    if all(unit_of(cell) for cell in cells if re.search(r"\w", cell)):
        cells += [""] * (len(names) - len(cells))  # a sheet's row ends at its last filled cell
    stated = [unit_of(cell) or cell if re.search(r"\w", cell) else None for cell in cells]
    known = sum(unit_of(cell) is not None for cell in cells)
    if cells and words_of(cells[0].lower()) in (["unit"], ["units"]):  # a title, as "units: mm"
        return None
    if len(cells) != len(names) or numbers_in(cells) or not 0 < sum(map(bool, stated)) <= 2 * known:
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


def _is_labelled(cells: Sequence[str]) -> bool:
    """Whether a row is a name and then numbers."""
    label, *others = cells[: filled(cells)] or [""]
    is_name = re.search(r"[^\W\d_]", label) and not looks_numeric(label)
    is_damaged = _DAMAGED_NUMBER.fullmatch(label) or _MISSING.fullmatch(label) or label[:1] == "="
    return bool(is_name and not is_damaged) and numbers_in(others) == len(others) > 1


def first_labelled_row(lines: Sequence[str], delimiter: str) -> int | None:
    """As `first_row`, for a table in which every row starts with a name."""

    def rows(places: Iterable[int]) -> Iterator[tuple[int, list[str]]]:
        bodies = (k for k in places if not (RULE.fullmatch(lines[k]) or COMMENT.match(lines[k])))
        return ((k, split(lines[k], delimiter)) for k in bodies)

    last = [cells for _, cells in itertools.islice(rows(reversed(range(len(lines)))), SAMPLE)]
    if any(looks_numeric(cells[0]) for cells in last if cells[1:]):
        return None
    width = max(statistics.multimode(map(filled, filter(_is_labelled, last))), default=0)
    first = rows(range(min(len(lines), HEAD)))
    return next((k for k, cells in first if filled(cells) == width and _is_labelled(cells)), None)


def require_labels(rows: Sequence[Row], expected: str) -> None:
    """Raise ValueError for a first cell that is a number, where the others are names."""
    for line, cells in rows:
        if looks_numeric(cells[0]):
            raise ValueError(
                f"line {line} starts with a number, and other rows with a name; add a header that "
                f"names every column, with {expected}"
            )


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
            f"{expected}; correct it if it is meant as either, or remove it if it is a title"
        )


def without_commented_rules(lines: Sequence[str]) -> list[str]:
    """With a blank for each line such as "#-----", which can underline a commented header."""
    bare = (COMMENT.sub("", line, count=1) for line in lines)
    return [
        "" if text and RULE.fullmatch(text) else line
        for line, text in zip(lines, bare, strict=True)
    ]


def without_alignment(names: list[Name], rows: Sequence[Row]) -> list[Name]:
    """Names between tabs, without the blanks that only line them up with rows that are shorter."""
    named = [name for name in names if name.text]
    is_aligned = all(len(cells) == len(named) for _, cells in rows)
    return named if is_aligned and filled([name.text for name in names]) > len(named) else names


def require_no_numbering(
    rows: Sequence[Sequence[str]], line: int, expected: str, is_sheet: bool
) -> None:
    """Raise ValueError if the first row is pandas' 0, 1, … above numbers with decimals.

    A sheet's whole numbers have none, so there one number with decimals in each column is enough.
    """
    counting = rows[0][: filled(rows[0])] == [str(k) for k in range(filled(rows[0]))]
    columns = itertools.zip_longest(*rows[1:], fillvalue="")
    points = [["." in cell for cell in column if cell] for column in columns if any(column)]
    if counting and rows[1:] and all(map(any if is_sheet else all, points)):
        raise ValueError(
            f"line {line} could be a row, or the columns' numbers; put a header with {expected} "
            "above it if it is a row, and else in its place"
        )


def mentioned_length(
    lines: Sequence[str], assumed: str | None, header_index: int | None
) -> tuple[int, str] | None:
    """The first of these lines that names a unit of length, but the one ``assumed``; and that.

    In the header, only another column's metric unit raises a doubt, and not a mast's feet.
    """
    for number, line in enumerate(lines, 1):
        units = _METRIC if number - 1 == header_index else (*METRES, WAVELENGTHS)
        for word in words_of(_DISTANCE.sub("", line.lower())):
            unit = unit_of(word)
            is_length = unit in units and word != "in"
            if unit and is_length and unit != (assumed or WAVELENGTHS):
                return number, unit
    return None
