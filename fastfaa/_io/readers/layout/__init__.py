"""A layout from a file. The model is planar, so its heights must lie near one level."""

import importlib
import math
import os
import warnings
from pathlib import Path

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import length_unit
from .coordinates import (
    MOST_OFFSET,
    ROUNDING,
    LayoutHints,
    coordinates,
    is_level,
    offset,
    places_in,
    upright,
)

# Modules in this folder, each with ``recognises(path)`` and ``read(path, hints)``, which gives the
# `Column` of x, that of y, and those of any heights. The last one takes whatever the others do not.
_FORMATS = (
    "npy",
    "mat",
    "casa",
    "table",
)

# A height this near one level gives no warning, as 3.6° is less than a feed's usual error.
_SILENT_OFFSET = 0.01
# Seen from above, a plane that is tilted by more degrees than this is over 1 % shorter.
_STEEP = 8.0
# Antennas lie in a plane if their RMS distance from it is under this share of their RMS extent.
_THIN = 0.05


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


def _other_plane(x: Reals, y: Reals, z: Reals) -> str | None:
    """The message for an array that lies in the x–z or the y–z plane."""
    flat = [is_level(values) and offset(values) < offset(z) for values in (x, y)]
    if not any(flat):
        return None
    if all(flat) and max(offset(x), offset(y)) <= _SILENT_OFFSET:
        return "the antennas lie along the z axis, and must lie in the x-y plane; swap z and x"
    return upright("y" if offset(x) < offset(y) else "x")


def _tilt(points: Reals) -> float:
    """Degrees between the level and the plane that the antennas lie in, or 0 if there is none."""
    centred = points - points.mean(axis=0)
    _, directions = np.linalg.eigh(centred.T @ centred)
    normal, across, along = directions.T
    if np.std(centred @ normal) > max(MOST_OFFSET, _THIN * np.std(centred @ along)):
        return 0.0
    is_line = is_level(centred @ across)
    cosine = math.hypot(*along[:2]) if is_line else abs(normal[2])
    return math.degrees(math.acos(min(cosine, 1)))


def _check_heights(x: Reals, y: Reals, z: Reals, source: str, hints: LayoutHints) -> None:
    """Warn of heights that cost some phase, and raise ValueError for those that cost too much.

    ``source`` is the name of the column or the array that holds them.
    """
    most = offset(z)
    if most <= _SILENT_OFFSET + ROUNDING:
        return
    points = np.column_stack([x, y, z])
    plane = _other_plane(x, y, z)
    if plane and places_in(points[:, :2]) < places_in(points):  # some are above others
        raise ValueError(plane)
    if hints.ignore_height:
        return
    found = (
        f"the heights in {source} lie up to {most:.3g} wavelengths from one level, a phase error "
        f"of up to {360 * most:.1f} degrees toward the zenith"
    )
    if is_level(z):
        hints.warn(f"{found}; the array is taken as flat")
        return
    from_above = "set ignore_height to true"
    if plane:
        raise ValueError(f"{plane}. For a line on uneven ground, {from_above}")
    refusal = f"{found}, and the array must be planar to {MOST_OFFSET} wavelengths"
    # Any three antennas lie in some plane.
    if len(points) > 3 and (tilt := _tilt(points)) > _STEEP:
        raise ValueError(
            f"{refusal}; the antennas lie in a plane that is tilted by {tilt:.0f} degrees, so give "
            "x and y within that plane. With ignore_height they would be seen from above, closer "
            "together than they are"
        )
    raise ValueError(f"{refusal}; {from_above} to take it as flat")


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
        ignore_height=checks.flag("ignore_height", ignore_height),
        warn=notices.append,
    )
    with checks.naming(file):
        _require_use(file, hints)
        *particular, general = (importlib.import_module(f".{name}", __name__) for name in _FORMATS)
        reader = next((module for module in particular if module.recognises(file)), general)
        columns = reader.read(file, hints)
        x, y, *heights = coordinates(columns, hints)
        positions = checks.points("the layout", np.column_stack([x, y]))
        try:
            if heights:
                worst = int(np.argmax([offset(z) for z in heights]))
                _check_heights(x, y, heights[worst], columns[2 + worst][1].text, hints)
        except ValueError as error:  # what was assumed so far may be the cause
            raise ValueError(". As it is, ".join([*notices, str(error)])) from None
    for notice in notices:
        warnings.warn(f"{file}: {notice}", stacklevel=2)
    return positions if centre is None else _centred(positions, centre)
