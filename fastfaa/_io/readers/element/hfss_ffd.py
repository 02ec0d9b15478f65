"""HFSS's far-field data, ``.ffd``.

Two lines give the first angle, the last and the count, of θ and of φ. Each frequency then has a row
for each direction, with φ running fastest: the real and imaginary parts of Eθ and of Eφ.
"""

import functools
import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...._checks import checks
from ...._radiation.elements import ElementPattern
from .pattern import Block, PatternHints
from .solver_rows import (
    THETA_AND_PHI,
    is_count,
    numbers_on,
    part_names,
    pattern_from,
    require_rows,
    rows_of,
)

_COUNT = re.compile(r"\s*frequencies[\s,;]+(\d+)", re.IGNORECASE)
_FREQUENCY = re.compile(r"\s*frequency[\s,;]+([^,;]+)", re.IGNORECASE)


def recognises(lines: Sequence[str]) -> bool:
    """By its two sweeps, and what follows them."""
    head = list(itertools.islice(filter(str.strip, lines), 3))
    rows = [numbers_on(line) or [] for line in head]
    if len(rows) < 3 or not all(len(row) == 3 and is_count(row[2]) for row in rows[:2]):
        return False
    return len(rows[2]) == 4 or bool(_COUNT.match(head[2]) or _FREQUENCY.match(head[2]))


def blocks(lines: Sequence[str], hints: PatternHints) -> list[Block]:
    """One for each frequency, or one with no frequency."""
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    sweeps = rows_of(lines, filled[:2], 3)
    announced = _COUNT.match(lines[filled[2] - 1])
    groups: list[tuple[float | None, list[int]]] = []
    for number in filled[3 if announced else 2 :]:
        if frequency := _FREQUENCY.match(lines[number - 1]):
            with checks.naming(f"line {number}"):
                groups.append((checks.frequency(frequency[1]), []))
        elif groups:
            groups[-1][1].append(number)
        else:
            groups.append((None, [number]))
    if announced and int(announced[1]) != len(groups):
        raise ValueError(
            f"line {filled[2]} announces {announced[1]} frequencies, but {len(groups)} follow; "
            "the file is damaged or cut short"
        )

    def read(rows: list[int]) -> ElementPattern:
        require_rows(len(rows), sweeps[0, 2] * sweeps[1, 2], filled[0])
        axes = [np.linspace(first, last, int(count)) for first, last, count in sweeps]
        angles = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
        return pattern_from(angles, part_names(THETA_AND_PHI), rows_of(lines, rows, 4), hints, rows)

    return [
        Block(hertz, f"from line {min(rows, default=len(lines))}", functools.partial(read, rows))
        for hertz, rows in groups
    ]
