"""Levels inside the search are natural logarithms of power. Users give and get decibels."""

import math

from ..._checks import checks

# 1 dB as such a level.
DECIBEL = math.log(10) / 10
# The deepest level that can be asked for, in dB: below it the field's rounding shows.
MOST_DB = 120.0


def checked_depth(name: str, value: object) -> float:
    """Decibels under some other level."""
    depth = checks.real(name, value, high=MOST_DB)
    if depth < 0:
        raise ValueError(
            f"{name} must count downward, so write {-depth:g} for a level of {depth:g} dB"
        )
    return depth
