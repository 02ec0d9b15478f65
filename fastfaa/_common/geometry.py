"""Limits on where antennas can be."""

import math

import numpy as np

from .conventions import LAYOUT_TOLERANCE
from .types import Reals

# Up to this many antennas, a plain search takes less time than importing SciPy's geometry.
_FEW = 4096


def require_room(count: int, sides: tuple[float, float], spacing: float) -> None:
    """Raise ValueError if no layout of ``count`` antennas can keep the spacing (Oler's bound)."""
    if spacing <= LAYOUT_TOLERANCE:
        return
    width, height = (side / spacing for side in sides)
    most = math.floor(2 / math.sqrt(3) * width * height + width + height + 1 + 1e-6)
    if count > most:
        raise ValueError(
            f"{count} antennas do not fit in an aperture of {sides[0]:g} x {sides[1]:g} with "
            f"min_spacing={spacing:g}: no more than {most} can; lower n_antennas or min_spacing, "
            "or enlarge the aperture"
        )


def require_inside(name: str, positions: Reals, sides: tuple[float, float]) -> None:
    """Raise ValueError for an antenna outside the aperture."""
    outside = np.maximum(-positions, positions - sides).max(axis=1) > LAYOUT_TOLERANCE
    if outside.any():
        n = int(outside.argmax())
        raise ValueError(
            f"{name}[{n}] = ({positions[n, 0]:.9g}, {positions[n, 1]:.9g}) is outside the "
            f"aperture, which runs from (0, 0) to ({sides[0]:g}, {sides[1]:g})"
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
    points = positions[:, 0] + 1j * positions[:, 1]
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
