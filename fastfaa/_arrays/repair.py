"""Repair of the aperture, travel and spacing limits."""

from functools import partial

from numpy.typing import ArrayLike

from .._checks import errors
from .._checks.types import Reals
from .._geometry.apertures import checked_aperture, shape_of
from .._geometry.region import Region
from .._geometry.repair import repair
from ..reference import _arguments, _batch_arguments
from . import batches
from .in_numba import callable_from_numba, forms


@callable_from_numba(forms.repair_positions)
def repair_positions(
    positions: ArrayLike,
    anchors: ArrayLike,
    *,
    aperture: float | tuple[float, float] | Region,
    min_spacing: ArrayLike,
    max_travel: ArrayLike,
) -> Reals:
    """A layout near ``positions`` that keeps all three limits, or a ValueError if none is found.

    The aperture is [0, Lx] × [0, Ly], or a `Region`. Each sweep moves each antenna to its nearest
    point in it, pulls it to within ``max_travel`` (D) of its anchor, and pushes apart the pairs
    closer than ``min_spacing`` (d_min). Leading axes are a batch, in the one aperture.
    """
    if batch := _batch_arguments.repair_positions(positions, anchors, min_spacing, max_travel):
        aperture = checked_aperture(aperture)
        one_item = partial(repair_positions, aperture=aperture)
        return batches.repair_positions(batch, shape_of(aperture), one_item)
    points, centres, shape, spacing, travel = _arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(points, centres, shape, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired
