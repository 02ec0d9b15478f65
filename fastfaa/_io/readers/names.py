"""The name of a column or a variable, and the unit that it may carry."""

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..._checks import checks
from ..._checks.conventions import LIGHT
from ..._checks.types import Reals

WAVELENGTHS = "wavelengths"
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_SPELLINGS = {
    WAVELENGTHS: "wavelength lambda lambdas wl",
    "m": "metre metres meter meters",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters millimetre millimeter",
    "um": "µm μm",
    "km": "kilometre kilometres kilometer kilometers",
    "in": "inch inches",
    "ft": "foot feet",
    "degrees": "deg degree",
    "radians": "rad radian",
    "ohms": "ohm",
    "dB": "db dbi dbd dbm dbv",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}
_SIGNS = {"θ": "theta", "φ": "phi", "ϕ": "phi", "λ": "lambda", "ω": "ohm", "°": "deg"}
# Those letters from the Greek Windows code page, which is read as the Western one.
_GREEK_PAGE = {"è": "theta", "ö": "phi", "ë": "lambda", "ù": "ohm"}


class Name(NamedTuple):
    """``words`` are in lower case, and leave out the ``unit`` at the end."""

    text: str
    words: tuple[str, ...]
    unit: str | None

    @property
    def key(self) -> str:
        """The name whatever its spacing."""
        return "".join(self.words)


def words_of(text: str) -> list[str]:
    """The words of a text in lower case, with Greek letters spelled out."""
    spelled = "".join(f" {_SIGNS[c]} " if c in _SIGNS else c for c in text.lower())
    return [_GREEK_PAGE.get(word, word) for word in re.findall(r"[^\W_]+", spelled)]


def name_of(text: str) -> Name:
    """From "X (mm)", "x_mm", "x [mm]", "x / mm" or "x in mm"."""
    words = words_of(text)
    if len(words) > 2 and words[-1] in ("agl", "asl", "amsl"):  # as in "z (m ASL)"
        del words[-1]
    unit = _UNITS.get(words[-1]) if len(words) > 1 else None
    if unit:
        words = words[: -2 if len(words) > 2 and words[-2] == "in" else -1]
    return Name(text.strip(), tuple(words), unit)


def unit_of(text: str) -> str | None:
    """The unit in a cell that holds no more."""
    words = words_of(text)
    return _UNITS.get(words[0]) if len(words) == 1 else None


def matching(names: Sequence[Name], keys: Collection[str]) -> list[int]:
    """The places of the names that are one of these."""
    return [k for k, name in enumerate(names) if name.key in keys]


def listed(items: Sequence[str], most: int = 12) -> str:
    """For a message: all of them, or the first ones and the last."""
    return ", ".join(items if len(items) <= most else [*items[: most - 1], "...", items[-1]])


def only(names: Sequence[Name], places: Sequence[int], what: str) -> int:
    """The one place, where several would be ambiguous."""
    if len(places) > 1:
        both = " and ".join(repr(names[k].text) for k in places[:2])
        raise ValueError(f"{both} could each be {what}; rename or remove one")
    return places[0]


def length_unit(value: object) -> str | None:
    """The ``unit`` argument, in its one spelling."""
    if value is None:
        return None
    unit = _UNITS.get(value.strip().lower(), value) if isinstance(value, str) else value
    return checks.word("unit", unit, [WAVELENGTHS, *METRES])


def in_wavelengths(values: Reals, name: Name, unit: str | None, frequency: object) -> Reals:
    """Lengths in the unit of their name or of the caller. With neither, they are wavelengths."""
    if name.unit not in (None, WAVELENGTHS, *METRES):
        raise ValueError(f"{name.text!r} is in {name.unit}, which is no length")
    if name.unit and unit and name.unit != unit:
        raise ValueError(f"{name.text!r} is in {name.unit}, but unit is {unit!r}")
    hertz = None if frequency is None else checks.frequency(frequency)
    unit = name.unit or unit
    if unit is None and hertz:
        raise ValueError(
            f"there is a frequency, but {name.text!r} has no unit; give unit as 'm', 'mm' or "
            f"'{WAVELENGTHS}'"
        )
    if unit in (None, WAVELENGTHS):
        return values
    if not hertz:
        raise ValueError(f"{name.text!r} is in {unit}, so it needs a frequency")
    return values * (METRES[str(unit)] * hertz / LIGHT)


def in_degrees(values: Reals, name: Name) -> Reals:
    """Angles, which are in degrees unless their name says radians."""
    if name.unit not in (None, "degrees", "radians"):
        raise ValueError(f"{name.text!r} is in {name.unit}, which is no angle")
    return values * (180 / math.pi) if name.unit == "radians" else values
