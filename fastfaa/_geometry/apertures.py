"""Limits on where antennas can be."""

import math

import numpy as np

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes, Reals
from .outline import Outline
from .region import Region, outline_of
from .shapes import box

# The sides of a rectangle from the origin, or the edge of a region.
Aperture = tuple[float, float] | Outline
# Up to this many antennas, a plain search takes less time than importing SciPy's geometry.
_FEW = 4096


def as_complex(positions: Reals) -> Complexes:
    """x + jy of each row (x, y), as an `Outline` takes them."""
    return positions[:, 0] + 1j * positions[:, 1]


def as_pairs(points: Complexes) -> Reals:
    """The rows (x, y) of each x + jy."""
    return np.column_stack([points.real, points.imag])


def checked_aperture(value: object) -> float | tuple[float, float] | Region:
    """`Problem.aperture` as it is kept."""
    if not isinstance(value, Region):
        width, height = checks.sides(value)
        return width if width == height else (width, height)
    if not all(map(math.isfinite, value.bounds)):
        raise ValueError(
            f"aperture {checks.show(value)} has no end; intersect it with a Region.box or a "
            "Region.disk, or write Region.box(x_min, x_max, 0, 0) for a line"
        )
    return value


def shape_of(aperture: float | tuple[float, float] | Region) -> Aperture:
    """Of what `checked_aperture` gives."""
    if isinstance(aperture, Region):
        return outline_of(aperture)
    return aperture if isinstance(aperture, tuple) else (aperture, aperture)


def bounds_of(aperture: Aperture) -> tuple[float, float, float, float]:
    """x_min, x_max, y_min and y_max."""
    if isinstance(aperture, Outline):
        return aperture.bounds
    return 0.0, aperture[0], 0.0, aperture[1]


def outline_around(aperture: Aperture) -> Outline:
    """Its edge, for a rectangle too."""
    return aperture if isinstance(aperture, Outline) else box(*bounds_of(aperture))


def described(aperture: Aperture) -> str:
    """For a message."""
    if not isinstance(aperture, Outline):
        return f"an aperture of {aperture[0]:g} x {aperture[1]:g}"
    if any(piece.side for piece in aperture.pieces):
        return f"an aperture of {aperture.area:.4g} square wavelengths"
    return f"an aperture with no width and a length of {aperture.perimeter / 2:.6g}"


def distances_outside(positions: Reals, aperture: Aperture) -> Reals:
    """How far each antenna is outside the aperture; for a rectangle, along the worse axis."""
    if isinstance(aperture, Outline):
        return aperture.distance(as_complex(positions))
    return np.maximum(-positions, positions - aperture).max(axis=1, initial=0)


def require_inside(name: str, positions: Reals, aperture: Aperture) -> None:
    """Raise ValueError for an antenna outside the aperture."""
    distances = distances_outside(positions, aperture)
    outside = distances > LAYOUT_TOLERANCE
    if not outside.any():
        return
    n = int(outside.argmax())
    if isinstance(aperture, Outline):
        x, y = as_pairs(aperture.nearest(as_complex(positions[[n]])))[0]
        where = f"whose nearest point is ({x:.9g}, {y:.9g}), {distances[n]:.3g} away"
    else:
        where = f"which runs from (0, 0) to ({aperture[0]:g}, {aperture[1]:g})"
    raise ValueError(
        f"{name}[{n}] = ({positions[n, 0]:.9g}, {positions[n, 1]:.9g}) is outside the "
        f"aperture, {where}"
    )


def _outermost(positions: Reals) -> Reals:
    """The corners of the layout's convex hull."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return positions[ConvexHull(positions).vertices]
    except QhullError:  # they lie on a line
        return positions[[*positions.argmin(axis=0), *positions.argmax(axis=0)]]


def _closest_by_tree(positions: Reals) -> tuple[float, int, int]:
    from scipy.spatial import KDTree

    order = np.lexsort(positions.T)
    same = np.flatnonzero((positions[order[1:]] == positions[order[:-1]]).all(axis=1))
    if len(same):  # a tree cannot part such antennas, and would compare every two of them
        return 0.0, int(order[same[0]]), int(order[same[0] + 1])
    distances, nearest = KDTree(positions, balanced_tree=False).query(positions, k=2)
    first = int(distances[:, 1].argmin())
    m, n = sorted(nearest[first].tolist())
    return float(distances[first, 1]), m, n


def farthest_pair(positions: Reals) -> float:
    """The largest distance between two antennas."""
    if len(positions) > _FEW:
        positions = _outermost(positions)
    points = as_complex(positions)
    return max(float(np.abs(points[k:] - points[k]).max()) for k in range(len(points)))


def closest_pair(positions: Reals) -> tuple[float, int, int]:
    """The least distance between two antennas, and their indices; infinite for one antenna."""
    if len(positions) > _FEW:
        return _closest_by_tree(positions)
    axis = int(np.ptp(positions, axis=0).argmax())
    order = np.argsort(positions[:, axis], kind="stable")
    ordered = positions[order]
    best = (math.inf, 0, 0)
    for lag in range(1, len(positions)):
        steps = ordered[lag:] - ordered[:-lag]
        if steps[:, axis].min() >= best[0]:
            break
        distances = np.hypot(*steps.T)
        k = int(distances.argmin())
        m, n = sorted((int(order[k]), int(order[k + lag])))
        best = min(best, (float(distances[k]), m, n))
    return best
