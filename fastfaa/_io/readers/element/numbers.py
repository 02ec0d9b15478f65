"""Rows of plain numbers, as solvers print them."""

import re
from collections.abc import Sequence

import numpy as np

from ...._checks.checks import show
from ...._checks.text import counted
from ...._checks.types import Reals

# Fortran runs numbers together, and drops the E from an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDd]([-+]?\d+)|([-+]\d{3})(?![\d.]))?")
_SEPARATORS = str.maketrans(",;", "  ")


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
