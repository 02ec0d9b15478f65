"""Repair of the aperture, travel and spacing limits."""

from numpy.typing import ArrayLike

from .._common import arguments, errors
from .._common.regions.region import Region
from .._common.types import Reals
from .._engines.repair import repair


def repair_positions(
    positions: ArrayLike,
    anchors: ArrayLike,
    *,
    aperture: float | tuple[float, float] | Region,
    min_spacing: float,
    max_travel: float,
) -> Reals:
    """A layout near ``positions`` that keeps all three limits, or a ValueError if none is found.

    The aperture is [0, Lx] × [0, Ly], or a `Region`. Each sweep moves each antenna to its nearest
    point in it, pulls it to within ``max_travel`` (D) of its anchor, and pushes apart the pairs
    closer than ``min_spacing`` (d_min).
    """
    points, centres, shape, spacing, travel = arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(points, centres, shape, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired
