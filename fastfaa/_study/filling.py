"""The filling: the antennas, over those that a half-wave grid would put in their aperture."""

import math

from .._checks import checks

# Digits of a side, in wavelengths: a filling of 1 then gives the very aperture that `side` does.
_DIGITS = 9


def aperture_for(
    n_antennas: int, filling: float, shape: tuple[float, float]
) -> tuple[float, float]:
    """(Lx, Ly) in the proportions of ``shape``, with (2Lx + 1)(2Ly + 1) = N_a / filling.

    A line stays a line, and a point becomes a square.
    """
    count = checks.integer("n_antennas", n_antennas, 1)
    if filling > count:
        raise ValueError(
            f"filling={filling:g} is more than n_antennas={count}, which no aperture can give"
        )
    longer = max(shape)
    width, height = (side / longer for side in shape) if longer else (1.0, 1.0)
    extra = count / filling - 1
    # The positive root of 4·width·height·L² + 2(width + height)·L = extra.
    both = width + height
    length = extra / (both + math.sqrt(both**2 + 4 * width * height * extra))
    return round(width * length, _DIGITS), round(height * length, _DIGITS)
