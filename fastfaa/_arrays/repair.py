"""Repair of the aperture, travel and spacing limits."""

import functools
import math
import pickle
from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from .._checks import errors
from .._checks.conventions import LAYOUT_TOLERANCE, MAX_SWEEPS, SPACING_SLACK, TRAVEL_HALVINGS
from .._checks.types import Reals
from .._geometry.apertures import checked_aperture, shape_of
from .._geometry.region import Region
from .._geometry.repair import packed, repair
from ..kernels.arrays import repair as kernels
from ..kernels.runtime.extension import Packed, holds_gil
from ..reference import _arguments
from ..reference._batches import batch_in
from .batches import run_batch
from .in_numba import Body, Refusal, axes_of, by_types, form_of, reals

# The kernel's arguments after the aperture.
_CONVENTIONS = (LAYOUT_TOLERANCE, SPACING_SLACK, MAX_SWEEPS, TRAVEL_HALVINGS)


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
    if batch := batch_in("repair_positions", positions, anchors, min_spacing, max_travel):
        aperture = checked_aperture(aperture)
        pieces, box = packed(shape_of(aperture))
        time = (250 + 30 * len(pieces)) * batch.antennas
        run_batch(batch, kernels.repair_positions, time, pieces, *box, *_CONVENTIONS)
        return batch.map(functools.partial(repair_positions, aperture=aperture))
    points, centres, shape, spacing, travel = _arguments.repair(
        positions, anchors, aperture, min_spacing, max_travel
    )
    repaired = repair(points, centres, shape, spacing, travel)
    if repaired is None:
        raise errors.repair_failed(spacing, travel)
    return repaired


@functools.lru_cache(maxsize=16)
def _pack(region: Region) -> tuple[Any, ...]:
    """Its pieces and its box, and the bytes from which an error can have the region again."""
    stored = np.frombuffer(pickle.dumps(region), np.uint8).copy()
    return *packed(shape_of(checked_aperture(region))), stored


def _unpack(parts: tuple[Any, ...]) -> Region:
    return pickle.loads(parts[-1].tobytes())


_PARTS = (types.float64[:, ::1], types.UniTuple(types.float64, 4), types.uint8[::1])
# The type of a `Region` in compiled code.
REGION = Packed("fastfaa.Region", types.Tuple(_PARTS), _pack, _unpack)


@register_jitable
def _rectangle(width: float, height: float) -> Any:
    return np.empty((0, 8)), (0.0, 0.0, float(width), float(height))


def _from_sides(aperture: Any) -> Any:
    sides = reals(aperture)
    return _rectangle(sides[0], sides[1]) if len(sides) == 2 else _rectangle(math.nan, math.nan)


@by_types
def _pieces_and_box(aperture: Any) -> Body:
    """`packed`, of a side, a pair of sides or a `Region`. Any other list's box has no size."""
    if aperture == REGION:
        return lambda aperture: (aperture.parts[0], aperture.parts[1])
    axes = axes_of("aperture", aperture, is_real=True)
    if axes > 1:
        raise TypingError(f"aperture must be one length, a pair or a Region, got {aperture}")
    return _from_sides if axes else lambda aperture: _rectangle(aperture, aperture)


@form_of(repair_positions)
def _repair_positions_in_numba(
    positions: Any, anchors: Any, aperture: Any, min_spacing: Any, max_travel: Any
) -> Any:
    points, centres = reals(positions), reals(anchors)
    spacing, travel = float(min_spacing), float(max_travel)
    pieces, (left, bottom, width, height) = _pieces_and_box(aperture)
    shared = (pieces, left, bottom, width, height, *_CONVENTIONS)
    out = np.empty(points.shape)
    if not kernels.repair_positions(*shared, points, centres, spacing, travel, out):
        raise Refusal("repair_positions", holds_gil(), points, centres, aperture, spacing, travel)
    return out
