"""Sine and cosine as a polynomial that vectorises: the C library's do not."""

import math

import numpy as np

from .runtime.jit import inline
from .runtime.simd import add, fma, join, mul, rint, splat, sub
from .runtime.vector_ir import Vector

# Numbers that `phasors` takes at once.
LANES = 8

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


@inline
def phasors(turns: Vector) -> Vector:
    """`phasor` of LANES numbers, for loops that are too short for LLVM to vectorise."""
    r = sub(turns, rint(turns))
    square = mul(r, r)
    sine, cosine = splat(_SINE[0], LANES), splat(_COSINE[0], LANES)
    for k in range(1, len(_SINE)):
        sine = fma(sine, square, splat(_SINE[k], LANES))
    for k in range(1, len(_COSINE)):
        cosine = fma(cosine, square, splat(_COSINE[k], LANES))
    sine = mul(sine, r)
    return join(sub(mul(cosine, cosine), mul(sine, sine)), mul(add(sine, sine), cosine))
