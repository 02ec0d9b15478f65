"""Places on the Earth as east, north and up, in the plane that is level at their middle."""

import math

import numpy as np

from ...._checks.types import Reals
from ..names import METRES, in_degrees, name_of
from .columns import Column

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


def is_on_the_ground(points: Reals) -> bool:
    """Whether x, y and z in metres, (N, 3), are as far from their origin as the Earth's surface."""
    radii = np.linalg.norm(points, axis=1)
    return bool(((_GROUND[0] < radii) & (radii < _GROUND[1])).all())


def geocentric_unit(points: Reals) -> str | None:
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
