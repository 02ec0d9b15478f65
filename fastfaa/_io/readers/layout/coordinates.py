"""A layout's coordinates, from a file's named columns to wavelengths in one plane.

Places on the Earth become east, north and up, in the plane that is level at their middle. The model
is planar, so the heights must lie near one level.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import METRES, WAVELENGTHS, Name, in_degrees, in_wavelengths, name_of, only

# A column of lengths, and its name. A layout is a list of them: x, y, and then any heights.
Column = tuple[Reals, Name]

# The WGS 84 ellipsoid: its equatorial radius in metres, and its flattening.
_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
# The ground's distance from the Earth's centre, in metres, with some kilometres to spare.
_GROUND = (6.35e6, 6.39e6)
# No ground is higher, so a larger z is no height.
_HIGHEST = 1e4
# UTM's scale on its central meridian, and the origins of its eastings and southern northings.
_UTM_SCALE = 0.9996
_FALSE_EASTING = 5e5
_FALSE_NORTHING = 1e7

# Farther from one level than this, a height is refused: it is 36° of phase toward the zenith.
_MOST_OFFSET = 0.1
# Up to this it passes without a warning, as 3.6° is less than a feed's usual error.
_SILENT_OFFSET = 0.01
# So that heights which are exactly at a limit are not past it by rounding.
_ROUNDING = 1e-9
# Seen from above, a plane that is tilted by more degrees than this is over 1 % shorter.
_STEEP = 8.0
# Antennas lie in a plane if their RMS distance from it is under this share of their RMS extent.
_THIN = 0.05
# Decimals of a wavelength to which two antennas are in one place.
_DECIMALS = 6


class LayoutHints(NamedTuple):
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


# Places on the Earth. pymap3d has no UTM, and its other digits would make a study start anew.


def is_on_the_ground(points: Reals) -> bool:
    """Whether x, y and z in metres, (N, 3), are as far from their origin as the Earth's surface."""
    radii = np.linalg.norm(points, axis=1)
    return bool(((_GROUND[0] < radii) & (radii < _GROUND[1])).all())


def _geocentric_unit(points: Reals) -> str | None:
    """The unit, if any, in which x, y and z, (N, 3), can only be from the Earth's centre."""
    in_metres = ((unit, points * size) for unit, size in METRES.items())
    found = (u for u, r in in_metres if is_on_the_ground(r) and np.abs(r[:, 2]).max() > _HIGHEST)
    return next(found, None)


def from_geocentric(points: Reals) -> list[Column]:
    """East, north and up, from x, y and z in metres, (N, 3)."""
    middle = points.mean(axis=0)
    longitude = math.atan2(middle[1], middle[0])
    # Exact on the ellipsoid, and within 3e-6 radians of the vertical 5 km above it.
    latitude = math.atan2(middle[2], (1 - _ECCENTRICITY_SQUARED) * math.hypot(*middle[:2]))
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    outward = np.array([math.cos(longitude), math.sin(longitude), 0])
    up = math.cos(latitude) * outward + [0, 0, math.sin(latitude)]
    axes = {"east": east, "north": np.cross(up, east), "up": up}
    return [
        ((points - middle) @ axis, name_of(text)._replace(unit="m")) for text, axis in axes.items()
    ]


def _geocentric(longitude: Reals, latitude: Reals, height: Reals) -> Reals:
    """From radians, and metres above the ellipsoid."""
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = (normal + height) * np.cos(latitude)
    z = (normal * (1 - _ECCENTRICITY_SQUARED) + height) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), z])


def from_geodetic(columns: list[Column], unit: str | None) -> list[Column]:
    """From longitude, latitude and perhaps a height, which is in metres unless it has a unit."""
    angles = []
    for (values, name), most in zip(columns[:2], (360, 90), strict=True):
        degrees = in_degrees(values, name)
        if np.abs(degrees).max() > most:
            raise ValueError(
                f"{name.text!r} reaches {np.abs(degrees).max():g}, and must be in decimal degrees "
                f"within ±{most}"
            )
        angles.append(np.radians(degrees))
    if unit not in (None, "m"):
        raise ValueError(f"has latitudes and longitudes, which are not in {unit}; leave out unit")
    if len(columns) == 2:  # with no heights there is none to check
        return from_geocentric(_geocentric(angles[0], angles[1], np.zeros(len(angles[0]))))[:2]
    heights, name = columns[2]
    if (name.unit or "m") not in METRES:
        raise ValueError(f"{name.text!r} is in {name.unit}; beside a latitude, give it in metres")
    metres = heights * METRES[name.unit or "m"]
    return from_geocentric(_geocentric(angles[0], angles[1], metres)) + columns[3:]


def from_utm(points: Reals, southern: bool) -> list[Column]:
    """From easting, northing and height, (N, 3), by Krüger's series in the third flattening n.

    The grid is turned by up to 3° from north, and its scale is up to 0.1 % off. The zone's number
    only turns the Earth about its axis, which changes nothing here.
    """
    easting, northing, height = points.T
    if np.abs(easting - _FALSE_EASTING).max() > _FALSE_EASTING or not (
        0 <= northing.min() <= northing.max() <= _FALSE_NORTHING
    ):
        raise ValueError("has coordsys=UTM, but its eastings and northings lie outside a zone")
    n = _FLATTENING / (2 - _FLATTENING)
    radius = _UTM_SCALE * _RADIUS / (1 + n) * (1 + n**2 / 4)
    beta = (n / 2 - 2 * n**2 / 3 + 37 * n**3 / 96, n**2 / 48 + n**3 / 15, 17 * n**3 / 480)
    delta = (2 * n - 2 * n**2 / 3 - 2 * n**3, 7 * n**2 / 3 - 8 * n**3 / 5, 56 * n**3 / 15)
    on_grid = (northing - southern * _FALSE_NORTHING + 1j * (easting - _FALSE_EASTING)) / radius
    on_sphere = on_grid - sum(b * np.sin(2 * j * on_grid) for j, b in enumerate(beta, 1))
    conformal = np.arcsin(np.sin(on_sphere.real) / np.cosh(on_sphere.imag))
    latitude = conformal + sum(d * np.sin(2 * j * conformal) for j, d in enumerate(delta, 1))
    longitude = np.arctan2(np.sinh(on_sphere.imag), np.cos(on_sphere.real))
    return from_geocentric(_geocentric(longitude, latitude, height))


def without_gaps(columns: list[Column], hints: LayoutHints) -> list[Column]:
    """Finite columns. Where heights are ignored, one that is NaN is taken from another antenna."""
    filled = columns[:2]
    for values, name in columns[2:]:
        gaps = np.isnan(values) & hints.ignore_height
        filled.append((np.where(gaps, np.append(values[~gaps], 0)[0], values), name))
    arrays = [checks.reals(name.text, values) for values, name in filled]
    if columns[2:] and np.isnan(columns[2][0]).any() and _geocentric_unit(np.transpose(arrays[:3])):
        raise ValueError(
            f"{columns[2][1].text!r} lacks a value, and is no height to ignore: x, y and z are "
            "measured from the Earth's centre"
        )
    return filled


def _local(columns: list[Column], unit: str | None) -> list[Column]:
    """The same columns, or east, north and up if they are measured from the Earth's centre."""
    points = np.column_stack([values for values, _ in columns[:3]])
    units = [name.unit or unit or columns[0][1].unit for _, name in columns[:3]]
    if units == [None] * 3 and (likely := _geocentric_unit(points)):
        raise ValueError(
            "x, y and z seem to be measured from the Earth's centre, but have no unit; give unit "
            f"as {likely!r}, with a frequency"
        )
    scales = [METRES[own] for own in units if own in METRES]
    if len(scales) < 3 or _geocentric_unit(points * scales) != "m":
        return columns
    local = from_geocentric(points * scales)
    return [(values / scales[0], name._replace(unit=units[0])) for values, name in local]


def coordinates(columns: list[Column], hints: LayoutHints) -> list[Reals]:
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


# Heights, in wavelengths.


def offset(values: Reals) -> float:
    """How far the farthest value lies from the level midway between the extremes."""
    return float(np.ptp(values)) / 2


def is_level(values: Reals) -> bool:
    """Whether a coordinate is constant, as far as the model needs."""
    return offset(values) <= _MOST_OFFSET + _ROUNDING


def places_in(points: Reals) -> int:
    """How many distinct places these antennas have."""
    return len(np.unique(points.round(_DECIMALS) + 0.0, axis=0))


def upright(along: str) -> str:
    """The message for an array in the plane of z and the axis ``along``, "x" or "y"."""
    return (
        f"the antennas lie in the {along}-z plane, and must lie in the x-y plane; give their "
        f"{along} as x, their z as y, and no other coordinate, and measure the beams' theta from "
        "the array's normal"
    )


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
    if np.std(centred @ normal) > max(_MOST_OFFSET, _THIN * np.std(centred @ along)):
        return 0.0
    is_line = is_level(centred @ across)
    cosine = math.hypot(*along[:2]) if is_line else abs(normal[2])
    return math.degrees(math.acos(min(cosine, 1)))


def check_heights(x: Reals, y: Reals, z: Reals, source: str, hints: LayoutHints) -> None:
    """Warn of heights that cost some phase, and raise ValueError for those that cost too much.

    ``source`` is the name of the column or the array that holds them.
    """
    most = offset(z)
    if most <= _SILENT_OFFSET + _ROUNDING:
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
    refusal = f"{found}, and the array must be planar to {_MOST_OFFSET} wavelengths"
    # Any three antennas lie in some plane.
    if len(points) > 3 and (tilt := _tilt(points)) > _STEEP:
        raise ValueError(
            f"{refusal}; the antennas lie in a plane that is tilted by {tilt:.0f} degrees, so give "
            "x and y within that plane. With ignore_height they would be seen from above, closer "
            "together than they are"
        )
    raise ValueError(f"{refusal}; {from_above} to take it as flat")
