"""CST's far-field source, ``.ffs``.

Its comments are free text, so only the order of its lines counts: the version and the type; the
position, the z axis and the x axis; and three powers and the frequency, for each frequency in turn.
Each then has its counts of φ and θ, and rows of φ, θ and the parts of Eθ and Eφ.
"""

import functools
import itertools
import re
from collections.abc import Sequence

from ...._radiation.elements import ElementPattern
from .pattern import Block, PatternHints
from .solver_rows import (
    THETA_AND_PHI,
    cells_on,
    numbers_on,
    part_names,
    pattern_from,
    require_rows,
    rows_of,
    warn_of_frame,
)

# Lines searched for the format's marks.
_HEAD = 200
_MARK = re.compile(r"(?i)\s*//.*(CST Farfield Source|Total #phi samples)")
_VERSION_AND_TYPE = re.compile(r"(?i)\s*\d[.\d]*[\s,;]+(farfield|multipole)")
_NUMERIC = re.compile(r"\s*[-+.\d]")
# A smaller number is the version or the count of frequencies.
_LOWEST_HERTZ = 1e3


def _uncommented(lines: Sequence[str]) -> list[str]:
    return [line.partition("//")[0] for line in lines]


def recognises(lines: Sequence[str]) -> bool:
    """By its version and type, or by CST's own comments."""
    head = lines[:_HEAD]
    return bool(
        _VERSION_AND_TYPE.match("\n".join(_uncommented(head))) or any(map(_MARK.match, head))
    )


def blocks(lines: Sequence[str], hints: PatternHints) -> list[Block]:
    """One for each frequency."""
    lines = _uncommented(lines)
    if any("multipole" in line.lower() for line in lines[:_HEAD]):
        raise ValueError("is a CST source of multipoles, not of directions; export it as Farfield")
    filled = [number for number, line in enumerate(lines, 1) if _NUMERIC.match(line)]
    starts = [k for k, number in enumerate(filled) if len(cells_on(lines[number - 1])) == 2]
    if not starts:
        raise ValueError("is a CST far-field source, but a table is missing; it may be cut short")
    tables = [filled[start:end] for start, end in itertools.pairwise([*starts, len(filled)])]
    head = [numbers_on(lines[number - 1]) or [] for number in filled[: starts[0]]]
    vectors = [row for row in head if len(row) == 3]
    singles = [value for row in head if len(row) != 3 for value in row]
    frequencies = [value for value in reversed(singles[::-4]) if value >= _LOWEST_HERTZ]
    if frequencies and len(frequencies) != len(tables):
        raise ValueError(
            f"lists {len(frequencies)} frequencies, but has the field at {len(tables)}; the file "
            "is damaged or cut short"
        )

    def read(counts: int, rows: list[int]) -> ElementPattern:
        require_rows(len(rows), float(rows_of(lines, [counts], 2).prod()), counts)
        values = rows_of(lines, rows, 6)
        warn_of_frame(**dict(zip("zx", vectors[1:], strict=False)))
        angles = values[:, [1, 0]].T
        return pattern_from(angles, part_names(THETA_AND_PHI), values[:, 2:], hints, rows)

    return [
        Block(hertz, f"from line {table[0]}", functools.partial(read, table[0], table[1:]))
        for table, hertz in itertools.zip_longest(tables, frequencies)
    ]
