"""What the names of a pattern's columns say, which of them make up the field, and its magnitude.

A name gives a quantity, a polarisation, a part and a unit. The field is a total, or two orthogonal
components.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._radiation.elements import magnitudes
from ..names import Name, listed, name_of
from .pattern import PatternHints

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
_ORTHOGONAL = (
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

# Names that are the pattern before all others.
_LEVELS = {
    *("value", "pattern", "field", "magnitude", "mag", "amplitude", "level", "power", "db"),
    *("gain", "totalgain", "gaintotal", "dbgaintotal", "directivity", "absdir", "absgain"),
}
_NO_MAGNITUDE = {
    "real": "a real part alone is no magnitude; export the imaginary part too",
    "imaginary": "an imaginary part alone is no magnitude; export the real part too",
    "phase": "a phase is no magnitude; export the total field",
    "polarisation": "the polarisation is no magnitude; export the total field",
    "other": "a loss, a near field or a cross section is none; export the total far field",
}

_STATES = {
    "dB": "is in dB",
    "field": "is a linear field",
    "power": "is a linear power",
    "linear": "is linear",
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


class Quantity(NamedTuple):
    """The meaning of a column's name."""

    name: Name
    words: tuple[str, ...]  # without those of the part and the unit
    part: str | None  # "real", "imaginary", "phase", "polarisation" or "other"; or None
    component: str | None  # None for the total
    law: str | None  # "field" or "power", as the quantity is one or the other
    scale: str | None  # as the unit states it; or "linear", which only rules out decibels
    size: float  # of its `_Unit`
    exponent: float  # of the field that its decibels give
    place: int = 0  # of its column
    is_signed: bool = False  # as a real or an imaginary part is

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


# The quantities whose powers add up to that of the field.
PowerSum = tuple[Quantity, ...]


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
        name=name,
        words=tuple(word for word in words if word not in _PARTS and not word.startswith("db")),
        part=_part(bare, words, law, name.unit),
        component=next((_COMPONENTS[word] for word in words if word in _COMPONENTS), None),
        law=law,
        scale=scale,
        size=size,
        exponent=_exponent(words, law),
    )


def _quantities(names: Mapping[int, Name]) -> list[Quantity]:
    """(V) is volts, but beside (H), or after a gain, it is the vertical polarisation."""
    has_horizontal = any("(h)" in name.text.lower() for name in names.values())
    quantities = []
    for place, name in names.items():
        text = name.text
        if has_horizontal or quantity_of(name).law == "power":
            text = re.sub(r"\([Vv]\)", "(vertical)", text)
        quantities.append(quantity_of(name._replace(text=text))._replace(name=name, place=place))
    return quantities


def _magnitudes(quantities: Sequence[Quantity]) -> list[PowerSum]:
    """Each column of magnitudes, and each real part with its imaginary part."""
    imaginary = {q.words: q for q in quantities if q.part == "imaginary" and q.scale != "dB"}
    found: list[PowerSum] = []
    for quantity in quantities:
        if quantity.part is None:
            found.append((quantity,))
        elif quantity.part == "real" and quantity.scale != "dB" and quantity.words in imaginary:
            parts = (quantity, imaginary[quantity.words])
            found.append(tuple(q._replace(part=None, scale="field", is_signed=True) for q in parts))
    return found


def _no_magnitude(quantity: Quantity) -> ValueError:
    reason = _NO_MAGNITUDE[str(quantity.part)]
    return ValueError(f"{quantity.name.text!r} cannot be the pattern: {reason}, or the gain")


def _refusal_of_part(part: Quantity, found: Sequence[PowerSum]) -> ValueError:
    """Point to the whole, where the file has the other part too."""
    if not any(len(terms) == 2 and terms[0].words == part.words for terms in found):
        return _no_magnitude(part)
    call = re.match(r"\w+\((.*)\)\s*(\[.*\])?$", part.name.text)
    whole = call[1] if call else " ".join(part.words)
    remedy = f"give column as {whole!r}, or leave it out" if whole else "leave column out"
    return ValueError(f"{part.name.text!r} is no magnitude; {remedy}")


def _named(quantities: Sequence[Quantity], wanted: Name) -> list[PowerSum]:
    """By the whole name, with or without its unit; by what two parts share; or by polarisation."""
    exact = [q for q in quantities if q.name.key == wanted.key]
    exact = [q for q in exact if wanted.unit in (None, q.name.unit)]
    if found := _magnitudes(exact):
        return found
    asked = quantity_of(wanted)
    found = _magnitudes(quantities)
    if exact or asked.part:
        raise _refusal_of_part(exact[0] if exact else asked, found)
    found = [terms for terms in found if asked.scale in (None, terms[0].scale)]
    if alike := [terms for terms in found if terms[0].words == asked.words]:
        return alike
    if asked.component and not asked.stem:
        return [terms for terms in found if terms[0].component == asked.component]
    return [terms for terms in found if asked.words == ("total",) and "total" in terms[0].words]


def _pairs(found: Sequence[PowerSum]) -> list[PowerSum]:
    def complete(first: Quantity, second: Quantity) -> bool:
        alike = (first.stem, first.scale) == (second.stem, second.scale)
        return alike and (first.component, second.component) in _ORTHOGONAL

    return [a + b for a in found for b in found if complete(a[0], b[0])]


def _are_proportional(quantities: Sequence[Quantity]) -> bool:
    """Gain, directivity and the field's square differ by a factor alone, in any unit."""
    distinct = len({(q.words, q.scale) for q in quantities}) == len(quantities)
    is_plain = (q.is_known and q.law and q.scale and "power" not in q.words for q in quantities)
    return distinct and all(is_plain)


def _evident(quantities: Sequence[Quantity], scale: str | None) -> list[PowerSum]:
    """The sums that need no ``column``. There is one, unless the file leaves a doubt."""
    found = _magnitudes(quantities)
    used = {term.place for terms in found for term in terms}
    lone_parts = [q for q in quantities if q.part in ("real", "imaginary") and q.place not in used]
    if len(found) == 1 and not lone_parts:
        return found
    levels = _magnitudes([q for q in quantities if q.name.key in _LEVELS])
    totals = [terms for terms in found if terms[0].is_total]
    kinds = [levels if len(levels) == 1 else [], totals, _pairs(found)]
    if scale:  # where a file has the pattern on several scales, the caller's picks among them
        kinds = [[t for t in kind if t[0].scale in (scale, None)] for kind in kinds] + kinds
    best = next(filter(None, kinds), [])
    if not best and lone_parts:
        raise _no_magnitude(lone_parts[0])
    if quantities and not found:
        raise _no_magnitude(quantities[0])
    return best[:1] if _are_proportional([terms[0] for terms in best]) else best


def power_sum_beside(names: Mapping[int, Name], total: int) -> PowerSum | None:
    """Two polarisations, in place of the column of a total that a program has left blank."""
    pairs = _pairs(_magnitudes([q for q in _quantities(names) if q.place != total]))
    return pairs[0] if len(pairs) == 1 else None


def power_sum_for(names: Mapping[int, Name], hints: PatternHints) -> PowerSum:
    """From the names of all columns that could hold the pattern, by their places."""
    if hints.column is None:
        power_sums = _evident(_quantities(names), hints.scale)
    else:
        power_sums = _named(_quantities(names), name_of(hints.column))
    if len(power_sums) == 1:
        return power_sums[0]
    texts = listed([repr(name.text) for name in names.values()])
    if hints.column is not None and not power_sums:
        raise ValueError(f"has no column {hints.column!r}; the pattern could be in {texts}")
    raise ValueError(f"has the columns {texts}; say which holds the pattern, as column")


def _scale(quantity: Quantity, is_complex: bool, given: str | None) -> str:
    """The one that the file states, or the caller's. They must not differ."""
    stated = quantity.scale
    linear = repr(quantity.law) if quantity.law else "'field' or 'power'"
    allowed = ("field", "power") if stated == "linear" else (stated or given,)
    if given and given not in allowed:
        remedy = f"give scale as {linear}" if stated == "linear" else "leave out scale"
        raise ValueError(
            f"{quantity.name.text!r} {_STATES[str(stated)]}, but scale is {given!r}; the unit "
            f"contradicts the scale, so {remedy}"
        )
    if scale := given or (quantity.law if stated == "linear" else stated):
        return scale
    if is_complex:
        return "field"
    decibels = "" if stated else ", or as 'dB' if they are decibels"
    raise ValueError(
        f"{quantity.name.text!r} has no unit; give scale as {linear} if its values are "
        f"linear{decibels}"
    )


def _require_no_sign(quantity: Quantity, values: Reals, scale: str, lines: Sequence[int]) -> None:
    """Decibels are suggested only where nothing in the file speaks against them."""
    rows = np.flatnonzero(values < 0)
    if not len(rows):
        return
    remedy = "export the magnitude"
    if quantity.scale is None:
        remedy = f"if these are decibels, give scale as 'dB'; if they are a real part, {remedy}"
    raise ValueError(
        f"line {lines[rows[0]]}: a {scale} of {values[rows[0]]:g} is negative; {remedy}"
    )


def in_unit_of(target: Quantity, own: Quantity, values: Complexes | Reals) -> Complexes | Reals:
    """HFSS picks V or mV for each column by itself."""
    ratio = own.size / target.size
    if ratio == 1:
        return values
    return values + 10 * np.log10(ratio) if own.scale == "dB" else values * ratio


def field_from(
    terms: PowerSum, columns: Sequence[Complexes | Reals], scale: str | None, lines: Sequence[int]
) -> Reals:
    """The root of the summed powers, up to a factor. ``columns`` has the values of each term."""
    first = terms[0]
    values = np.array([in_unit_of(first, *pair) for pair in zip(terms, columns, strict=True)])
    scale = _scale(first, bool(values.imag.any()), scale)
    for term, column in zip(terms, values, strict=True):
        if scale != "dB" and not column.imag.any() and not term.is_signed:
            _require_no_sign(term, column.real, scale, lines)
    fields = magnitudes(np.abs(values) if first.is_signed else values, scale) ** first.exponent
    return fields[0] if len(fields) == 1 else np.linalg.norm(fields, axis=0)
