"""Sine and cosine as a polynomial that vectorises: the C library's do not."""

import math

import numpy as np

from .runtime.jit import inline

# Taylor coefficients in r², highest first, of sin(πr)/r and cos(πr). For |r| ≤ ½ the first term
# left out is below 3e-16.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(9, -1, -1)
)
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(10, -1, -1))


@inline
def phasor(turns: float) -> complex:
    """exp(j2π·turns), as the square of the half angle's. Whole turns drop out exactly."""
    r = turns - np.rint(turns)
    square = r * r
    sine, cosine = _SINE[0], _COSINE[0]
    for k in range(1, len(_SINE)):
        sine = sine * square + _SINE[k]
    for k in range(1, len(_COSINE)):
        cosine = cosine * square + _COSINE[k]
    sine *= r
    return complex(cosine * cosine - sine * sine, 2.0 * sine * cosine)
