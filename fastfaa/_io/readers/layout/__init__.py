"""A layout from a file."""

import os
import warnings
from pathlib import Path

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import checked_flag, length_unit
from ..text import format_of
from .coordinates import LayoutHints, check_heights, coordinates, offset

# Modules in this folder, each with ``recognises(path)`` and ``read(path, hints)``, which gives the
# `Column` of x, that of y, and those of any heights. The last one takes whatever the others do not.
_FORMATS = (
    "npy",
    "mat",
    "casa",
    "table",
)


def _require_use(file: Path, hints: LayoutHints) -> None:
    """Raise ValueError for an argument that would do nothing for this file."""
    suffix = file.suffix.lower()
    is_binary = suffix in (".mat", ".npy")
    if hints.variable is not None and suffix != ".mat":
        raise ValueError("variable is only for a .mat file")
    if hints.sheet is not None and is_binary:
        raise ValueError("sheet is only for a workbook")
    if hints.antennas_in == "columns" and not is_binary:
        raise ValueError("a table has an antenna in each row; antennas_in is for .mat and .npy")


def _centred(positions: Reals, centre: tuple[float, float]) -> Reals:
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    point = checks.reals("centre", centre)
    if point.shape != (2,):
        raise ValueError(f"centre must be a point (x, y), got {checks.show(centre)}")
    return positions + (point - middle)


def read_layout(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    frequency: float | str | None = None,
    centre: tuple[float, float] | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    antennas_in: str | None = None,
    ignore_height: bool = False,
) -> Reals:
    """Positions in wavelengths, (N, 2), from a table, a workbook, ``.cfg``, ``.npy`` or ``.mat``.

    Heights must lie within 0.1 wavelengths of one level, and give a warning beyond 0.01.

    Args:
        path: A table has the columns x and y, east and north, or latitude and longitude. Its rows
            are the ports in order, unless it has a column ``port``.
        unit: "wavelengths", "m", "cm", "mm", "um", "km", "in" or "ft", if the file does not say.
        frequency: In hertz, or text such as "3.5GHz". Any unit but wavelengths needs it.
        centre: Shift the layout so that its middle is at this point, in wavelengths. The middle of
            an aperture is half its sides.
        variable: Which variable of a ``.mat`` file, such as "pos" or "s.pos", if that is not clear.
        decimal: "." or ",", for a table whose numbers can be read both ways.
        sheet: Which sheet of an ``.xlsx`` workbook, if several have tables.
        antennas_in: "rows" or "columns", for a matrix so small that either could be the antennas.
        ignore_height: Take the array as flat, however far its heights differ.
    """
    file = checks.path("path", path)
    if antennas_in is not None:
        antennas_in = checks.word("antennas_in", antennas_in, ("rows", "columns"))
    notices: list[str] = []
    hints = LayoutHints(
        unit=length_unit(unit),
        frequency=frequency,
        variable=variable,
        decimal=decimal,
        sheet=sheet,
        antennas_in=antennas_in,
        ignore_height=checked_flag("ignore_height", ignore_height),
        warn=notices.append,
    )
    with checks.naming(file):
        _require_use(file, hints)
        columns = format_of(file, __name__, _FORMATS).read(file, hints)
        x, y, *heights = coordinates(columns, hints)
        positions = checks.points("the layout", np.column_stack([x, y]))
        try:
            if heights:
                worst = int(np.argmax([offset(z) for z in heights]))
                check_heights(x, y, heights[worst], columns[2 + worst][1].text, hints)
        except ValueError as error:  # what was assumed so far may be the cause
            raise ValueError(". As it is, ".join([*notices, str(error)])) from None
    for notice in notices:
        warnings.warn(f"{file}: {notice}", stacklevel=2)
    return positions if centre is None else _centred(positions, centre)
