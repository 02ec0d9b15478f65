"""The unit of a pattern's values, at the end of their name."""

import re
from typing import NamedTuple

from ..names import Name

_LAST_BRACKETS = re.compile(r"\[[^\]]*\]\s*$|\([^()]*\)\s*$")
_LAST_WORD = re.compile(r"[\s_/]([^\s_]+)\s*$")
_PREFIXES = {
    **{"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6},
    **{"n": 1e-9, "p": 1e-12, "f": 1e-15},
}
_PREFIX = f"([{''.join(_PREFIXES)}]?)"
_VOLTS = re.compile(rf"{_PREFIX}v(?:olts?)?(?:/m|perm(?:eter)?)?")
_WATTS = re.compile(rf"{_PREFIX}(?:w|watts?|va|v\^?[2²])(?:/m\^?[2²]|/sr)?")
# The powers to which these refer their decibels, over a watt or over an isotropic gain.
_REFERENCES = {"dbm": 1e-3, "dbd": 1.64}


class Unit(NamedTuple):
    """What a unit says of the values."""

    scale: str | None = None  # or "linear", which only rules out decibels
    size: float = 1.0  # 0.001 for mV and for mW; in dB, the power that they refer to


def _unit(text: str) -> Unit | None:
    spelling = re.sub(r"[\s_()\[\]]", "", text).lower()
    if spelling.startswith("db"):
        scale, size = _unit(spelling[2:]) or Unit()
        return Unit("dB", _REFERENCES.get(spelling, size**2 if scale == "field" else size))
    if spelling in ("lin", "linear"):
        return Unit("linear")
    if match := _VOLTS.fullmatch(spelling):
        return Unit("field", _PREFIXES[match[1]])
    if match := _WATTS.fullmatch(spelling):
        return Unit("power", _PREFIXES[match[1]])
    return None


def split_unit(name: Name) -> tuple[str, Unit]:
    """The name's text without its unit, and that unit."""
    if brackets := _LAST_BRACKETS.search(name.text):
        if unit := _unit(brackets[0]):
            return name.text[: brackets.start()], unit
    # A lone letter is no unit there: Gain_V is the vertical gain.
    elif (last := _LAST_WORD.search(name.text)) and len(last[1]) > 1 and (unit := _unit(last[1])):
        return name.text[: last.start()], unit
    # A row beside the header can give a name a unit that its text lacks.
    return name.text, _unit(name.unit or "") or Unit()
