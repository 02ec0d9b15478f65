"""A layout's columns in wavelengths."""

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import METRES, in_wavelengths
from .columns import Column, Hints
from .earth import from_geocentric, geocentric_unit


def without_gaps(columns: list[Column], hints: Hints) -> list[Column]:
    """Finite columns. Where heights are ignored, one that is NaN is taken from another antenna."""
    filled = columns[:2]
    for values, name in columns[2:]:
        gaps = np.isnan(values) & hints.ignore_height
        filled.append((np.where(gaps, np.append(values[~gaps], 0)[0], values), name))
    arrays = [checks.reals(name.text, values) for values, name in filled]
    if columns[2:] and np.isnan(columns[2][0]).any() and geocentric_unit(np.transpose(arrays[:3])):
        raise ValueError(
            f"{columns[2][1].text!r} lacks a value, and is no height to ignore: x, y and z are "
            "measured from the Earth's centre"
        )
    return filled


def _local(columns: list[Column], unit: str | None) -> list[Column]:
    """The same columns, or east, north and up if they are measured from the Earth's centre."""
    points = np.column_stack([values for values, _ in columns[:3]])
    units = [name.unit or unit or columns[0][1].unit for _, name in columns[:3]]
    if units == [None] * 3 and (likely := geocentric_unit(points)):
        raise ValueError(
            "x, y and z seem to be measured from the Earth's centre, but have no unit; give unit "
            f"as {likely!r}, with a frequency"
        )
    scales = [METRES[own] for own in units if own in METRES]
    if len(scales) < 3 or geocentric_unit(points * scales) != "m":
        return columns
    local = from_geocentric(points * scales)
    return [(values / scales[0], name._replace(unit=units[0])) for values, name in local]


def coordinates(columns: list[Column], hints: Hints) -> list[Reals]:
    """x, y and the heights. A height is in its own unit, or else in that of x."""
    (_, x_name), (_, y_name) = columns[:2]
    if hints.unit is None and (x_name.unit is None) != (y_name.unit is None):
        raise ValueError(
            f"only one of {x_name.text!r} and {y_name.text!r} has a unit; give the other one too"
        )
    x, y, *heights = _local(without_gaps(columns, hints), hints.unit)
    lengths = [in_wavelengths(*column, hints.unit, hints.frequency) for column in (x, y)]
    for values, name in heights:
        unit = name.unit or x_name.unit or hints.unit
        if np.ptp(values) == 0 or (hints.ignore_height and name.unit and not hints.frequency):
            lengths.append(np.zeros(len(values)))  # so that it needs no frequency of its own
        else:
            lengths.append(in_wavelengths(values, name._replace(unit=unit), None, hints.frequency))
    return lengths
