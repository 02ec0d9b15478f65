"""The printed output of NEC-2, from nec2c, nec2++ or the Fortran engines of 4nec2.

Each RP card prints a table at each frequency. A row has θ, φ, three gains, the axial ratio and the
tilt, a word for the sense, and the magnitude and phase of Eθ and of Eφ.
"""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import HORIZON, SAME_ANGLE
from .pattern import Block, PatternHints, warn_of_end
from .solvers import numbers_on, pattern_from, rows_of

# Lines searched for the program's banner, and for the first row under a table's title.
_HEAD = 30
_BANNER = re.compile(r"[\s|*]*NUMERICAL ELECTROMAGNETICS? CODE")
_TITLE = re.compile(r"[\s-]*- *RADIATION PATTERNS *-")
_FREQUENCY = re.compile(r"\s*FREQUENCY *[:=] *([\d.E+-]+) *MHZ", re.IGNORECASE)
# Under some PT cards, only the echo of the EX card tells of the wave.
_PLANE_WAVE = re.compile(r"\s*PLANE WAVE[\s-]+THETA *[:=]|.*DATA CARD.* EX +[123] ")
_SOURCE = re.compile(r"ANTENNA INPUT PARAMETERS|^\s*CURRENT SOURCE")
_SENSE = re.compile(r"LINEAR|RIGHT|LEFT")
_ROW = re.compile(r"\s*-?\d*\.\d")
_WIDTH = 11
# The places of the columns that are used. The fields have five digits, and the gain only 0.01 dB.
_FIELDS = {7: "E(theta) [V/m]", 9: "E(phi) [V/m]"}
_GAIN = {4: "total [dB]"}
# Fewer cuts than this are the principal planes, for a plot.
_FEWEST_CUTS = 3


class _Run(NamedTuple):
    """The tables of one excitation at one frequency, each as the numbers of its lines."""

    hertz: float | None
    has_ground: bool | None
    is_scattered: bool
    tables: list[list[int]]


def _rows_under(lines: Sequence[str], title: int) -> list[int]:
    """The numbers of the lines from the table's first row to its end."""
    below = range(title, min(title + _HEAD, len(lines)))
    start = end = next((k for k in below if _ROW.match(lines[k])), len(lines))
    while end < len(lines) and _ROW.match(lines[end]):
        end += 1
    return list(range(start + 1, end + 1))


def _read(lines: Sequence[str], run: _Run, rows: list[int], hints: PatternHints) -> ElementPattern:
    values = rows_of(lines, rows, _WIDTH)
    if run.has_ground:  # NEC leaves out θ > 90, but prints meaningless fields at θ < −90
        above = np.cos(np.radians(values[:, 0])) >= -np.radians(SAME_ANGLE)
        values = values[above]
        rows = np.array(rows)[above].tolist()
    titles = _FIELDS if hints.column is None and hints.scale != "dB" else _FIELDS | _GAIN
    element = pattern_from(values[:, :2].T, titles, values, hints, rows)
    if run.has_ground is False and element.theta[-1] <= HORIZON + SAME_ANGLE:
        warn_of_end(element)
    return element


def _fixed_angle(lines: Sequence[str], rows: Sequence[int]) -> int | None:
    """The column of the angle that is the same in a table's first and last rows, as in a cut."""
    first, last = (numbers_on(lines[rows[k] - 1]) for k in (0, -1))
    same = (k for k, (a, b) in enumerate(zip(first[:2], last[:2], strict=False)) if a == b)
    return next(same, None)


def _runs(lines: Sequence[str]) -> list[_Run]:
    runs = [_Run(None, None, False, [])]
    for number, line in enumerate(lines, 1):
        last = runs[-1]
        if (frequency := _FREQUENCY.match(line)) and (megahertz := numbers_on(frequency[1])):
            runs.append(last._replace(hertz=megahertz[0] * 1e6, tables=[]))
        elif "ANTENNA ENVIRONMENT" in line:
            has_ground = "FREE SPACE" not in "".join(lines[number : number + 3])
            runs.append(last._replace(has_ground=has_ground, tables=[]))
        elif (wave := _PLANE_WAVE.match(line)) or _SOURCE.search(line):
            runs.append(last._replace(is_scattered=bool(wave), tables=[]))
        elif _TITLE.match(line) and (rows := _rows_under(lines, number)):
            last.tables.append(rows)
    return runs


def _blocks_of(lines: Sequence[str], run: _Run, hints: PatternHints) -> Iterator[Block]:
    """A deck can ask for each cut with a card of its own. Cuts along one angle are then joined."""
    cuts: dict[int, list[list[int]]] = {}
    patterns = []
    for rows in run.tables:
        fixed = _fixed_angle(lines, rows)
        if fixed is None:
            patterns.append((rows, False))
        else:
            cuts.setdefault(fixed, []).append(rows)
    for tables in cuts.values():
        patterns.append(([row for rows in tables for row in rows], len(tables) < _FEWEST_CUTS))
    for rows, is_cut in patterns:
        read = functools.partial(_read, lines, run, rows, hints)
        yield Block(run.hertz, f"from line {rows[0]}", read, is_cut, run.is_scattered)


def nec_output(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each pattern of each excitation. A table may have been copied out of the file."""
    if not any(_BANNER.match(line) or _TITLE.match(line) for line in lines[:_HEAD]):
        return None
    lines = [_SENSE.sub("", line) if _ROW.match(line) else line for line in lines]
    found = [block for run in _runs(lines) for block in _blocks_of(lines, run, hints)]
    if not found:
        raise ValueError(
            "is NEC's output, but has no radiation pattern; add an RP card to the deck"
        )
    return found
