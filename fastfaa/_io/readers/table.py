"""The one reader of tables, for layouts, patterns, coupling laws and levels.

It finds the line that names the columns and what the lines around it say of their units, and it
refuses what it would have to guess. docs/input-files.md has the rules.
"""

import copy
import itertools
import math
import re
import statistics
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..._checks import checks
from ..._checks.checks import show
from ..._checks.text import counted
from ..._checks.types import Complexes, Indices, Reals
from .cells import (
    COMMENT,
    RULE,
    SAMPLE,
    Cell,
    Row,
    SheetRow,
    count_numbers,
    decimal_mark,
    filled,
    find_delimiter,
    is_comment,
    is_stored_number,
    looks_numeric,
    margin,
    number_in,
    rows_from,
    split,
)
from .names import METRES, WAVELENGTHS, Name, name_of, unit_of, words_of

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

_SUMMARY = re.compile(
    r"(?i)(grand |sub)?(total|sum|summe|somme|suma|gesamt|mean|avg|average|mittelwert|moyenne|"
    r"min|max|median)[s.]?:?"
)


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
        elif found and count_numbers(cells := split(line, delimiter)) > 1 and not is_comment(cells):
            break
    return found.get(False) or found.get(True)


def _with_units(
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
    if cells and words_of(cells[0]) in (["unit"], ["units"]):  # a title, as "units: mm"
        return None
    if (
        len(cells) != len(names)
        or count_numbers(cells)
        or not 0 < sum(map(bool, stated)) <= 2 * known
    ):
        return None
    for name, unit in zip(names, stated, strict=True):
        if unit and name.unit not in (None, unit):
            raise ValueError(f"line {index + 1} gives {name.text!r} the unit {unit!r}")
    return [n._replace(unit=unit or n.unit) for n, unit in zip(names, stated, strict=True)]


def _first_row(lines: Sequence[str], delimiter: str) -> int | None:
    """The index of the first line of numbers, in a table that has no header."""
    for index, line in enumerate(lines[:HEAD]):
        cells = split(line, delimiter)
        wordless = re.search(r"\d", line) and not re.search(r"[^\W\deij]", line, re.IGNORECASE)
        numeric = count_numbers(cells) > 1 and looks_numeric(cells[0] or "0")
        if (wordless or numeric) and not is_comment(cells):
            return index
    return None


def _is_labelled(cells: Sequence[str]) -> bool:
    """Whether a row is a name and then numbers."""
    label, *others = cells[: filled(cells)] or [""]
    is_name = re.search(r"[^\W\d_]", label) and not looks_numeric(label)
    is_damaged = _DAMAGED_NUMBER.fullmatch(label) or _MISSING.fullmatch(label) or label[:1] == "="
    return bool(is_name and not is_damaged) and count_numbers(others) == len(others) > 1


def _first_labelled_row(lines: Sequence[str], delimiter: str) -> int | None:
    """As `_first_row`, for a table in which every row starts with a name."""

    def rows(places: Iterable[int]) -> Iterator[tuple[int, list[str]]]:
        bodies = (k for k in places if not (RULE.fullmatch(lines[k]) or COMMENT.match(lines[k])))
        return ((k, split(lines[k], delimiter)) for k in bodies)

    last = [cells for _, cells in itertools.islice(rows(reversed(range(len(lines)))), SAMPLE)]
    if any(looks_numeric(cells[0]) for cells in last if cells[1:]):
        return None
    width = max(statistics.multimode(map(filled, filter(_is_labelled, last))), default=0)
    first = rows(range(min(len(lines), HEAD)))
    return next((k for k, cells in first if filled(cells) == width and _is_labelled(cells)), None)


def _require_labels(rows: Sequence[Row], expected: str) -> None:
    """Raise ValueError for a first cell that is a number, where the others are names."""
    for line, cells in rows:
        if looks_numeric(cells[0]):
            raise ValueError(
                f"line {line} starts with a number, and other rows with a name; add a header that "
                f"names every column, with {expected}"
            )


def _require_title(lines: Sequence[str], delimiter: str, width: int, expected: str) -> None:
    """Raise ValueError if the last of these lines could be an unknown header or a damaged row."""
    texts = [(n, line) for n, line in enumerate(lines, 1) if not RULE.fullmatch(line)]
    if not texts or texts[-1][1].lower().strip('"').startswith("sep="):
        return
    number, line = texts[-1]
    cells = split(line, delimiter)
    own = cells[:1] if delimiter == " " and count_numbers(cells) < 2 else cells
    damaged = not is_comment(cells) and (count_numbers(own) or any(map(_MISSING.fullmatch, own)))
    ways = list(_headings(line, delimiter, width))
    if delimiter != " " and not COMMENT.match(line):
        del ways[1:]
    if damaged or any(sum(map(bool, way)) >= width > 1 for way in ways):
        raise ValueError(
            f"line {number}: {show(line.strip())} is neither a row of numbers nor a header with "
            f"{expected}; correct it if it is meant as either, or remove it if it is a title"
        )


def _without_commented_rules(lines: Sequence[str]) -> list[str]:
    """With a blank for each line such as "#-----", which can underline a commented header."""
    bare = (COMMENT.sub("", line, count=1) for line in lines)
    return [
        "" if text and RULE.fullmatch(text) else line
        for line, text in zip(lines, bare, strict=True)
    ]


def _without_alignment(names: list[Name], rows: Sequence[Row]) -> list[Name]:
    """Names between tabs, without the blanks that only line them up with rows that are shorter."""
    named = [name for name in names if name.text]
    is_aligned = all(len(cells) == len(named) for _, cells in rows)
    return named if is_aligned and filled([name.text for name in names]) > len(named) else names


def _require_no_numbering(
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


def _mentioned_length(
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


def first_repeat(values: Reals | Indices) -> int | None:
    """The row at which the least value that is there twice comes again."""
    order = np.argsort(values, kind="stable")
    return next(map(int, order[1:][np.diff(values[order]) == 0]), None)


class Table:
    """The rows of a file, and the `Name` of each column.

    Args:
        lines: What `read_lines` gave for the file.
        is_header: Whether names are those of this kind of table.
        bare: For each width that can do without a header, the names that its columns then have.
        expected: What the header should have, for a message.
        decimal: "." or ",", or None to tell it from the cells.
        labelled: As ``bare``, for rows that each start with a name.
    """

    def __init__(
        self,
        lines: Sequence[str],
        is_header: IsHeader,
        bare: Mapping[int, Sequence[str]],
        expected: str,
        decimal: object,
        *,
        labelled: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        self._decimal = None if decimal is None else checks.word("decimal", decimal, (".", ","))
        self._is_sheet = isinstance(lines[0], SheetRow)
        self._delimiter = delimiter = find_delimiter(lines)
        bodies = (split(line, delimiter) for line in reversed(lines[-HEAD:]))
        widths = (
            len(cells) for cells in bodies if count_numbers(cells) > 1 and not is_comment(cells)
        )
        sample = list(itertools.islice(widths, SAMPLE)) or [0]
        usual_then_widest = dict.fromkeys([max(statistics.multimode(sample)), max(sample)])
        headers = (find_header(lines, delimiter, w, is_header) for w in usual_then_widest)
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
            if names := _with_units(self.names, lines, place, self._delimiter):
                self.names = names
                index = max(index, place)
        self._rows = rows_from(lines, index + 1, self._delimiter)
        if not self._rows:
            raise ValueError("has a header, but no rows")
        if self._delimiter == "\t" and not self._is_sheet and self.names[0].text:
            self.names = _without_alignment(self.names, self._rows)

    def _do_without(
        self,
        lines: Sequence[str],
        bare: Mapping[int, Sequence[str]],
        labelled: Mapping[int, Sequence[str]],
        expected: str,
    ) -> None:
        """Pass over a title, but over nothing that could be a header or a damaged row."""
        with_names = _first_labelled_row(lines, self._delimiter) if labelled else None
        index = _first_row(lines, self._delimiter) if with_names is None else with_names
        if index is None:
            raise ValueError(f"has no header with {expected}, and no rows of numbers")
        rows = rows_from(lines, index, self._delimiter)
        indent = min(margin(cells) for _, cells in rows)
        self._rows = [(line, cells[indent:]) for line, cells in rows]
        width = filled(self._rows[0][1])
        _require_title(lines[:index], self._delimiter, width, expected)
        _require_no_numbering(
            [cells for _, cells in self._rows[:SAMPLE]], index + 1, expected, self._is_sheet
        )
        if with_names is not None:
            _require_labels(self._rows, expected)
        names = (bare if with_names is None else labelled).get(width)
        if names is None:
            raise ValueError(
                f"line {index + 1} has {counted(width, 'column')}, and there is no header "
                f"to tell which is which; add one that names them all, with {expected}"
            )
        self.names = [name_of(name) for name in names]
        underlined = _without_commented_rules(lines[:index])
        try:
            _require_title(underlined, self._delimiter, width, expected)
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
            hint := _mentioned_length(self._preamble, assumed, self._header_index)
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
            has_moved = could_move and len(cells) < width and not count_numbers(cells[last:])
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
    ) -> dict[int, Complexes]:
        """Columns as numbers, by their places. All that will be used should be asked for at once.

        In the ``optional`` ones, a cell that is no number is NaN.
        """
        columns = {k: list(zip(self.lines, self.texts(k), strict=True)) for k in places}
        typed = [cell for cell in itertools.chain(*columns.values()) if not self._is_stored(cell)]
        mark = self._decimal or decimal_mark(typed, self._delimiter)

        def value(cell: Cell, k: int) -> complex:
            own = "." if mark == "." or self._is_stored(cell) else mark
            if k in optional and not (looks_numeric(cell[1]) and re.search(r"\d", cell[1])):
                return math.nan
            return number_in(cell, own, self.names[k].text, lowest)

        return {k: np.array([value(cell, k) for cell in columns[k]]) for k in places}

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

    def reals(self, *places: int, optional: Collection[int] = ()) -> dict[int, Reals]:
        """As `complexes`, for columns that must all be real."""
        return {k: self.real(k, z) for k, z in self.complexes(*places, optional=optional).items()}
