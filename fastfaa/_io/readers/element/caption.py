"""What the words around a matrix say about its values."""

import re

from ..names import Name, name_of, words_of
from .blocks import hertz_in
from .quantity import quantity_of

_FREQUENCY = re.compile(
    r"(?:(?:at|f|freq\w*)[\s:=]+)?(\d+(?:[.,]\d+)?)\s*([kMGT]Hz)\b", re.IGNORECASE
)
# A figure such as "peak 6.2 dBi" says nothing about the scale of the other values.
_FIGURE = re.compile(r"\d\s*dB\w*", re.IGNORECASE)
_AXES = re.compile(r"(?:\b(?:theta|phi|angle|deg\w*|rad\w*)\b|[θφ°])[\s\\/()\[\]]*", re.IGNORECASE)
_ELEVATION = {"el", "elev", "elevation", "zenith", "azelpattern", "elazpattern"}
NO_THETA = (
    "has an elevation or a zenith angle, whose zero and sense differ from tool to tool; name it "
    "theta if it is measured from +z, or give theta as 90 - elevation if it is measured from the "
    "array's plane, and give the azimuth as phi, from +x toward +y"
)


def has_elevation(text: str) -> bool:
    """Whether a text speaks of an elevation, and not of θ."""
    words = set(words_of(text.lower()))
    return "theta" not in words and bool(words & _ELEVATION)


def frequency_in(caption: str) -> float | None:
    """The last one that it gives, in hertz."""
    found = _FREQUENCY.findall(caption)
    if not found:
        return None
    number, unit = found[-1]
    return float(number.replace(",", ".")) * (hertz_in(unit) or 1)


def mentions_decibels(caption: str) -> bool:
    """As the scale of the values, and not in a figure."""
    return any(word.startswith("db") for word in words_of(_FIGURE.sub("", caption).lower()))


def name_in(corner: str, title: str) -> Name | None:
    """The corner or the title, if it reads as a column's name does, such as "Re(Etheta) [V/m]"."""
    for text in (title, _AXES.sub("", corner)):
        name = name_of(_FREQUENCY.sub("", text).strip(' \t,;:"'))
        quantity = quantity_of(name)
        is_axis = name.unit in ("degrees", "radians") and "phase" not in name.words
        if (quantity.is_known or quantity.part == "polarisation") and name.words and not is_axis:
            return name
    return None
