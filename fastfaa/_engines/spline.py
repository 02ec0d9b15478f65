"""A cubic spline of impedance against distance, laid out for `kernels.impedance`."""

import numpy as np

from .._common.coupling_table import CouplingTable
from .._common.spline import spline_slopes
from .._common.types import Complexes, Reals
from .impedance import Law, dipoles

# Buckets for each piece: a look-up then rarely has to step on more than once.
_BUCKETS = 2


def spline_law(distance: Reals, impedance: Complexes, own: complex) -> Law:
    """The law through four or more rising distances. Its end pieces go on beyond them."""
    steps = np.diff(distance)
    chords = np.diff(impedance) / steps
    slopes = spline_slopes(steps, chords)
    cubic = (slopes[:-1] + slopes[1:] - 2 * chords) / steps**2
    square = (chords - slopes[:-1]) / steps - cubic * steps
    bounds = distance[:-1] + 0j
    bounds.imag = [*distance[1:-1], np.inf]
    values = np.column_stack([bounds, impedance[:-1], slopes[:-1], square, cubic])
    derivative = np.column_stack([bounds, slopes[:-1], 2 * square, 3 * cubic, 0 * cubic])
    count = _BUCKETS * len(steps)
    starts = np.arange(count) * (distance[-1] / count)
    pieces = np.searchsorted(distance[1:-1], starts, "left")
    guide = np.array([count / distance[-1], count - 1, *pieces])
    return Law(values, derivative, guide, own, (float(distance[0]), float(distance[-1])))


def law_for(coupling: object) -> Law:
    """z(d) of a table or of "dipole". For anything else it is 0 between the antennas."""
    if isinstance(coupling, CouplingTable):
        return spline_law(coupling.distance, coupling.impedance, coupling.self_impedance)
    if coupling == "dipole":
        return dipoles()
    uncoupled = spline_law(np.arange(4.0), np.zeros(4, complex), dipoles().own)
    return uncoupled._replace(span=(0.0, np.inf))
