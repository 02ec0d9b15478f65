"""A layout's columns in wavelengths."""

import numpy as np

from ...._common.types import Reals
from ..names import METRES, in_wavelengths
from .columns import Column, Hints
from .earth import from_geocentric, is_geocentric


def _local(columns: list[Column], unit: str | None) -> list[Column]:
    """The same columns, or east, north and up if they are measured from the Earth's centre."""
    units = [name.unit or unit or columns[0][1].unit for _, name in columns[:3]]
    scales = [METRES[own] for own in units if own in METRES]
    if len(scales) < 3:
        return columns
    points = np.column_stack([values for values, _ in columns[:3]]) * scales
    if not is_geocentric(points):
        return columns
    own = units[0]
    return [(v / scales[0], name._replace(unit=own)) for v, name in from_geocentric(points)]


def coordinates(columns: list[Column], hints: Hints) -> list[Reals]:
    """x, y and the heights. A height is in its own unit, or else in that of x."""
    (_, x_name), (_, y_name) = columns[:2]
    if hints.unit is None and (x_name.unit is None) != (y_name.unit is None):
        raise ValueError(
            f"only one of {x_name.text!r} and {y_name.text!r} has a unit; give the other one too"
        )
    x, y, *heights = _local(columns, hints.unit)
    lengths = [in_wavelengths(*column, hints.unit, hints.frequency) for column in (x, y)]
    for values, name in heights:
        unit = name.unit or x_name.unit or hints.unit
        if np.ptp(values) == 0 or (hints.ignore_height and name.unit and not hints.frequency):
            lengths.append(np.zeros(len(values)))  # so that it needs no frequency of its own
        else:
            lengths.append(in_wavelengths(values, name._replace(unit=unit), None, hints.frequency))
    return lengths
