"""An aperture in compiled code: a side, a pair of sides, or a `Region`."""

import functools
import math
import pickle
from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import overload, register_jitable

from ..._geometry.apertures import checked_aperture, shape_of
from ..._geometry.region import Region
from ..._geometry.repair import packed
from ...kernels.runtime.extension import Packed, tell_the_compiler
from .arrays import Body, axes_of, reals


@functools.lru_cache(maxsize=16)
def _pack(region: Region) -> tuple[Any, ...]:
    """Its pieces and its box, and the bytes from which an error can have the region again."""
    stored = np.frombuffer(pickle.dumps(region), np.uint8).copy()
    return *packed(shape_of(checked_aperture(region))), stored


def _unpack(parts: tuple[Any, ...]) -> Region:
    return pickle.loads(parts[-1].tobytes())


_PARTS = (types.float64[:, ::1], types.UniTuple(types.float64, 4), types.uint8[::1])
REGION = Packed("fastfaa.Region", types.Tuple(_PARTS), _pack, _unpack)


def pieces_and_box(aperture: Any) -> Any:
    """`packed`, in compiled code. The box of anything but one or two sides has no size."""


@register_jitable
def _rectangle(width: float, height: float) -> Any:
    return np.empty((0, 8)), (0.0, 0.0, float(width), float(height))


def _from_sides(aperture: Any) -> Any:
    sides = reals(aperture)
    return _rectangle(sides[0], sides[1]) if len(sides) == 2 else _rectangle(math.nan, math.nan)


@overload(pieces_and_box, strict=False)
def _pieces_and_box(aperture: Any) -> Body:
    if aperture == REGION:
        return lambda aperture: (aperture.parts[0], aperture.parts[1])
    axes = axes_of("aperture", aperture, is_real=True)
    if axes > 1:
        raise TypingError(f"aperture must be one length, a pair or a Region, got {aperture}")
    return _from_sides if axes else lambda aperture: _rectangle(aperture, aperture)


tell_the_compiler()
