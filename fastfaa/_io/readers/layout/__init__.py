"""A layout from a file."""

import os

import numpy as np

from ...._common import checks
from ...._common.types import Reals
from ..formats import format_of
from ..names import in_wavelengths, length_unit
from .columns import Hints

# Modules in this folder, each with ``recognises(path)`` and ``read(path, hints)``, which gives the
# `Column` of x and that of y. The last one takes whatever the others do not.
_FORMATS = (
    "npy",
    "mat",
    "table",
)


def read_layout(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    frequency: float | str | None = None,
    centre: tuple[float, float] | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Reals:
    """Positions in wavelengths, (N, 2), from a table, a ``.npy`` file or a ``.mat`` file.

    Args:
        path: A table has the columns x and y. Its rows are the ports in order, unless it has a
            column ``port``.
        unit: "wavelengths", "m", "cm", "mm", "um" or "in", if the names in the file do not say.
        frequency: In hertz, or text such as "3.5GHz". Any unit but wavelengths needs it.
        centre: Shift the layout so that its middle is at this point, in wavelengths. The middle of
            an aperture is half its sides.
        variable: Which variable of a ``.mat`` file, if that is not clear.
        decimal: "." or ",", for a table whose numbers can be read both ways.
        sheet: Which sheet of an ``.xlsx`` workbook, if several have tables.
    """
    file = checks.path("path", path)
    unit = length_unit(unit)
    with checks.naming(file):
        if variable is not None and file.suffix.lower() != ".mat":
            raise ValueError("variable is only for a .mat file")
        columns = format_of(file, __name__, _FORMATS).read(
            file, Hints(unit, variable, decimal, sheet)
        )
        if unit is None and len({name.unit is None for _, name in columns}) > 1:
            raise ValueError(
                f"only one of {columns[0][1].text!r} and {columns[1][1].text!r} has a unit"
            )
        lengths = [in_wavelengths(values, name, unit, frequency) for values, name in columns]
        positions = checks.points("the layout", np.column_stack(lengths))
    if centre is None:
        return positions
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    point = checks.reals("centre", centre)
    if point.shape != (2,):
        raise ValueError(f"centre must be a point (x, y), got {checks.show(centre)}")
    return positions + (point - middle)
