"""Sine and cosine as a polynomial that vectorises: the C library's do not."""

import math

import numpy as np

from .runtime.jit import inline
from .runtime.simd import add, fma, mul, rint, splat, sub
from .runtime.vector_ir import Vector

# Numbers that `cosines_and_sines` takes at once.
LANES = 8

# Taylor coefficients in r², highest first, of sin(πr)/r and cos(πr). For |r| ≤ ½ the first term
# left out is below 3e-16.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(9, -1, -1)
)
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(10, -1, -1))


def _economised(terms: tuple[float, ...]) -> tuple[float, ...]:
    """One term fewer: less the multiple of Chebyshev's T(2r) that has the same highest one."""
    degree = len(terms) - 1
    chebyshev = [
        (-16) ** k * math.comb(degree + k, 2 * k) / (degree + k) for k in range(degree, -1, -1)
    ]
    share = terms[0] / chebyshev[0]
    return tuple(term - share * own for term, own in zip(terms, chebyshev, strict=True))[1:]


# Two terms fewer each, which changes neither by more than 3e-16.
_SHORT_SINE = _economised(_economised(_SINE))
_SHORT_COSINE = _economised(_economised(_COSINE))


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
def cosines_and_sines(turns: Vector) -> tuple[Vector, Vector]:
    """The parts of `phasor` for LANES numbers, in loops that LLVM does not vectorise well."""
    r = sub(turns, rint(turns))
    square = mul(r, r)
    sine = splat(_SHORT_SINE[0], LANES)
    cosine = fma(_SHORT_COSINE[0], square, splat(_SHORT_COSINE[1], LANES))
    for k in range(1, len(_SHORT_SINE)):  # in turns, so that neither waits on its own result
        sine = fma(sine, square, splat(_SHORT_SINE[k], LANES))
        cosine = fma(cosine, square, splat(_SHORT_COSINE[k + 1], LANES))
    sine = mul(sine, r)
    return sub(mul(cosine, cosine), mul(sine, sine)), mul(add(sine, sine), cosine)
