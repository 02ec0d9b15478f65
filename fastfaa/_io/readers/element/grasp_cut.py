"""TICRA's spherical cuts, ``.cut``, from GRASP or CHAMP.

Each cut has a line of text, then V_INI V_INC V_NUM C ICOMP ICUT NCOMP, then V_NUM rows of complex
components. A polar cut runs along θ at φ = C, and a conical one along φ at θ = C. The file names no
frequency: a new set of cuts starts where a C comes again.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.checks import show
from ...._checks.types import Reals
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

_POLAR = 1
_CONICAL = 2
# By ICOMP. The axes of the ellipse, 4, are orthogonal as well. The numbers 5 to 8 are ratios.
_COMPONENTS = {
    1: THETA_AND_PHI,
    2: ("Erhc", "Elhc"),
    3: ("Eco", "Ecx"),
    4: ("Eco", "Ecx"),
    9: ("Etotal",),
}


class _Cut(NamedTuple):
    line: int  # of these parameters
    first: float
    step: float
    samples: int
    constant: float
    polarisation: int
    kind: int
    components: int

    @property
    def rows(self) -> range:
        return range(self.line + 1, self.line + 1 + self.samples)

    @property
    def angles(self) -> Reals:
        swept = self.first + self.step * np.arange(self.samples)
        fixed = np.full(self.samples, self.constant)
        return np.array([swept, fixed] if self.kind == _POLAR else [fixed, swept])


def _cut_on(lines: Sequence[str], number: int) -> _Cut | None:
    values = numbers_on(lines[number - 1]) if number <= len(lines) else None
    if values is None or len(values) not in (6, 7):
        return None
    first, step, samples, constant, polarisation, kind, components = [*values, 2][:7]
    is_valid = (
        np.isfinite(values).all()
        and is_count(samples)
        and abs(polarisation) in range(1, 10)
        and kind in (_POLAR, _CONICAL)
        and components in (2, 3)
    )
    if not is_valid:
        return None
    whole = (int(abs(polarisation)), int(kind), int(components))
    return _Cut(number, first, step, int(samples), constant, *whole)


def recognises(lines: Sequence[str]) -> bool:
    """By its second line, and a first row that suits it."""
    cut = _cut_on(lines, 2)
    if cut is None or len(lines) < 3:
        return False
    return len(numbers_on(lines[2]) or []) == 2 * cut.components


def _sets(lines: Sequence[str]) -> list[list[_Cut]]:
    last = max(number for number, line in enumerate(lines, 1) if line.strip())
    sets: list[dict[float, _Cut]] = []
    number = 2
    while number <= last + 1:
        cut = _cut_on(lines, number)
        if cut is None:
            text = show(lines[number - 1].strip()) if number <= last else "the end"
            raise ValueError(
                f"line {number}: a cut's parameters should follow, not {text}; the file is damaged "
                "or cut short"
            )
        require_rows(min(cut.samples, last - number), cut.samples, number)
        if not sets or cut.constant in sets[-1]:
            sets.append({})
        sets[-1][cut.constant] = cut
        number += cut.samples + 2
    return [list(cuts.values()) for cuts in sets]


def _read(lines: Sequence[str], cuts: Sequence[_Cut], hints: PatternHints) -> ElementPattern:
    if any(cut.components == 3 for cut in cuts):
        raise ValueError("has three components, so it is GRASP's near field; export the far field")
    polarisation, *others = {cut.polarisation for cut in cuts}
    if others or polarisation not in _COMPONENTS:
        cause = "cuts in several polarisations" if others else "only ratios of polarisations"
        raise ValueError(f"has {cause}; export them all as linear, circular or theta_phi")
    rows = [row for cut in cuts for row in cut.rows]
    angles = np.hstack([cut.angles for cut in cuts])
    titles = part_names(_COMPONENTS[polarisation])
    return pattern_from(angles, titles, rows_of(lines, rows, 4), hints, rows)


def blocks(lines: Sequence[str], hints: PatternHints) -> list[Block]:
    """One for each set of cuts."""
    return [
        Block(None, f"from line {cuts[0].line - 1}", functools.partial(_read, lines, cuts, hints))
        for cuts in _sets(lines)
    ]
