"""Whether a matrix of 2 or 3 rows and 2 or 3 columns has an antenna in each row or each column."""

from typing import Any

import numpy as np

from ...._checks.types import Reals
from ..names import Name
from .columns import Column, Hints, from_array
from .heights import is_level, places_in
from .lengths import coordinates

_OTHER = {"rows": "columns", "columns": "rows"}
_ADVICE = "give antennas_in as 'rows' or 'columns'"


def _is_planar(points: Reals) -> bool:
    """In any coordinate plane: MATLAB's own arrays lie in y and z."""
    return points.shape[1] == 2 or any(map(is_level, points.T))


def _decided(readings: dict[str, Reals], name: Name, hints: Hints) -> str | None:
    """The way to read the matrix, if the other one gives the same or gives no array."""
    if np.array_equal(readings["rows"], readings["columns"]):
        return "rows"
    apart = [way for way, points in readings.items() if places_in(points) == len(points)]
    if len(apart) == 1:
        return apart[0]
    planar = [way for way in apart if _is_planar(readings[way])]
    if len(planar) != 1 or hints.ignore_height:
        return None
    (way,) = planar
    if readings[way].shape[1] == 2:  # any x and y are planar, so that proves less than a level z
        hints.warn(
            f"{name.text} is read as three antennas in its {way}, since two in its {_OTHER[way]} "
            f"would be at different heights; {_ADVICE} to be sure"
        )
    return way


def from_matrix(array: Any, name: Name, hints: Hints, *, rows_are_usual: bool) -> list[Column]:
    """`from_array`, with no silent guess at which way the antennas run.

    Where that is open, the matrix is refused. If ``rows_are_usual`` in its format, and they give a
    level array with no fewer antennas than coordinates, there is a warning instead.
    """
    columns = from_array(array, name, hints.antennas_in)
    if hints.antennas_in or np.iscomplexobj(array) or max(array.shape) > 3:
        return columns
    shape = f"{name.text} is {array.shape[0]} x {array.shape[1]}"
    if min(array.shape) == 1:
        hints.warn(f"{shape}, and is read as one antenna; a line of antennas needs its y too")
        return columns
    readings = {
        way: np.column_stack(coordinates(from_array(array, name, way), hints)) for way in _OTHER
    }
    if way := _decided(readings, name, hints):
        return from_array(array, name, way)
    rows = readings["rows"]
    if rows_are_usual and array.shape != (2, 3) and all(map(is_level, rows.T[2:])):
        hints.warn(f"{shape}, and is read with an antenna in each row; {_ADVICE} to be sure")
        return columns
    count = "" if array.shape[0] == array.shape[1] else " (two antennas or three?)"
    raise ValueError(
        f"{shape}, which is ambiguous: each row could be an antenna, or each column{count}; "
        f"{_ADVICE}"
    )
