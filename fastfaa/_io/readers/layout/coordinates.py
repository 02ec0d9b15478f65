"""A layout's coordinates, from a file's named columns to wavelengths.

Places on the Earth become east, north and up, in the plane that is level at their middle.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import METRES, WAVELENGTHS, Name, in_degrees, in_wavelengths, matching, only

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
MOST_OFFSET = 0.1
# So that heights which are exactly at a limit are not past it by rounding.
ROUNDING = 1e-9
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


# Which of a file's names are the coordinates.

# What may stand before or after the name of an axis.
_WORDS = ("", "pos", "position", "coord", "coordinate", "centre", "center", "final")
# So may these, but "x" goes before "x offset" where a file has both.
_FRAMES = (
    *("ant", "antenna", "element", "offset", "local", "loc", "rel"),
    *("enu", "utm", "ecef", "itrf", "etrs", "wgs84", "gps"),
)


def _spellings(*axes: str) -> set[str]:
    words = _WORDS + _FRAMES
    return {form for axis in axes for word in words for form in (axis + word, word + axis)}


_X, _Y, Z = map(_spellings, "xyz")
_EAST = _spellings("e", "east", "easting", "eastings", "xeast", "eastx")
_NORTH = _spellings("n", "north", "northing", "northings", "ynorth", "northy")
_LONGITUDE = _spellings("lon", "long", "lng", "longitude")
_LATITUDE = _spellings("lat", "latitude")
_HEIGHT = _spellings(
    "heights", "hgt", "ht", "alt", "elev", "up", "zup", "upz", "agl", "asl", "amsl"
)
# With one of these anywhere in its name, as in "height above ground", a column is a height too.
_HEIGHT_WORDS = {"height", "altitude", "elevation"}
# Each is a height, unless it stands with x, y and its partner: u with v, or a patch's h with w.
_SHORT_HEIGHTS = {"u": {"v"}, "h": {"w", "width"}}
_AZIMUTH = {"az", "azim", "azimuth"}
# With one of these in its name, a column says something about a height, but is none.
_ABOUT_A_HEIGHT = {"err", "error", "sigma", "std", "accuracy", "uncertainty", "angle", "datum"}
# With one of these, it is the size of a part, or the direction of a beam.
_PARTS = {"patch", "substrate", "beam", "pointing", "scan", "steer", "steering"}
# The kinds of axes, in order of preference.
_PAIRS = {
    "xy": {"x": _X, "y": _Y},
    "survey": {"east": _EAST, "north": _NORTH},
    "geodetic": {"longitude": _LONGITUDE, "latitude": _LATITUDE},
}


def kind_of(names: Sequence[Name]) -> str:
    """The kind of axes that these names hold: "xy", "survey", "geodetic", or else ""."""
    whole = (k for k, pair in _PAIRS.items() if all(matching(names, s) for s in pair.values()))
    return next(whole, "")


def has_an_axis(names: Sequence[Name]) -> bool:
    """Whether these are names, and not numbers, with at least one of a pair of axes."""
    found = any(matching(names, keys) for pair in _PAIRS.values() for keys in pair.values())
    return found and not any(name.key.isdigit() for name in names)


def require_both_axes(names: Sequence[Name]) -> None:
    """Raise ValueError if the names have no pair of axes, but half of one."""
    for kind, pair in _PAIRS.items():
        for own, other in itertools.permutations(pair):
            if (places := matching(names, pair[own])) and not kind_of(names):
                isupright = kind == "xy" and matching(names, Z)
                raise ValueError(
                    f"has {names[places[0]].text!r}, but no {other}; add that, even if it is the "
                    "same for all antennas, or correct its name"
                    + (f". Or else {upright(own)}" if isupright else "")
                )


def _is_framed(name: Name) -> bool:
    return any(word in name.key for word in _FRAMES)


def _is_height(name: Name, names: Sequence[Name], kind: str) -> bool:
    if name.unit in ("degrees", "radians") or (_ABOUT_A_HEIGHT | _PARTS) & set(name.words):
        return False
    if name.key in _SHORT_HEIGHTS:
        return kind != "xy" or not matching(names, _SHORT_HEIGHTS[name.key])
    if name.key in ("el", "elev", "elevation") and not name.unit and matching(names, _AZIMUTH):
        return False
    if name.key == "el":  # beside x and y, it is more often an element's number
        return kind != "xy"
    return name.key in _HEIGHT or any(word in name.key for word in _HEIGHT_WORDS)


def heights_among(names: Sequence[Name], kind: str, hints: LayoutHints) -> list[int]:
    """z, and then the other heights. Those are not read where nothing would come of them."""
    z = sorted(matching(names, Z), key=lambda k: _is_framed(names[k]))[:1]
    others = [k for k, name in enumerate(names) if _is_height(name, names, kind)]
    return z if hints.ignore_height and kind != "geodetic" else z + others


def axes_among(names: Sequence[Name], kind: str, hints: LayoutHints) -> list[int]:
    """The places of the two axes of that kind."""

    def place(keys: set[str], what: str) -> int:
        places = matching(names, keys)
        plain = [k for k in places if not _is_framed(names[k])]
        return preferred(names, plain or places, hints.unit, what)

    return list(map(place, _PAIRS[kind].values(), "xy"))


def as_lengths(kind: str, columns: list[Column], hints: LayoutHints) -> list[Column]:
    """Columns of that kind, as lengths. Surveys are in metres unless something says otherwise."""
    if kind == "geodetic":
        return _from_geodetic(_without_gaps(columns, hints), hints.unit)
    east, north, *heights = columns
    if kind == "xy" or hints.unit or east[1].unit or north[1].unit:
        return columns
    if hints.frequency is None:
        hints.warn(
            f"{east[1].text!r} and {north[1].text!r} have no unit, and are read as wavelengths; if "
            "they are metres, give a frequency"
        )
        return columns
    return [(values, name._replace(unit="m")) for values, name in (east, north)] + heights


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
    return [((points - middle) @ axis, Name(text, (text,), "m")) for text, axis in axes.items()]


def _from_angles(longitude: Reals, latitude: Reals, height: Reals | float) -> list[Column]:
    """From radians, and metres above the ellipsoid."""
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = (normal + height) * np.cos(latitude)
    z = (normal * (1 - _ECCENTRICITY_SQUARED) + height) * np.sin(latitude)
    x, y = from_axis * np.cos(longitude), from_axis * np.sin(longitude)
    return from_geocentric(np.column_stack([x, y, z]))


def _from_geodetic(columns: list[Column], unit: str | None) -> list[Column]:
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
        return _from_angles(angles[0], angles[1], 0)[:2]
    heights, name = columns[2]
    if (name.unit or "m") not in METRES:
        raise ValueError(f"{name.text!r} is in {name.unit}; beside a latitude, give it in metres")
    return _from_angles(angles[0], angles[1], heights * METRES[name.unit or "m"]) + columns[3:]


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
    return _from_angles(longitude, latitude, height)


def _without_gaps(columns: list[Column], hints: LayoutHints) -> list[Column]:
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
    x, y, *heights = _local(_without_gaps(columns, hints), hints.unit)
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
    return offset(values) <= MOST_OFFSET + ROUNDING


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
