"""The field's magnitude from the values of a `PowerSum`'s columns, on their own scale."""

from collections.abc import Sequence

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._radiation.elements import magnitudes
from .columns import PowerSum
from .quantity import Quantity

_STATES = {
    "dB": "is in dB",
    "field": "is a linear field",
    "power": "is a linear power",
    "linear": "is linear",
}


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
