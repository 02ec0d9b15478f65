"""FEKO's far field, ``.ffe``.

Each solution block has lines of "#key: value", a line of quoted names, and its rows. Its gains and
directivities are in dBi, which the names do not say.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ...._radiation.elements import ElementPattern
from .pattern import Block, PatternHints, tells_of_scattering
from .solver_rows import numbers_on, pattern_from, require_rows, rows_of, warn_of_frame

# Lines searched for the file's type.
_HEAD = 20
_FILE_TYPE = re.compile(r"\s*##\s*File Type\s*:\s*(.*)", re.IGNORECASE)
_KEY = re.compile(r'\s*#([^#:"]+):(.*)')
_IN_DECIBELS = re.compile(r"gain|directivity", re.IGNORECASE)


@dataclass
class _Solution:
    line: int
    keys: dict[str, str] = field(default_factory=dict)  # in lower case
    titles: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def numbers(self, key: str, count: int) -> list[float] | None:
        if key not in self.keys:
            return None
        found = numbers_on(self.keys[key].strip("()"))
        if found is None or len(found) != count:
            raise ValueError(f"the block from line {self.line} has a damaged {key!r}")
        return found

    @property
    def counts(self) -> list[float]:
        """Of θ and of φ, where they are stated."""
        found = (self.numbers(f"no. of {angle} samples", 1) for angle in ("theta", "phi"))
        return [count[0] for count in found if count]

    @property
    def hertz(self) -> float | None:
        found = self.numbers("frequency", 1)
        return found[0] if found else None

    @property
    def label(self) -> str:
        names = (self.keys.get(f"{kind} name") for kind in ("configuration", "request"))
        return ", ".join([*filter(None, names), f"from line {self.line}"])


def recognises(lines: Sequence[str]) -> bool:
    """By the line that gives its type."""
    return any(map(_FILE_TYPE.match, lines[:_HEAD]))


def _solutions(lines: Sequence[str]) -> list[_Solution]:
    solutions: list[_Solution] = []
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not text or text.startswith(("##", "**")):
            continue
        if not solutions or (text.startswith("#") and solutions[-1].rows):
            solutions.append(_Solution(number))
        solution = solutions[-1]
        if not text.startswith("#"):
            solution.rows.append(number)
        elif key := _KEY.match(text):
            solution.keys[key[1].strip().lower()] = key[2].strip()
        elif not solution.titles:
            solution.titles = re.findall(r'"([^"]*)"', text)
    return solutions


def _names(titles: Sequence[str], values: Reals) -> dict[int, str]:
    """The columns that hold something, by their places, with the unit that the format implies.

    Other programs that write it leave the gains at zero, or the fields. With no field beside it and
    no negative value, a gain may as well be linear.
    """
    gains = [k for k, title in enumerate(titles) if _IN_DECIBELS.search(title)]
    fields = [k for k in range(2, len(titles)) if k not in gains]
    if values[:, fields].any():
        filled = [k for k in gains if values[:, k].any()]
        return {k: titles[k] for k in fields} | {k: f"{titles[k]} [dBi]" for k in filled}
    unit = " [dBi]" if (values[:, gains] < 0).any() else ""
    return {k: titles[k] + unit for k in gains or fields}


def _read(lines: Sequence[str], solution: _Solution, hints: PatternHints) -> ElementPattern:
    titles = solution.titles
    if [title.lower().strip("'") for title in titles[:2]] != ["theta", "phi"]:
        raise ValueError(
            f"the block from line {solution.line} does not start with the columns Theta and Phi; "
            "request the far field in spherical coordinates"
        )
    if len(solution.counts) == 2:
        require_rows(len(solution.rows), solution.counts[0] * solution.counts[1], solution.line)
    values = rows_of(lines, solution.rows, len(titles))
    axes = {"x": solution.numbers("u-vector", 3), "y": solution.numbers("v-vector", 3)}
    warn_of_frame(**{name: axis for name, axis in axes.items() if axis})
    names = _names(titles, np.nan_to_num(values))
    return pattern_from(
        values[:, :2].T, [*names.values()], values[:, [*names]], hints, solution.rows
    )


def blocks(lines: Sequence[str], hints: PatternHints) -> list[Block]:
    """One for each configuration, request and frequency."""
    kind = next(filter(None, map(_FILE_TYPE.match, lines[:_HEAD])))[1].strip()
    if "far" not in kind.lower():
        raise ValueError(f"is FEKO's {checks.show(kind)}, not a far field; export an .ffe file")
    solutions = _solutions(lines)
    if not solutions:
        raise ValueError("is FEKO's far field, but has no rows; it may be cut short")
    return [
        Block(
            hertz=solution.hertz,
            label=solution.label,
            read=functools.partial(_read, lines, solution, hints),
            is_cut=1 in solution.counts,
            is_scattered=tells_of_scattering(" ".join([*solution.keys, *solution.titles])),
        )
        for solution in solutions
    ]
