"""Which columns make up the field, a total or two orthogonal components; and its magnitude."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._radiation.elements import magnitudes
from ..names import Name, listed, matching, name_of
from .pattern import PatternHints
from .quantity import ORTHOGONAL, Quantity, quantity_of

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


class Term(NamedTuple):
    """One column of a sum of powers."""

    place: int
    quantity: Quantity
    is_signed: bool = False  # as a real or an imaginary part is


# The terms whose powers add up to that of the field.
PowerSum = tuple[Term, ...]


def _terms(names: Sequence[Name]) -> list[Term]:
    """(V) is volts, but beside (H), or after a gain, it is the vertical polarisation."""
    has_horizontal = any("(h)" in name.text.lower() for name in names)
    terms = []
    for place, name in enumerate(names):
        quantity = quantity_of(name)
        if has_horizontal or quantity.law == "power":
            spelled = re.sub(r"\([Vv]\)", "(vertical)", name.text)
            quantity = quantity_of(name._replace(text=spelled))._replace(text=name.text)
        terms.append(Term(place, quantity))
    return terms


def _magnitudes(terms: Sequence[Term]) -> list[PowerSum]:
    """Each column of magnitudes, and each real part with its imaginary part."""
    linear = [term for term in terms if term.quantity.scale != "dB"]
    imaginary = {t.quantity.words: t for t in linear if t.quantity.part == "imaginary"}
    found: list[PowerSum] = []
    for term in terms:
        if term.quantity.part is None:
            found.append((term,))
        elif term.quantity.part == "real" and term in linear and term.quantity.words in imaginary:
            parts = (term, imaginary[term.quantity.words])
            found.append(
                tuple(Term(k, q._replace(part=None, scale="field"), True) for k, q, _ in parts)
            )
    return found


def _no_magnitude(quantity: Quantity) -> ValueError:
    return ValueError(
        f"{quantity.text!r} cannot be the pattern: {_NO_MAGNITUDE[str(quantity.part)]}, or the gain"
    )


def _refusal_of_part(part: Quantity, terms: Sequence[Term]) -> ValueError:
    """Point to the whole, where the file has the other part too."""
    if not any(len(r) == 2 and r[0].quantity.words == part.words for r in _magnitudes(terms)):
        return _no_magnitude(part)
    call = re.match(r"\w+\((.*)\)\s*(\[.*\])?$", part.text)
    whole = call[1] if call else " ".join(part.words)
    remedy = f"give column as {whole!r}, or leave it out" if whole else "leave column out"
    return ValueError(f"{part.text!r} is no magnitude; {remedy}")


def _named(names: Sequence[Name], terms: Sequence[Term], column: str) -> list[PowerSum]:
    """By the whole name, with or without its unit; by what two parts share; or by polarisation."""
    wanted = name_of(column)
    asked = quantity_of(wanted)
    places = [k for k in matching(names, [wanted.key]) if wanted.unit in (None, names[k].unit)]
    exact = [terms[k] for k in places]
    for quantity in (*(term.quantity for term in exact), asked):
        if quantity.part and not _magnitudes(exact):
            raise _refusal_of_part(quantity, terms)
    if exact:
        return _magnitudes(exact)
    found = [r for r in _magnitudes(terms) if asked.scale in (None, r[0].quantity.scale)]
    if alike := [power_sum for power_sum in found if power_sum[0].quantity.words == asked.words]:
        return alike
    if asked.component and not asked.stem:
        return [
            power_sum for power_sum in found if power_sum[0].quantity.component == asked.component
        ]
    return [r for r in found if asked.words == ("total",) and "total" in r[0].quantity.words]


def _pairs(found: Sequence[PowerSum]) -> list[PowerSum]:
    def complete(first: Quantity, second: Quantity) -> bool:
        alike = (first.stem, first.scale) == (second.stem, second.scale)
        return alike and (first.component, second.component) in ORTHOGONAL

    return [a + b for a in found for b in found if complete(a[0].quantity, b[0].quantity)]


def _are_proportional(power_sums: Sequence[PowerSum]) -> bool:
    """Gain, directivity and the field's square differ by a factor alone, in any unit."""
    quantities = [power_sum[0].quantity for power_sum in power_sums]
    distinct = len({(q.words, q.scale) for q in quantities}) == len(quantities)
    is_plain = (q.is_known and q.law and q.scale and "power" not in q.words for q in quantities)
    return distinct and all(is_plain)


def _lone_parts(terms: Sequence[Term], found: Sequence[PowerSum]) -> list[Quantity]:
    """The real and imaginary parts that lack their other half."""
    used = {term.place for power_sum in found for term in power_sum}
    unused = [term.quantity for term in terms if term.place not in used]
    return [quantity for quantity in unused if quantity.part in ("real", "imaginary")]


def _on_scale(power_sums: Sequence[PowerSum], scale: str | None) -> list[PowerSum]:
    return [
        power_sum
        for power_sum in power_sums
        if scale and power_sum[0].quantity.scale in (scale, None)
    ]


def _evident(names: Sequence[Name], terms: Sequence[Term], scale: str | None) -> list[PowerSum]:
    """The sums that need no ``column``. There is one, unless the file leaves a doubt."""
    found = _magnitudes(terms)
    lone_parts = _lone_parts(terms, found)
    if len(found) == 1 and not lone_parts:
        return found
    levels = _magnitudes([terms[k] for k in matching(names, _LEVELS)])
    totals = [power_sum for power_sum in found if power_sum[0].quantity.is_total]
    kinds = [levels if len(levels) == 1 else [], totals, _pairs(found)]
    # Where a file has the pattern on several scales, the caller's scale picks among them.
    best = next(filter(None, [*(_on_scale(kind, scale) for kind in kinds), *kinds]), [])
    if not best and lone_parts:
        raise _no_magnitude(lone_parts[0])
    if terms and not found:
        raise _no_magnitude(terms[0].quantity)
    return best[:1] if _are_proportional(best) else best


def power_sum_beside(names: Sequence[Name], constant: PowerSum) -> PowerSum | None:
    """Two polarisations, in place of a total that a program has left blank."""
    places = {term.place for term in constant}
    pairs = _pairs(_magnitudes([term for term in _terms(names) if term.place not in places]))
    return pairs[0] if len(pairs) == 1 else None


def power_sum_for(names: Sequence[Name], hints: PatternHints) -> PowerSum:
    """From the names of all columns that could hold the pattern, which the terms' places count."""
    terms = _terms(names)
    if hints.column is None:
        power_sums = _evident(names, terms, hints.scale)
    else:
        power_sums = _named(names, terms, hints.column)
    if len(power_sums) == 1:
        return power_sums[0]
    texts = listed([repr(name.text) for name in names])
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
            f"{quantity.text!r} {_STATES[str(stated)]}, but scale is {given!r}; the unit "
            f"contradicts the scale, so {remedy}"
        )
    if scale := given or (quantity.law if stated == "linear" else stated):
        return scale
    if is_complex:
        return "field"
    decibels = "" if stated else ", or as 'dB' if they are decibels"
    raise ValueError(
        f"{quantity.text!r} has no unit; give scale as {linear} if its values are linear{decibels}"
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
    power_sum: PowerSum,
    columns: Sequence[Complexes | Reals],
    scale: str | None,
    lines: Sequence[int],
) -> Reals:
    """The root of the summed powers, up to a factor. ``columns`` has the values of each term."""
    first = power_sum[0].quantity
    values = np.array(
        [in_unit_of(first, t.quantity, c) for t, c in zip(power_sum, columns, strict=True)]
    )
    scale = _scale(first, bool(values.imag.any()), scale)
    for term, column in zip(power_sum, values, strict=True):
        if scale != "dB" and not column.imag.any() and not term.is_signed:
            _require_no_sign(term.quantity, column.real, scale, lines)
    terms = (
        magnitudes(np.abs(values) if power_sum[0].is_signed else values, scale) ** first.exponent
    )
    return terms[0] if len(terms) == 1 else np.linalg.norm(terms, axis=0)
