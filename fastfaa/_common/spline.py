"""The slopes of a cubic spline, without the time that SciPy's takes to import."""

import numpy as np

from .types import Complexes, Reals


def spline_slopes(steps: Reals, chords: Complexes) -> Complexes:
    """z′ at the knots, where z″ is continuous, and z‴ too at the second and the last but one."""
    h = steps
    first = steps[0] + steps[1]
    last = steps[-1] + steps[-2]
    below, above = [0.0, *h[1:].tolist(), last], [first, *h[:-1].tolist(), 0.0]
    middle = [h[1], *(2 * (h[:-1] + h[1:])).tolist(), h[-2]]
    right = [
        ((h[0] + 2 * first) * h[1] * chords[0] + h[0] ** 2 * chords[1]) / first,
        *(3 * (h[1:] * chords[:-1] + h[:-1] * chords[1:])).tolist(),
        ((h[-1] + 2 * last) * h[-2] * chords[-1] + h[-1] ** 2 * chords[-2]) / last,
    ]
    for k in range(1, len(right)):
        share = below[k] / middle[k - 1]
        middle[k] -= share * above[k - 1]
        right[k] -= share * right[k - 1]
    following = 0j
    for k in reversed(range(len(right))):
        right[k] = following = (right[k] - above[k] * following) / middle[k]
    return np.array(right)
