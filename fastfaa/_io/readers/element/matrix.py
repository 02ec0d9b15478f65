"""An element pattern from a θ × φ matrix, or from a chamber's report of several.

A matrix has one angle along its top row, and the other down its first column. In an anechoic
chamber's report, polarisation and frequency stand left of each, and a row under the top one names
the first column's angle and the unit.
"""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.checks import show
from ...._checks.text import counted
from ...._checks.types import Complexes, Reals
from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import SAME_ANGLE
from ..cells import (
    COMMENT,
    RULE,
    Row,
    count_numbers,
    decimal_mark,
    filled,
    find_delimiter,
    is_comment,
    looks_numeric,
    margin,
    number_in,
    split,
)
from ..names import Name, name_of, words_of
from ..table import HEAD
from .columns import field_from, power_sum_for, quantity_of
from .pattern import (
    NO_THETA,
    Block,
    PatternHints,
    gridded,
    has_elevation,
    hertz_in,
    tells_of_scattering,
)

_FREQUENCY = re.compile(
    r"(?:(?:at|f|freq\w*)[\s:=]+)?(\d+(?:[.,]\d+)?)\s*([kMGT]Hz)\b", re.IGNORECASE
)
# A figure such as "peak 6.2 dBi" says nothing about the scale of the other values.
_FIGURE = re.compile(r"\d\s*dB\w*", re.IGNORECASE)
_AXES = re.compile(r"(?:\b(?:theta|phi|angle|deg\w*|rad\w*)\b|[θφ°])[\s\\/()\[\]]*", re.IGNORECASE)

# A cell of the top row: "15", "15°", "phi=15" or "Phi_15 deg".
_ANGLE = re.compile(
    r"(?:(?:theta|phi|θ|φ)[\s=_:]*)?([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(?:°|deg)?",
    re.IGNORECASE,
)
# Of angles in a top row. With a number in its corner it needs twice as many, to tell it from data.
_FEWEST_ANGLES = 3
_OTHER = {"theta": "phi", "phi": "theta"}

# At a pole all φ are one direction. A measurement's values there differ by less than this share.
_POLE_SPREAD = 0.2
_ASK = (
    "write theta\\phi in its corner if theta runs down the first column, or phi\\theta if it runs "
    "along the top row"
)


class _Matrix(NamedTuple):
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
    return cells[margin(cells) :]


def _top_at(rows: Sequence[Row], index: int) -> _Top | None:
    """A row whose last cells are angles in order, one for each value in the row below."""
    below = [cells for _, cells in rows[index + 1 : index + 3]]
    heading = below.pop(0) if below and not count_numbers(below[0]) else []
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


def _starts_with_matrix(lines: Sequence[str], delimiter: str) -> bool:
    """Whether a top row comes before all other rows of numbers."""
    rows = []
    for row in _filled_rows(lines[:HEAD], delimiter):
        rows.append(row)
        if sum(count_numbers(cells) >= _FEWEST_ANGLES for _, cells in rows[-3:]) == 3:
            break
    for index, (_, cells) in enumerate(rows):
        if _top_at(rows, index):
            return True
        if count_numbers(cells) > _FEWEST_ANGLES:
            return False
    return False


def _angles_in(text: str) -> list[str]:
    return [word for word in words_of(text) if word in _OTHER]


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
    """From the cell left of the corner, under a heading with this unit; or the caption's last."""
    if unit and len(top.left) > 1 and re.fullmatch(r"\d+([.,]\d+)?", top.left[-2]):
        return float(top.left[-2].replace(",", ".")) * unit
    found = _FREQUENCY.findall(caption)
    return float(found[-1][0].replace(",", ".")) * (hertz_in(found[-1][1]) or 1) if found else None


def _stated_name(top: _Top, polarisation: str, title: str) -> Name | None:
    """A chamber's heading; or the title or the corner, if it reads as "Re(Etheta) [V/m]" does."""
    if polarisation or len(top.heading) > 1:
        return name_of(" ".join([polarisation, *top.heading[1:2]]))
    for text in (title, _AXES.sub("", " ".join(top.left))):
        name = name_of(_FREQUENCY.sub("", text).strip(' \t,;:"'))
        quantity = quantity_of(name)
        is_axis = name.unit in ("degrees", "radians") and "phase" not in name.words
        if (quantity.is_known or quantity.part == "polarisation") and name.words and not is_axis:
            return name
    return None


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


def _matrices_in(lines: Sequence[str], delimiter: str) -> list[_Matrix]:
    """All of them. A row of numbers that belongs to none is an error."""
    rows = list(_filled_rows(lines, delimiter))
    found: list[_Matrix] = []
    titles: list[str] = []
    polarisation = ""
    frequency_unit = None
    index = 0
    while index < len(rows):
        line, cells = rows[index]
        top = _top_at(rows, index)
        if top is None:
            if found and count_numbers(cells) >= _FEWEST_ANGLES:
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
            _Matrix(
                line,
                top.angles,
                body,
                *_first_column(top, cells[-1]),
                caption=caption,
                name=_stated_name(top, polarisation, "".join(titles[-1:])),
                hertz=_frequency(top, caption, frequency_unit),
            )
        )
        titles = []
        index = top.body + len(body)
    return found


# The pattern in them.


def _name(matrix: _Matrix, scale: str | None) -> Name:
    """A caption in prose can suggest decibels, but it does not overrule the caller."""
    words = words_of(_FIGURE.sub("", matrix.caption))
    in_decibels = scale is None and any(word.startswith("db") for word in words)
    if matrix.name and (quantity_of(matrix.name).scale or not in_decibels):
        return matrix.name
    text = matrix.name.text if matrix.name else "value"
    return name_of(f"{text} [dB]" if in_decibels else text)


def _numbers(matrix: _Matrix, delimiter: str, decimal: str | None) -> tuple[Reals, Complexes]:
    """The first column, and the values."""
    for line, cells in matrix.rows:
        if len(cells) != 1 + len(matrix.across):
            raise ValueError(
                f"line {line} has {counted(len(cells) - 1, 'value')}, where line {matrix.line} has "
                f"{len(matrix.across)} angles"
            )
    rows = [[(line, cell) for cell in cells] for line, cells in matrix.rows]
    mark = decimal or decimal_mark([cell for row in rows for cell in row], delimiter)
    down = np.array([number_in(row[0], mark, "the angle").real for row in rows])
    values = [[number_in(cell, mark, "a value", -math.inf) for cell in row[1:]] for row in rows]
    return down, np.array(values)


def _is_polar(angles: Reals) -> bool:
    """Whether they run from the axis to the horizon or to the other pole, as only θ does."""
    ends = (abs(angles.max() - end) <= SAME_ANGLE for end in (90, 180))
    return abs(angles.min()) <= SAME_ANGLE and any(ends)


def _has_pole(angles: Reals, field: Reals) -> bool:
    """Whether the field is the same all along its row for the angle 0."""
    row = np.abs(angles).argmin()
    return abs(angles[row]) <= SAME_ANGLE and np.ptp(field[row]) <= _POLE_SPREAD * field.max()


def _theta_is_down(matrix: _Matrix, down: Reals, field: Reals) -> bool:
    """By the names, or else by the ranges. A range alone can mislead, so the pole must agree."""
    is_down = _is_polar(down) if matrix.down is None else matrix.down == "theta"
    pole_down = _has_pole(down, field)
    pole_across = _has_pole(matrix.across, field.T)
    if matrix.down is None:
        if has_elevation(matrix.caption):
            raise ValueError(NO_THETA)
        # Half a turn of φ, with θ all the way round, has the same ranges as the usual sphere.
        could_turn = (down if is_down else matrix.across).max() > 90 + SAME_ANGLE
        fits_both_ways = could_turn and pole_down and pole_across
        if _is_polar(down) == _is_polar(matrix.across) or fits_both_ways:
            raise ValueError(
                f"the matrix at line {matrix.line} does not say which angle is theta; {_ASK}"
            )
    own_pole, other_pole = (pole_down, pole_across) if is_down else (pole_across, pole_down)
    if other_pole and not own_pole and not matrix.is_sure:
        raise ValueError(
            f"the matrix at line {matrix.line} changes with phi at theta = 0, so its angles may be "
            f"the other way round; {_ASK}"
        )
    return is_down


def _read(group: Sequence[_Matrix], delimiter: str, hints: PatternHints) -> ElementPattern:
    """From the total, or from two polarisations."""
    power_sum = power_sum_for({k: _name(m, hints.scale) for k, m in enumerate(group)}, hints)
    first, *others = used = [group[term.place] for term in power_sum]
    downs, values = zip(*(_numbers(m, delimiter, hints.decimal) for m in used), strict=True)
    for other, down in zip(others, downs[1:], strict=True):
        if not (np.array_equal(down, downs[0]) and np.array_equal(other.across, first.across)):
            raise ValueError(
                f"the matrices at lines {first.line} and {other.line} differ in angles"
            )
    says_radians = bool({"rad", "radian", "radians"} & set(words_of(first.caption)))
    within_a_turn = np.abs([*downs[0], *first.across]).max() < 2.01 * math.pi
    in_radians = says_radians and within_a_turn
    down, across = (np.degrees(a) if in_radians else a for a in (downs[0], first.across))
    lines = np.repeat([line for line, _ in first.rows], len(across)).tolist()
    field = field_from(power_sum, [v.ravel() for v in values], hints.scale, lines)
    angles = [axis.ravel() for axis in np.meshgrid(down, across, indexing="ij")]
    is_down = _theta_is_down(first._replace(across=across), down, field.reshape(len(down), -1))
    theta, phi = angles if is_down else angles[::-1]
    return gridded(theta, phi, field, lines, hints)


def matrices(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each matrix, but one for all the named quantities at a frequency."""
    delimiter = find_delimiter(lines)
    if not _starts_with_matrix(lines, delimiter):
        return None
    found = _matrices_in(lines, delimiter)
    if hints.column is not None and len(found) == 1:
        top = split(lines[found[0].line - 1], delimiter)
        if name_of(hints.column).key in (name_of(cell).key for cell in top[1:]):
            return None  # it is read as a table, and that one column is the pattern at every φ
    # By frequency, and by its own line for a matrix that stands apart.
    groups: dict[tuple[float | None, int | None], list[_Matrix]] = {}
    for matrix in found:
        joined = groups.get((matrix.hertz, None), [])
        is_apart = matrix.name is None or matrix.name in (other.name for other in joined)
        own_line = matrix.line if is_apart else None
        groups.setdefault((matrix.hertz, own_line), []).append(matrix)
    return [
        Block(
            hertz=group[0].hertz,
            label=f"from line {group[0].line}",
            read=functools.partial(_read, group, delimiter, hints),
            is_scattered=tells_of_scattering(group[0].caption),
        )
        for group in groups.values()
    ]
