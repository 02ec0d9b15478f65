"""What a column's name fixes, as in HFSS's "dB(GainTotal) [] - Freq='2GHz' Phi='5deg'"."""

import math
import re
from typing import NamedTuple

from ...._checks import checks
from ..names import Name, name_of

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_QUOTED = re.compile(r"([\w$]+)\s*=\s*'([^']*)'")
# People write an angle with no quotes: "Gain (phi = 15°)".
_UNQUOTED = re.compile(
    rf"[(,]?\s*(?<![a-z])(theta|phi)\s*=\s*({_NUMBER}\s*(?:deg|rad|°)?)\s*\)?", re.IGNORECASE
)
_ANGLE = re.compile(rf"\s*({_NUMBER})\s*(deg|rad|°|)\s*", re.IGNORECASE)


class Variation(NamedTuple):
    """The parts of a column's name."""

    name: Name  # of the quantity alone
    angles: dict[str, float]  # "theta" or "phi", in degrees
    hertz: float | None
    others: str  # the model's own variables


def _degrees(text: str) -> float:
    match = _ANGLE.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is no angle")
    return math.degrees(float(match[1])) if match[2].lower() == "rad" else float(match[1])


def variation_of(name: Name) -> Variation:
    """A name that fixes nothing is kept as it is."""
    pattern = _QUOTED if _QUOTED.search(name.text) else _UNQUOTED
    values = {key.lower(): value for key, value in pattern.findall(name.text)}
    if not values:
        return Variation(name, {}, None, "")
    bare = name_of(pattern.sub("", name.text).strip(" -") or "value")
    frequency = values.pop("freq", None)
    with checks.naming(f"the column {name.text!r}"):
        angles = {key: _degrees(values.pop(key)) for key in ("theta", "phi") if key in values}
        hertz = None if frequency is None else checks.frequency(frequency)
    others = " ".join(f"{key}={value}" for key, value in values.items())
    if name.unit == "dB":  # from a row of units, or from the end of the name
        bare = bare._replace(unit="dB")
    return Variation(bare, angles, hertz, others)
