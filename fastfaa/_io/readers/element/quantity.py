"""What the name of a pattern's column says: its quantity, polarisation, part and unit."""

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

# A word of a name, where capitals also part the words: dB10, RealizedGainLHCP, rETheta, E_theta.
_WORD = re.compile(r"[dD][bB][a-z]*\d*|r(?=E)|L3[XY]|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_GREEK = str.maketrans({"θ": " theta ", "ϑ": " theta ", "φ": " phi ", "ϕ": " phi "})
# A formula of a quantity follows another law than the quantity, and so does a voltage gain.
_FORMULA = re.compile(
    r"[\^²*]|sqrt|squared|log|(voltage|amplitude|field).?(gain|power)", re.IGNORECASE
)
# Levels that are no pattern of radiation, or whose sign could be either.
_NO_PATTERN = re.compile(r"\b(loss|attenuation|rcs|near)\b")
_ELLIPSE = re.compile(r"\b(ax|axial|ar|xpd|polari[sz]ation ratio)\b|^tilt")

# The pairs whose powers add up to the total.
ORTHOGONAL = (
    ("theta", "phi"),
    ("left", "right"),
    ("co", "cross"),
    ("horizontal", "vertical"),
    ("ludwig_x", "ludwig_y"),
)

# Words that leave a total a total.
_NEUTRAL = {
    *("r", "abs", "mag", "magnitude", "amp", "amplitude", "total", "tot", "in", "pattern"),
    *("realized", "realised", "ieee", "normalize", "normalized", "normalised", "norm"),
}


class _Unit(NamedTuple):
    """What a unit says of the values."""

    scale: str | None = None  # or "linear", which only rules out decibels
    size: float = 1.0  # 0.001 for mV and for mW; in dB, the power that they refer to


def _unit(text: str) -> _Unit | None:
    spelling = re.sub(r"[\s_()\[\]]", "", text).lower()
    if spelling.startswith("db"):
        scale, size = _unit(spelling[2:]) or _Unit()
        return _Unit("dB", _REFERENCES.get(spelling, size**2 if scale == "field" else size))
    if spelling in ("lin", "linear"):
        return _Unit("linear")
    if match := _VOLTS.fullmatch(spelling):
        return _Unit("field", _PREFIXES[match[1]])
    if match := _WATTS.fullmatch(spelling):
        return _Unit("power", _PREFIXES[match[1]])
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


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_PARTS = _meanings(
    real="re real",
    imaginary="im imag imaginary",
    phase="phase pha ang cang arg",
)
_COMPONENTS = _meanings(
    theta="theta th",
    phi="phi ph",
    left="left lhcp lhc lcp",
    right="right rhcp rhc rcp",
    co="co copol copolar",
    cross="cross cx xpol crosspol",
    horizontal="h hor hori horiz horizontal hpol",
    vertical="v ver vert verti vertical vpol",
    ludwig_x="l3x",
    ludwig_y="l3y",
)
_LAWS = _meanings(field="e efield field", power="gain dir directivity grlz power")
# Two words in one letter case, with no gap: Etheta, gaintotal, RETOTAL.
_JOINED = re.compile(
    rf"r?(e|gain|dir|total|realizedgain)({'|'.join([*_COMPONENTS, 'total', 'tot', 'gain'])})"
)


class Quantity(NamedTuple):
    """The meaning of a column's name."""

    text: str
    words: tuple[str, ...]  # without those of the part and the unit
    part: str | None  # "real", "imaginary", "phase", "polarisation" or "other"; or None
    component: str | None  # None for the total
    law: str | None  # "field" or "power", as the quantity is one or the other
    scale: str | None  # as the unit states it; or "linear", which only rules out decibels
    size: float  # of its `_Unit`
    exponent: float  # of the field that its decibels give

    @property
    def is_known(self) -> bool:
        """Whether every word is understood."""
        return {*_LAWS, *_NEUTRAL, *_COMPONENTS}.issuperset(self.words)

    @property
    def is_total(self) -> bool:
        """Whether it is the whole field or gain, with no word that could mean something else."""
        is_named = self.law is not None or "total" in self.words
        return is_named and self.is_known and self.part is None and self.component is None

    @property
    def stem(self) -> tuple[str, ...]:
        """The words that it shares with its other component."""
        return tuple(word for word in self.words if word not in _COMPONENTS)


def _words(text: str) -> list[str]:
    words: list[str] = []
    for word in map(str.lower, _WORD.findall(text.translate(_GREEK))):
        joined = _JOINED.fullmatch({"et": "etheta", "ep": "ephi"}.get(word, word))
        words += [joined[1].replace("realized", ""), joined[2]] if joined else [word]
    return words


def _part(bare: str, words: list[str], law: str | None, unit: str | None) -> str | None:
    """What it is, if it is no magnitude."""
    if _NO_PATTERN.search(" ".join(words)):
        return "other"
    if _ELLIPSE.search(" ".join(words)):
        return "polarisation"
    if law != "power":
        is_angle = unit in ("degrees", "radians")
        return "phase" if is_angle else next((_PARTS[w] for w in words if w in _PARTS), None)
    # Only Re(Gain) and gain_phase are parts of a gain; "real gain" and "gain 45deg" are not.
    ends = [word for word in words if word not in ("deg", "rad")][-1:]
    if re.match(r"\s*\w+\(", bare):  # the first word names a function
        ends += words[:1]
    return next((_PARTS[word] for word in ends if word in _PARTS), None)


def _exponent(words: list[str], law: str | None) -> float:
    """HFSS offers dB10 and dB20 of any quantity, though only one of them is its level."""
    factor = next((int(word[2:]) for word in words if word in ("db10", "db20")), None)
    return 1 if factor is None or law is None else {"field": 20, "power": 10}[law] / factor


def quantity_of(name: Name) -> Quantity:
    """From names such as "dB(RealizedGainTotal) []", "Abs(Theta)[V/m]" or "Etheta_re"."""
    bare, (scale, size) = _split_unit(name)
    words = _words(bare)
    laws = (_LAWS[word] for word in words if word in _LAWS)
    law = None if _FORMULA.search(bare) else next(laws, None)
    if any(word.startswith("db") for word in (*words, *name.words)):
        scale = "dB"
    elif re.search(r"\[\s*\]\s*$", name.text):  # as HFSS and CST mark a linear quantity
        scale = law
    return Quantity(
        text=name.text,
        words=tuple(word for word in words if word not in _PARTS and not word.startswith("db")),
        part=_part(bare, words, law, name.unit),
        component=next((_COMPONENTS[word] for word in words if word in _COMPONENTS), None),
        law=law,
        scale=scale,
        size=size,
        exponent=_exponent(words, law),
    )
