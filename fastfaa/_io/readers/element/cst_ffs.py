"""CST's far-field source, ``.ffs``.

A comment names each section. One lists three powers and the frequency, for each frequency in turn.
Each then has its counts of φ and θ, and rows of φ, θ and the parts of Eθ and Eφ.
"""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...._model.elements import ElementPattern
from .blocks import Block
from .components import THETA_AND_PHI, part_names, pattern_from, warn_of_frame
from .hints import Hints
from .numbers import require_rows, rows_of

# Lines searched for the format's marks.
_HEAD = 60


class _Section(NamedTuple):
    title: str  # in lower case
    lines: list[int]


def recognises(lines: Sequence[str]) -> bool:
    """By its first comment, or by the one above the counts."""
    mark = re.compile(r"\s*//.*(CST Farfield Source|Total #phi samples)", re.IGNORECASE)
    return any(map(mark.match, lines[:_HEAD]))


def _sections(lines: Sequence[str]) -> list[_Section]:
    sections = [_Section("", [])]
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("//"):
            sections.append(_Section(line.lower(), []))
        elif line.strip():
            sections[-1].lines.append(number)
    return sections


def _titled(sections: Sequence[_Section], title: str) -> list[_Section]:
    return [section for section in sections if re.search(title, section.title) and section.lines]


def _frequencies(
    lines: Sequence[str], sections: Sequence[_Section], count: int
) -> list[float | None]:
    hertz: list[float | None] = []
    for section in _titled(sections, r"frequency\b"):
        values = rows_of(lines, section.lines, 1)[:, 0]
        hertz += (values[3::4] if "power" in section.title else values).tolist()
    if hertz and len(hertz) != count:
        raise ValueError(
            f"lists {len(hertz)} frequencies, but has the field at {count}; the file is damaged or "
            "cut short"
        )
    return hertz or [None] * count


def blocks(lines: Sequence[str], hints: Hints) -> list[Block]:
    """One for each frequency."""
    sections = _sections(lines)
    for section in _titled(sections, "data type"):
        if "multipole" in lines[section.lines[0] - 1].lower():
            raise ValueError(
                "is a CST source of multipoles, not of directions; export it as Farfield"
            )
    counts = _titled(sections, "#phi samples")
    tables = _titled(sections, r"phi.*theta.*re\(")
    if not tables or len(counts) != len(tables):
        raise ValueError("is a CST far-field source, but a table is missing; it may be cut short")

    def read(count: int, rows: list[int]) -> ElementPattern:
        require_rows(len(rows), float(rows_of(lines, [count], 2).prod()), count)
        values = rows_of(lines, rows, 6)
        axes = {name: found for name in "zx" if (found := _titled(sections, f"{name}axis"))}
        warn_of_frame(**{k: rows_of(lines, found[0].lines[:1], 3)[0] for k, found in axes.items()})
        return pattern_from(
            values[:, [1, 0]].T, part_names(THETA_AND_PHI), values[:, 2:], hints, rows
        )

    frequencies = _frequencies(lines, sections, len(tables))
    return [
        Block(
            hertz,
            f"from line {count.lines[0]}",
            functools.partial(read, count.lines[0], table.lines),
        )
        for hertz, count, table in zip(frequencies, counts, tables, strict=True)
    ]
