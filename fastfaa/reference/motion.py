"""The twins of `kernels.motion`, on NumPy's polynomials."""

import numpy as np
from numpy.polynomial import Polynomial

from .._checks.types import Complexes, Indices, Reals

_S = Polynomial([0, 1])
_BERNSTEIN = [(1 - _S) ** 2, 2 * _S * (1 - _S), _S**2]


def _curve(controls: Reals) -> Polynomial:
    return sum((c * weight for c, weight in zip(controls, _BERNSTEIN, strict=True)), 0 * _S)


def closest_approach(
    points: Complexes, room: Reals, pairs: Indices, radii: Reals
) -> tuple[float, Reals, Complexes]:
    """The penalty, the gaps and the gradient."""
    gaps = np.zeros(len(pairs))
    gradient = np.zeros_like(points)
    for k, ((piece, m, n), r) in enumerate(zip(pairs, radii, strict=True)):
        rows = slice(2 * piece, 2 * piece + 3)
        steps = points[rows, m] - points[rows, n]
        most = room[rows].max()
        squared = _curve(steps.real) ** 2 + _curve(steps.imag) ** 2
        squared += 2 * r * _curve(most - room[rows])
        places = np.append(squared.deriv().trim(1e-14).roots().real.clip(0, 1), [0, 1])
        s = places[squared(places).argmin()]
        reached = np.sqrt(squared(s))
        gaps[k] = min(reached - np.sqrt(r**2 + 2 * r * most), 0)
        weights = np.array([weight(s) for weight in _BERNSTEIN])
        push = gaps[k] / reached * (weights @ steps) * weights
        gradient[rows, m] += push
        gradient[rows, n] -= push
    return float(gaps @ gaps) / 2, gaps, gradient
