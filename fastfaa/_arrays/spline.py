"""A cubic spline of impedance against distance, laid out for `kernels.impedance`."""

import numpy as np

from .._types import Complexes, Reals
from .impedance import Law

# Buckets for each piece: a look-up then rarely has to step on more than once.
_BUCKETS = 2


def _slopes(steps: Reals, chords: Complexes) -> Complexes:
    """z′ at the knots, where z″ is continuous, and z‴ too at the second and the last but one."""
    h, first, last = steps, steps[0] + steps[1], steps[-1] + steps[-2]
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


def spline_law(distance: Reals, impedance: Complexes, own: complex) -> Law:
    """The law through four or more rising distances. Its end pieces go on beyond them."""
    steps = np.diff(distance)
    chords = np.diff(impedance) / steps
    slopes = _slopes(steps, chords)
    cubic = (slopes[:-1] + slopes[1:] - 2 * chords) / steps**2
    square = (chords - slopes[:-1]) / steps - cubic * steps
    bounds = distance[:-1] + 0j
    bounds.imag = [*distance[1:-1], np.inf]
    values = np.column_stack([bounds, impedance[:-1], slopes[:-1], square, cubic])
    derivative = np.column_stack([bounds, slopes[:-1], 2 * square, 3 * cubic, 0 * cubic])
    count = _BUCKETS * len(steps)
    starts = np.arange(count) * (distance[-1] / count)
    pieces = np.searchsorted(distance[1:-1], starts, "left")
    return Law(values, derivative, np.array([count / distance[-1], count - 1, *pieces]), own)
