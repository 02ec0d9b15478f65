"""An element pattern from a θ × φ matrix, or from a chamber's report of several."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ...._checks.text import counted
from ...._checks.types import Complexes, Reals
from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import SAME_ANGLE
from ..names import Name, name_of, words_of
from ..table.numerals import decimal_mark, number
from ..table.rows import find_delimiter, split
from . import table
from .blocks import Block, tells_of_scattering
from .caption import NO_THETA, has_elevation, mentions_decibels
from .columns import power_sum_for
from .field import field_from
from .grid import gridded
from .hints import Hints
from .matrix_layout import Matrix, matrices_in, starts_with_matrix
from .quantity import quantity_of

# At a pole all φ are one direction. A measurement's values there differ by less than this share.
_POLE_SPREAD = 0.2
_ASK = (
    "write theta\\phi in its corner if theta runs down the first column, or phi\\theta if it runs "
    "along the top row"
)


def recognises(lines: Sequence[str]) -> bool:
    """By a row of angles above the first row of numbers."""
    return starts_with_matrix(lines, find_delimiter(lines))


def _name(matrix: Matrix, scale: str | None) -> Name:
    """A caption in prose can suggest decibels, but it does not overrule the caller."""
    in_decibels = scale is None and mentions_decibels(matrix.caption)
    if matrix.name and (quantity_of(matrix.name).scale or not in_decibels):
        return matrix.name
    text = matrix.name.text if matrix.name else "value"
    return name_of(f"{text} [dB]" if in_decibels else text)


def _numbers(matrix: Matrix, delimiter: str, decimal: str | None) -> tuple[Reals, Complexes]:
    """The first column, and the values."""
    for line, cells in matrix.rows:
        if len(cells) != 1 + len(matrix.across):
            raise ValueError(
                f"line {line} has {counted(len(cells) - 1, 'value')}, where line {matrix.line} has "
                f"{len(matrix.across)} angles"
            )
    rows = [[(line, cell) for cell in cells] for line, cells in matrix.rows]
    mark = decimal or decimal_mark([cell for row in rows for cell in row], delimiter)
    down = np.array([number(row[0], mark, "the angle").real for row in rows])
    values = [[number(cell, mark, "a value", -math.inf) for cell in row[1:]] for row in rows]
    return down, np.array(values)


def _is_polar(angles: Reals) -> bool:
    """Whether they run from the axis to the horizon or to the other pole, as only θ does."""
    ends = (abs(angles.max() - end) <= SAME_ANGLE for end in (90, 180))
    return abs(angles.min()) <= SAME_ANGLE and any(ends)


def _has_pole(angles: Reals, field: Reals) -> bool:
    """Whether the field is the same all along its row for the angle 0."""
    row = np.abs(angles).argmin()
    return abs(angles[row]) <= SAME_ANGLE and np.ptp(field[row]) <= _POLE_SPREAD * field.max()


def _theta_is_down(matrix: Matrix, down: Reals, field: Reals) -> bool:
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


def _read(matrices: Sequence[Matrix], delimiter: str, hints: Hints) -> ElementPattern:
    """From the total, or from two polarisations."""
    power_sum = power_sum_for([_name(matrix, hints.scale) for matrix in matrices], hints)
    first, *others = used = [matrices[term.place] for term in power_sum]
    downs, values = zip(*(_numbers(m, delimiter, hints.decimal) for m in used), strict=True)
    for other, down in zip(others, downs[1:], strict=True):
        if not (np.array_equal(down, downs[0]) and np.array_equal(other.across, first.across)):
            raise ValueError(
                f"the matrices at lines {first.line} and {other.line} differ in angles"
            )
    says_radians = bool({"rad", "radian", "radians"} & set(words_of(first.caption.lower())))
    within_a_turn = np.abs([*downs[0], *first.across]).max() < 2.01 * math.pi
    in_radians = says_radians and within_a_turn
    down, across = (np.degrees(a) if in_radians else a for a in (downs[0], first.across))
    lines = np.repeat([line for line, _ in first.rows], len(across)).tolist()
    field = field_from(power_sum, [v.ravel() for v in values], hints.scale, lines)
    angles = [axis.ravel() for axis in np.meshgrid(down, across, indexing="ij")]
    is_down = _theta_is_down(first._replace(across=across), down, field.reshape(len(down), -1))
    theta, phi = angles if is_down else angles[::-1]
    return gridded(theta, phi, field, lines, hints)


def blocks(lines: list[str], hints: Hints) -> list[Block]:
    """One for each matrix, but one for all the named quantities at a frequency."""
    delimiter = find_delimiter(lines)
    matrices = matrices_in(lines, delimiter)
    if hints.column is not None and len(matrices) == 1:
        top = split(lines[matrices[0].line - 1], delimiter)
        if name_of(hints.column).key in (name_of(cell).key for cell in top[1:]):
            return table.blocks(lines, hints)  # that one column is the pattern at every φ
    # By frequency, and by its own line for a matrix that stands apart.
    groups: dict[tuple[float | None, int | None], list[Matrix]] = {}
    for matrix in matrices:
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
