"""What the name of a pattern's column says: its quantity, polarisation, part and unit."""

import re
from typing import NamedTuple

from ..names import Name

# A word of a name, where capitals also part the words: dB10, RealizedGainLHCP, rETheta, E_theta.
_WORD = re.compile(r"[dD][bB][a-z]*\d*|r(?=E)|L3[XY]|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_GREEK = str.maketrans({"θ": " theta ", "ϑ": " theta ", "φ": " phi ", "ϕ": " phi "})
_LAST_BRACKETS = re.compile(r"\[([^\]]*)\]\s*$|\(([^()]*)\)\s*$")
_LAST_WORD = re.compile(r"[\s_/]([^\s_]+)\s*$")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_UNITS = {
    "field": re.compile(r"([kmuµμnp]?)v(?:olts?)?(?:/m|perm(?:eter)?)?"),
    "power": re.compile(r"([kmuµμnp]?)(?:w|watts?|va)(?:/m\^?[2²]|/sr)?"),
}


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_PARTS = _meanings(
    real="re real",
    imaginary="im imag imaginary",
    phase="phase pha ang cang arg",
    polarisation="ax axial tilt xpd",
)
_COMPONENTS = _meanings(
    theta="theta th",
    phi="phi ph",
    left="left lhcp lhc lcp",
    right="right rhcp rhc rcp",
    co="co copol copolar",
    cross="cross cx xpol crosspol",
    horizontal="hor horiz horizontal hpol",
    vertical="ver vert verti vertical vpol",
    ludwig_x="l3x",
    ludwig_y="l3y",
)
# The pairs whose powers add up to the total.
ORTHOGONAL = (
    ("theta", "phi"),
    ("left", "right"),
    ("co", "cross"),
    ("horizontal", "vertical"),
    ("ludwig_x", "ludwig_y"),
)
_LAWS = _meanings(field="e efield field", power="gain dir directivity grlz power")
# Words that leave a total a total.
_NEUTRAL = {
    *("r", "abs", "mag", "magnitude", "amp", "amplitude", "total", "tot", "in", "pattern"),
    *("realized", "realised", "ieee", "normalize", "normalized", "normalised", "norm"),
}
# Two words in one letter case, with no gap: Etheta, gaintotal, RETOTAL.
_JOINED = re.compile(
    rf"r?(e|gain|dir|total|realizedgain)({'|'.join([*_COMPONENTS, 'total', 'tot', 'gain'])})"
)


class Quantity(NamedTuple):
    """The meaning of a column's name."""

    text: str
    words: tuple[str, ...]  # without those of the part and the unit
    part: str | None  # "real", "imaginary", "phase" or "polarisation"; None for a magnitude
    component: str | None  # None for the total
    law: str | None  # "field" or "power", as the quantity is one or the other
    scale: str | None  # as the unit states it; or "linear", which only rules out decibels
    size: float  # of the unit: 0.001 for mV
    exponent: float  # of the field that its decibels give

    @property
    def is_total(self) -> bool:
        """Whether it is the whole field or gain, with no word that could mean something else."""
        named = self.law is not None or "total" in self.words
        return named and self.part is None and {*_LAWS, *_NEUTRAL}.issuperset(self.words)

    @property
    def stem(self) -> tuple[str, ...]:
        """The words that it shares with its other component."""
        return tuple(word for word in self.words if word not in _COMPONENTS)


class _Unit(NamedTuple):
    scale: str | None = None
    size: float = 1.0


def _words(text: str) -> list[str]:
    words: list[str] = []
    for word in map(str.lower, _WORD.findall(text.translate(_GREEK))):
        joined = _JOINED.fullmatch(word)
        words += [joined[1].replace("realized", ""), joined[2]] if joined else [word]
    return words


def _unit(text: str) -> _Unit | None:
    spelling = re.sub(r"[\s_()\[\]]", "", text).lower()
    if spelling.startswith("db"):
        return _Unit("dB")
    if spelling in ("lin", "linear"):
        return _Unit("linear")
    for scale, pattern in _UNITS.items():
        if match := pattern.fullmatch(spelling):
            return _Unit(scale, _PREFIXES[match[1]])
    return None


def _split_unit(name: Name) -> tuple[str, _Unit]:
    """The name's text without its unit, and that unit."""
    if brackets := _LAST_BRACKETS.search(name.text):
        if unit := _unit(brackets[0]):
            return name.text[: brackets.start()], unit
    # A lone letter is no unit there: Gain_V is the vertical gain.
    elif (last := _LAST_WORD.search(name.text)) and len(last[1]) > 1 and (unit := _unit(last[1])):
        return name.text[: last.start()], unit
    # A row beside the header can give a name a unit that its text lacks.
    return name.text, _unit(name.unit or "") or _Unit()


def _part(words: list[str], law: str | None, unit: str | None) -> str | None:
    """A gain has no parts, so those words mean something else in "real gain" or "gain 45deg"."""
    named = next((_PARTS[word] for word in words if word in _PARTS), None)
    is_angle = unit in ("degrees", "radians")
    if law == "power":
        return "phase" if is_angle and named == "phase" else None
    return "phase" if is_angle else named


def _exponent(words: list[str], law: str | None) -> float:
    """HFSS offers dB10 and dB20 of any quantity, though only one of them is its level."""
    factor = next((int(word[2:]) for word in words if word in ("db10", "db20")), None)
    return 1 if factor is None or law is None else {"field": 20, "power": 10}[law] / factor


def quantity_of(name: Name) -> Quantity:
    """From names such as "dB(RealizedGainTotal) []", "Abs(Theta)[V/m]" or "Etheta_re"."""
    bare, (scale, size) = _split_unit(name)
    words = _words(bare)
    law = next((_LAWS[word] for word in words if word in _LAWS), None)
    if any(word.startswith("db") for word in (*words, *name.words)):
        scale = "dB"
    elif re.search(r"\[\s*\]\s*$", name.text):  # as HFSS and CST mark a linear quantity
        scale = law
    return Quantity(
        text=name.text,
        words=tuple(word for word in words if word not in _PARTS and not word.startswith("db")),
        part=_part(words, law, name.unit),
        component=next((_COMPONENTS[word] for word in words if word in _COMPONENTS), None),
        law=law,
        scale=scale,
        size=size,
        exponent=_exponent(words, law),
    )
