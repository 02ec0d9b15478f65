"""What the formats of a layout share: its coordinates as named columns."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import WAVELENGTHS, Name, only

# A column of lengths, and its name. A layout is a list of them: x, y, and then any heights.
Column = tuple[Reals, Name]


class Hints(NamedTuple):
    """The arguments of `read_layout` that help to read a file, and where to leave a warning."""

    unit: str | None
    frequency: object
    variable: str | None
    decimal: str | None
    sheet: str | None
    antennas_in: str | None
    ignore_height: bool
    warn: Callable[[str], None]


def preferred(names: Sequence[Name], places: list[int], unit: str | None, what: str) -> int:
    """Of one length in several units, as an export has it, the one in the unit asked for."""
    return only(
        names, [k for k in places if names[k].unit == (unit or WAVELENGTHS)] or places, what
    )


def has_layout_shape(array: Any) -> bool:
    """Whether `from_array` takes it."""
    if np.iscomplexobj(array):
        return 0 < array.size == max(array.shape, default=0)
    return array.ndim == 2 and array.size > 0 and bool({2, 3} & set(array.shape))


def from_array(value: Any, name: Name, antennas_in: str | None = None) -> list[Column]:
    """The columns of N × 2 or N × 3 numbers, either way round, or of a vector of x + jy.

    Where the shape leaves it open and ``antennas_in`` does not say, each row is an antenna.
    """
    numbers = checks.converted(name.text, value, np.complex128)
    array = numbers if np.iscomplexobj(value) else numbers.real
    if not has_layout_shape(array):
        raise ValueError(f"{name.text} must be N x 2 or N x 3, and real, got shape {array.shape}")
    if np.iscomplexobj(array):
        return [(numbers.real.ravel(), name), (numbers.imag.ravel(), name)]
    by_rows = antennas_in == "rows" if antennas_in else array.shape[1] in (2, 3)
    coordinates = numbers.real.T if by_rows else numbers.real
    if len(coordinates) not in (2, 3):
        raise ValueError(
            f"{name.text} is {array.shape[0]} x {array.shape[1]}, so its {antennas_in} cannot be "
            "antennas of 2 or 3 coordinates; leave out antennas_in"
        )
    return [(values, name) for values in coordinates]
