"""Where ``centre = true`` puts a start layout in an aperture that is a region."""

import numpy as np

from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes, Reals
from .._geometry.apertures import as_complex, as_pairs, distances_outside
from .._geometry.outline import Outline

# A point this near a circle, in wavelengths, is on it. A layout is held to a far wider tolerance.
_ON_THE_RIM = 1e-10


def _circle_through(rim: tuple[complex, ...]) -> tuple[complex, float]:
    """The smallest one through up to three points. Through none, it holds no point."""
    if not rim:
        return 0j, -np.inf
    if len(rim) < 3:
        return (rim[0] + rim[-1]) / 2, abs(rim[0] - rim[-1]) / 2
    a, b = rim[1] - rim[0], rim[2] - rim[0]
    offset = (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * (a.conjugate() * b).imag)
    return rim[0] + offset, abs(offset)


def _enclosing_circle(points: Complexes, rim: tuple[complex, ...] = ()) -> tuple[complex, float]:
    """Welzl's algorithm: a point outside the circle of those before it is on the next circle."""
    centre, radius = _circle_through(rim)
    done = 0
    while len(rim) < 3:
        outside = np.flatnonzero(np.abs(points[done:] - centre) > radius + _ON_THE_RIM)
        if not outside.size:
            break
        first = done + int(outside[0])
        centre, radius = _enclosing_circle(points[:first], (*rim, points[first]))
        done = first + 1
    return centre, radius


def recentred(positions: Reals, outline: Outline) -> Reals:
    """A layout that is centred by its box; or by its smallest circle, if only that makes it fit.

    The box around a round layout is seldom concentric with it.
    """
    points = as_complex(positions)
    middle = complex(*(positions.min(axis=0) + positions.max(axis=0))) / 2
    # In a random order, the work is linear in the number of points.
    centre, _ = _enclosing_circle(np.random.default_rng(0).permutation(points - middle))
    for layout in (positions, as_pairs(points - centre)):
        if distances_outside(layout, outline).max() <= LAYOUT_TOLERANCE:
            return layout
    return positions
