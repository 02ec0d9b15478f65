"""Where the θ × φ matrices of a file lie, and what the cells around each one say.

A matrix has one angle along its top row, and the other down its first column. An anechoic chamber's
report has several: polarisation and frequency stand left of each, and a row under the top one names
the first column's angle and the unit.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.checks import show
from ...._checks.types import Reals
from ..names import Name, name_of, words_of
from ..table.header import HEAD
from ..table.numerals import looks_numeric
from ..table.rows import COMMENT, RULE, Row, filled, is_comment, numbers_in, split
from .blocks import hertz_in
from .caption import NO_THETA, frequency_in, has_elevation, name_in

# A cell of the top row: "15", "15°", "phi=15" or "Phi_15 deg".
_ANGLE = re.compile(
    r"(?:(?:theta|phi|θ|φ)[\s=_:]*)?([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(?:°|deg)?",
    re.IGNORECASE,
)
# Of angles in a top row. With a number in its corner it needs twice as many, to tell it from data.
_FEWEST_ANGLES = 3
_OTHER = {"theta": "phi", "phi": "theta"}


class Matrix(NamedTuple):
    """One matrix, whose cells are still text."""

    line: int  # of its top row
    across: Reals  # the angles there
    rows: list[Row]  # each with its own angle first
    down: str | None  # what the first column is called: "theta" or "phi"
    is_sure: bool  # whether that name cannot belong to the top row
    caption: str  # all words about it
    name: Name | None  # of its values, where those words have one
    hertz: float | None


class _Top(NamedTuple):
    angles: Reals
    left: list[str]  # the cells before the angles
    heading: list[str]  # the cells of a line of words under it, from the first column on
    body: int  # the index of the first row of numbers


def _filled_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """NumPy's savetxt puts a comment's mark before the top row."""
    for number, line in enumerate(lines, 1):
        if not RULE.fullmatch(line):
            marked = COMMENT.match(line) and is_comment(split(line, delimiter))
            cells = split(COMMENT.sub("", line, count=1) if marked else line, delimiter)
            yield number, cells[: filled(cells)]


def _unindented(cells: list[str]) -> list[str]:
    return cells[next((k for k, cell in enumerate(cells) if cell), 0) :]


def _top_at(rows: Sequence[Row], index: int) -> _Top | None:
    """A row whose last cells are angles in order, one for each value in the row below."""
    below = [cells for _, cells in rows[index + 1 : index + 3]]
    heading = below.pop(0) if below and not numbers_in(below[0]) else []
    count = len(_unindented(below[0])) - 1 if below else 0
    cells = rows[index][1]
    if not _FEWEST_ANGLES <= count <= len(cells):
        return None
    matches = [match for cell in cells[-count:] if (match := _ANGLE.fullmatch(cell))]
    if len(matches) < count:
        return None
    angles = np.array([float(match[1].replace(",", ".")) for match in matches])
    steps = np.diff(angles)
    left = cells[:-count]
    if not ((steps > 0).all() or (steps < 0).all()):
        return None
    if left and looks_numeric(left[-1]):  # as MATLAB's [0, phi; theta, values]
        is_even = np.allclose(steps, steps[0], rtol=0.01)
        if not (is_even and count >= 2 * _FEWEST_ANGLES and np.ptp(angles) >= 90):
            return None
    if not looks_numeric(_unindented(below[0])[0]):
        return None
    return _Top(angles, left, _unindented(heading), index + 1 + bool(heading))


def starts_with_matrix(lines: Sequence[str], delimiter: str) -> bool:
    """Whether a top row comes before all other rows of numbers."""
    rows = []
    for row in _filled_rows(lines[:HEAD], delimiter):
        rows.append(row)
        if sum(numbers_in(cells) >= _FEWEST_ANGLES for _, cells in rows[-3:]) == 3:
            break
    for index, (_, cells) in enumerate(rows):
        if _top_at(rows, index):
            return True
        if numbers_in(cells) > _FEWEST_ANGLES:
            return False
    return False


def _angles_in(text: str) -> list[str]:
    return [word for word in words_of(text.lower()) if word in _OTHER]


def _first_column(top: _Top, last_cell: str) -> tuple[str | None, bool]:
    """Its angle, and whether that is sure."""
    if under := _angles_in(" ".join(top.heading[:1])):
        return under[0], True
    if across := _angles_in(last_cell):
        return _OTHER[across[0]], True
    corner = " ".join(top.left)
    named = _angles_in(corner)
    return (named[0] if named else None), len(named) > 1 and "\\" in corner


def _frequency(top: _Top, caption: str, unit: float | None) -> float | None:
    """From the cell left of the corner, under a heading with this unit; or from the caption."""
    if unit and len(top.left) > 1 and re.fullmatch(r"\d+([.,]\d+)?", top.left[-2]):
        return float(top.left[-2].replace(",", ".")) * unit
    return frequency_in(caption)


def _name(top: _Top, polarisation: str, title: str) -> Name | None:
    if polarisation or len(top.heading) > 1:
        return name_of(" ".join([polarisation, *top.heading[1:2]]))
    return name_in(" ".join(top.left), title)


def _require_angles(top: _Top, line: int) -> None:
    names = " ".join([*top.left, *top.heading[:1]])
    if has_elevation(names):
        raise ValueError(NO_THETA)
    if "freq" in " ".join([*top.left[-1:], *top.heading[:1]]).lower():
        raise ValueError(
            f"the matrix at line {line} runs over frequencies; export one over theta and phi for "
            "each frequency"
        )


def _body(rows: Sequence[Row], first: int) -> list[Row]:
    """The rows that start with an angle, up to the next matrix."""
    body: list[Row] = []
    for index in range(first, len(rows)):
        line, cells = rows[index]
        own = _unindented(cells)
        if not (own and looks_numeric(own[0])):
            break
        if body and len(own) != len(body[0][1]) and _top_at(rows, index):
            break
        body.append((line, own))
    return body


def matrices_in(lines: Sequence[str], delimiter: str) -> list[Matrix]:
    """All of them. A row of numbers that belongs to none is an error."""
    rows = list(_filled_rows(lines, delimiter))
    found: list[Matrix] = []
    titles: list[str] = []
    polarisation = ""
    frequency_unit = None
    index = 0
    while index < len(rows):
        line, cells = rows[index]
        top = _top_at(rows, index)
        if top is None:
            if found and numbers_in(cells) >= _FEWEST_ANGLES:
                raise ValueError(
                    f"line {line}: {show(lines[line - 1].strip())} has numbers, but starts with no "
                    "angle; mend the line, or remove it if it is no row of the matrix"
                )
            if len(cells) == 2 and cells[1].lower().startswith("freq"):
                polarisation = cells[0]
                frequency_unit = hertz_in(words_of(cells[1])[-1])
            titles.append(COMMENT.sub("", lines[line - 1], count=1))
            index += 1
            continue
        _require_angles(top, line)
        caption = " ".join([*titles, *top.left, *top.heading[:2]])
        body = _body(rows, top.body)
        found.append(
            Matrix(
                line,
                top.angles,
                body,
                *_first_column(top, cells[-1]),
                caption=caption,
                name=_name(top, polarisation, "".join(titles[-1:])),
                hertz=_frequency(top, caption, frequency_unit),
            )
        )
        titles = []
        index = top.body + len(body)
    return found
