"""What solvers' files share: rows of plain numbers, with the complex field in two polarisations."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from ...._checks.checks import show
from ...._checks.text import counted
from ...._checks.types import Reals
from ...._radiation.elements import ElementPattern
from ..names import name_of
from .columns import field_from, power_sum_for
from .pattern import PatternHints, gridded

# Fortran runs numbers together, and drops the E from an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDd]([-+]?\d+)|([-+]\d{3})(?![\d.]))?")
_SEPARATORS = str.maketrans(",;", "  ")

THETA_AND_PHI = ("Etheta", "Ephi")


def cells_on(line: str) -> list[str]:
    """Between blanks, commas or semicolons."""
    return line.translate(_SEPARATORS).split()


def numbers_on(line: str) -> list[float] | None:
    """The numbers on a line, or None if it has anything else."""
    try:
        return [float(cell) for cell in cells_on(line)]
    except ValueError:
        text = " ".join(cells_on(line))
        if _FORTRAN.sub("", text).strip():
            return None
        return [float(f"{m[1]}e{m[2] or m[3] or 0}") for m in _FORTRAN.finditer(text)]


def rows_of(lines: Sequence[str], numbers: Sequence[int], width: int) -> Reals:
    """The lines of these numbers, counted from 1, as an array."""
    rows = [numbers_on(lines[number - 1]) for number in numbers]
    for number, row in zip(numbers, rows, strict=True):
        if row is None or len(row) != width:
            raise ValueError(
                f"line {number}: {show(lines[number - 1].strip())} is not a row of "
                f"{counted(width, 'number')}; the file is damaged or cut short"
            )
    return np.array(rows, float).reshape(-1, width)


def require_rows(found: int, stated: float, line: int) -> None:
    """Raise ValueError unless a block has the rows that the file announces on that line."""
    if found != stated:
        cause = "cut short" if found < stated else "damaged"
        raise ValueError(
            f"line {line} announces {stated:,.0f} directions, but {found:,} follow; "
            f"the file is {cause}"
        )


def is_count(value: float) -> bool:
    """Whether a number can count samples."""
    return value >= 1 and value.is_integer()


def part_names(components: Sequence[str]) -> list[str]:
    """The names of the real and imaginary parts of each of these."""
    return [f"{part}({component})" for component in components for part in ("Re", "Im")]


def pattern_from(
    angles: Reals, titles: Sequence[str], values: Reals, hints: PatternHints, lines: Sequence[int]
) -> ElementPattern:
    """From θ and φ, (2, rows), and the columns with these titles, (rows, columns)."""
    power_sum = power_sum_for([name_of(title) for title in titles], hints)
    used = [values[:, term.place] for term in power_sum]
    is_sound = (abs(angles) < 1e30).all(axis=0) & np.less(used, 1e30).all(axis=0)  # −inf is a null
    if not is_sound.all():
        raise ValueError(f"line {lines[int(is_sound.argmin())]} has a number that is not finite")
    field = field_from(power_sum, used, hints.scale, lines)
    return gridded(angles[0], angles[1], field, lines, hints)


def warn_of_frame(**axes: Sequence[float]) -> None:
    """Say so if the file's angles are taken about other axes than its model's x, y and z."""
    for name, axis in axes.items():
        along = axis["xyz".index(name)]
        if along < 0.9999 * np.linalg.norm(axis):
            direction = ", ".join(f"{value:.3g}" for value in axis)
            warnings.warn(
                f"the pattern's {name} axis lies along ({direction}) of the solver's model; it is "
                f"read in its own frame, so that axis becomes the array's {name}",
                stacklevel=2,
            )
            return
