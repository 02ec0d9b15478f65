"""Limits on where antennas can be."""

import math

import numpy as np

from .conventions import LAYOUT_TOLERANCE
from .types import Reals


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


def farthest_pair(positions: Reals) -> float:
    """The largest distance between two antennas."""
    points = positions[:, 0] + 1j * positions[:, 1]
    return max(float(np.abs(points[k:] - points[k]).max()) for k in range(len(points)))


def closest_pair(positions: Reals) -> tuple[float, int, int]:
    """The least distance between two antennas, and their indices; infinite for one antenna."""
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
