"""The printed output of NEC-2, from nec2c, nec2++ or the Fortran engines of 4nec2.

Each RP card prints a table at each frequency. A row has θ, φ, three gains, the axial ratio and the
tilt, a word for the sense, and the magnitude and phase of Eθ and of Eφ.
"""

import functools
import re
from collections.abc import Sequence

import numpy as np

from ...._model.elements import ElementPattern
from .blocks import Block
from .components import pattern_from
from .grid import SAME_ANGLE
from .hints import Hints
from .numbers import numbers_on, rows_of

# Lines searched for the program's banner, and for the first row under a table's title.
_HEAD = 30
_BANNER = re.compile(r"[\s|*]*NUMERICAL ELECTROMAGNETICS? CODE")
_TITLE = re.compile(r"[\s-]*- *RADIATION PATTERNS *-")
_FREQUENCY = re.compile(r"\s*FREQUENCY *[:=] *([\d.E+-]+) *MHZ", re.IGNORECASE)
_SENSE = re.compile(r"LINEAR|RIGHT|LEFT")
_ROW = re.compile(r"\s*-?\d*\.\d")
_WIDTH = 11
# The places of the columns that are used. The fields have five digits, and the gain only 0.01 dB.
_FIELDS = {"E(theta) [V/m]": 7, "E(phi) [V/m]": 9}
_GAIN = {"total [dB]": 4}


def recognises(lines: Sequence[str]) -> bool:
    """By its banner, or by the title of a table that was copied out of it."""
    return any(_BANNER.match(line) or _TITLE.match(line) for line in lines[:_HEAD])


def _rows_under(lines: Sequence[str], title: int) -> list[int]:
    """The numbers of the lines from the table's first row to its end."""
    below = range(title, min(title + _HEAD, len(lines)))
    start = end = next((k for k in below if _ROW.match(lines[k])), len(lines))
    while end < len(lines) and _ROW.match(lines[end]):
        end += 1
    return list(range(start + 1, end + 1))


def _read(lines: Sequence[str], rows: list[int], grounded: bool, hints: Hints) -> ElementPattern:
    values = rows_of([_SENSE.sub("", line) for line in lines], rows, _WIDTH)
    if grounded:  # NEC leaves out θ > 90, but prints meaningless fields at θ < −90
        above = np.cos(np.radians(values[:, 0])) >= -np.radians(SAME_ANGLE)
        values = values[above]
        rows = np.array(rows)[above].tolist()
    columns = _FIELDS if hints.column is None and hints.scale != "dB" else {**_FIELDS, **_GAIN}
    return pattern_from(values[:, :2].T, [*columns], values[:, [*columns.values()]], hints, rows)


def _is_cut(lines: Sequence[str], rows: Sequence[int]) -> bool:
    first, last = (numbers_on(_SENSE.sub("", lines[rows[k] - 1])) or [] for k in (0, -1))
    return any(a == b for a, b in zip(first[:2], last[:2], strict=False))


def blocks(lines: Sequence[str], hints: Hints) -> list[Block]:
    """One for each table."""
    found = []
    hertz = None
    grounded = False
    for number, line in enumerate(lines, 1):
        if (frequency := _FREQUENCY.match(line)) and (megahertz := numbers_on(frequency[1])):
            hertz = megahertz[0] * 1e6
        elif "ANTENNA ENVIRONMENT" in line:
            grounded = "FREE SPACE" not in "".join(lines[number : number + 3])
        elif _TITLE.match(line) and (rows := _rows_under(lines, number)):
            read = functools.partial(_read, lines, rows, grounded, hints)
            found.append(Block(hertz, f"from line {number}", read, _is_cut(lines, rows)))
    if not found:
        raise ValueError(
            "is NEC's output, but has no radiation pattern; add an RP card to the deck"
        )
    return found
