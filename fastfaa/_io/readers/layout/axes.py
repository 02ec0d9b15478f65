"""Which of a file's names are the coordinates of its antennas."""

from collections.abc import Sequence
from typing import NamedTuple

from ..names import Name, matching
from .coordinates import Column, LayoutHints, from_geodetic, preferred, upright, without_gaps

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


_X, _Y, _Z = map(_spellings, "xyz")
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


class Axes(NamedTuple):
    """The places of the coordinates among some names. ``kind`` is "xy", "survey" or "geodetic"."""

    kind: str
    x: int
    y: int
    heights: list[int]

    @property
    def places(self) -> list[int]:
        """In the order of a layout's columns."""
        return [self.x, self.y, *self.heights]


# In order of preference.
_PAIRS = {"xy": (_X, _Y), "survey": (_EAST, _NORTH), "geodetic": (_LONGITUDE, _LATITUDE)}
_AXES = {"xy": ("x", "y"), "survey": ("east", "north"), "geodetic": ("longitude", "latitude")}


def kind_of(names: Sequence[Name]) -> str | None:
    """The kind of `Axes` that these names hold, if any."""
    found = (kind for kind, pair in _PAIRS.items() if all(matching(names, keys) for keys in pair))
    return next(found, None)


def has_an_axis(names: Sequence[Name]) -> bool:
    """Whether these are names, and not numbers, with at least one of a pair of axes."""
    found = any(matching(names, keys) for pair in _PAIRS.values() for keys in pair)
    return found and not any(name.key.isdigit() for name in names)


def require_both_axes(names: Sequence[Name]) -> None:
    """Raise ValueError if the names have no pair of axes, but half of one."""
    for kind, pair in _PAIRS.items():
        for own, other in ((0, 1), (1, 0)):
            if (places := matching(names, pair[own])) and not kind_of(names):
                is_upright = kind == "xy" and matching(names, _Z)
                raise ValueError(
                    f"has {names[places[0]].text!r}, but no {_AXES[kind][other]}; add that, even "
                    "if it is the same for all antennas, or correct its name"
                    + (f". Or else {upright(_AXES[kind][own])}" if is_upright else "")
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


def is_z(name: Name) -> bool:
    """Whether it is a height by its very name, and so must be a number."""
    return name.key in _Z


def heights_among(names: Sequence[Name], kind: str, hints: LayoutHints) -> list[int]:
    """z, and then the other heights. Those are not read where nothing would come of them."""
    z = sorted(matching(names, _Z), key=lambda k: _is_framed(names[k]))[:1]
    others = [k for k, name in enumerate(names) if _is_height(name, names, kind)]
    return z if hints.ignore_height and kind != "geodetic" else z + others


def axes_among(names: Sequence[Name], hints: LayoutHints) -> Axes | None:
    """x and y, or else east and north, or else longitude and latitude; and every height."""
    kind = kind_of(names)
    if kind is None:
        return None

    def place(keys: set[str], what: str) -> int:
        places = matching(names, keys)
        plain = [k for k in places if not _is_framed(names[k])]
        return preferred(names, plain or places, hints.unit, what)

    x, y = map(place, _PAIRS[kind], "xy")
    return Axes(kind, x, y, heights_among(names, kind, hints))


def as_lengths(kind: str, columns: list[Column], hints: LayoutHints) -> list[Column]:
    """Columns of that kind, as lengths. Surveys are in metres unless something says otherwise."""
    if kind == "geodetic":
        return from_geodetic(without_gaps(columns, hints), hints.unit)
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
