"""The closest approach of two antennas that move along parabolas, and the roots that it needs.

A piece of a path is a quadratic Bézier curve, (1 − s)²·p₀ + 2s(1 − s)·p₁ + s²·p₂ for s from 0 to 1.
So is the step between two antennas, whose squared length is then a quartic in s.
"""

import math

from numba import int64

from .runtime.jit import Complexes, Indices, Reals, helper, kernel
from .runtime.simd import Pointer, at, stack

# The highest degree of a polynomial, and its coefficients.
DEGREE = 4
TERMS = DEGREE + 1
# Of the interval around a root, which leave it within 1e-12.
_HALVINGS = 40


@helper
def _derivative(coefficients: Pointer, degree: int, order: int, out: Pointer) -> None:
    """out ← the coefficients of that derivative, over order!."""
    binomial = 1.0
    for power in range(degree - order + 1):
        out[power] = binomial * coefficients[power + order]
        binomial *= (power + order + 1) / (power + 1)


@helper
def _value(coefficients: Pointer, degree: int, s: float) -> float:
    value = 0.0
    for power in range(degree, -1, -1):
        value = value * s + coefficients[power]
    return value


@helper
def _sign_changes(coefficients: Pointer, degree: int, out: Pointer) -> int:
    """out ← where a polynomial changes its sign in (0, 1), in order. Return how many there are.

    Between two such places of its derivative, it has one at most.
    """
    own = stack(0.0, TERMS)
    count = 0
    for own_degree in range(1, degree + 1):
        _derivative(coefficients, degree, degree - own_degree, own)
        found = 0
        first = 0.0
        for k in range(count + 1):
            last = out[k] if k < count else 1.0
            low, high = first, last
            is_negative = _value(own, own_degree, low) < 0.0
            if is_negative != (_value(own, own_degree, high) < 0.0):
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    is_before = is_negative == (_value(own, own_degree, middle) < 0.0)
                    low, high = (middle, high) if is_before else (low, middle)
                out[found] = low
                found += 1
            first = last
        count = found
    return count


@kernel
def sign_changes(coefficients: Reals, out: Reals) -> None:
    """out ← where each quartic changes its sign in (0, 1). The rest of its row stays as it is.

    Shapes:
        coefficients: (K, 5), from the constant up.
        out: (K, 4).

    Overwrites: out.
    """
    found = stack(0.0, DEGREE)
    for row in range(len(out)):
        for k in range(_sign_changes(at(coefficients, (row, 0)), int64(DEGREE), found)):
            out[row, k] = found[k]


@helper
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@kernel
def closest_approach(
    points: Complexes, room: Reals, pairs: Indices, radii: Reals, gaps: Reals, out: Complexes
) -> float:
    """½·Σ gap², over the pairs that come closer than their radius r and some ``room`` ρ beside it.

    For the step d(s) between the two, gap = min √(|d|² + 2r·(ρ̂ − ρ(s))) − √(r² + 2r·ρ̂), where ρ̂ is
    the piece's largest ρ. With no room, that is the closest approach less r.

    Shapes:
        points, out: (2·pieces + 1, N), as x + jy. Piece k has the rows 2k to 2k + 2.
        room: (2·pieces + 1,), likewise a Bézier curve.
        pairs: (K, 3), each a piece and two antennas.
        radii, gaps: (K,).

    Overwrites: gaps, with 0 for each that is positive. The gradient is added to out.
    """
    quartic = stack(0.0, TERMS)
    slope = stack(0.0, DEGREE)
    places = stack(0.0, TERMS)
    penalty = 0.0
    for pair in range(len(pairs)):
        row, m, n = 2 * pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        first = points[row, m] - points[row, n]
        step = 2.0 * (points[row + 1, m] - points[row + 1, n] - first)
        bend = points[row + 2, m] - points[row + 2, n] - first - step
        r = radii[pair]
        most = max(room[row], room[row + 1], room[row + 2])
        wanted = math.sqrt(r * (r + 2.0 * most))
        gaps[pair] = 0.0

        # The curve strays from its chord by a quarter of its bend.
        chord = step + bend
        nearest = (
            first + min(max(-_dot(first, chord) / (_dot(chord, chord) + 1e-300), 0), 1) * chord
        )
        if math.sqrt(_dot(nearest, nearest)) - math.sqrt(_dot(bend, bend)) / 4 >= wanted:
            continue

        quartic[0] = _dot(first, first) + 2.0 * r * (most - room[row])
        quartic[1] = 2.0 * _dot(first, step) - 4.0 * r * (room[row + 1] - room[row])
        quartic[2] = 2.0 * _dot(first, bend) + _dot(step, step)
        quartic[2] -= 2.0 * r * (room[row] - 2.0 * room[row + 1] + room[row + 2])
        quartic[3] = 2.0 * _dot(step, bend)
        quartic[4] = _dot(bend, bend)
        _derivative(quartic, int64(DEGREE), int64(1), slope)
        count = _sign_changes(slope, int64(DEGREE - 1), places)
        places[count] = 1.0
        s, least = 0.0, quartic[0]
        for k in range(count + 1):
            value = _value(quartic, int64(DEGREE), places[k])
            s, least = (places[k], value) if value < least else (s, least)

        reached = math.sqrt(max(least, 1e-300))
        if reached < wanted:
            gaps[pair] = gap = reached - wanted
            penalty += gap * gap / 2
            push = (gap / max(reached, 1e-12)) * (first + s * (step + s * bend))
            for k in range(3):
                weight = (
                    (1.0 - s) * (1.0 - s) if k == 0 else 2.0 * s * (1.0 - s) if k == 1 else s * s
                )
                out[row + k, m] += weight * push
                out[row + k, n] -= weight * push
    return penalty
