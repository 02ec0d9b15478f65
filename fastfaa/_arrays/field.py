"""The far field: from a table where that is cheaper than the sum over antennas and directions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .._threads import spread
from .._types import Complexes, Reals
from ..kernels import table as kernels
from . import stencil
from .grid import GridWaves, node_count
from .response import wave_sum

# Nanoseconds, against one for a term of the direct sum (measured): to set up, for an antenna, for a
# stored number, for a term of the sums between the mesh and the grid, and for a look-up.
_SET_UP, _ANTENNA, _ENTRY, _TERM, _LOOK_UP = 3e5, 400, 5, 0.08, 25
# The table may have this many entries (64 MB), or else twice as many as there are directions.
_SMALL_TABLE = 4_000_000
# A layout counts as at least this wide, in wavelengths, which keeps the table's step finite.
_LEAST_EXTENT = 1e-3


def far_field(
    positions: ArrayLike,
    currents: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
) -> Complexes:
    """The field y = B·i in the directions' shape, without storing B. See `response_matrix`."""
    points = checks.points("positions", positions)
    i = checks.complexes("currents", currents, (len(points),))
    us, vs, f, shape = arguments.directions(u, v, factor)
    points = checks.sign(phase_sign) * points.T.copy()
    field = _tabulated(points, i, us, vs) if len(i) * len(us) > _SET_UP else None
    if field is None:
        field = wave_sum(points[0], points[1], i, us, vs)
    if f is not None:
        field *= f
    return field.reshape(shape)[()]


def _box(low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """A centre, and an extent that reaches both ends from it however the centre was rounded."""
    centre = (low + high) / 2
    return centre, np.maximum(2 * np.maximum(high - centre, centre - low), _LEAST_EXTENT)


def _table_pays(count: int, directions: int, nodes: list[int], samples: list[int]) -> bool:
    """Whether a table of this many samples an axis beats the direct sum, in a modest memory."""
    waves = (nodes[0] * samples[0] + nodes[1] * samples[1]) / 4
    if max(math.prod(samples), 2 * waves) > max(_SMALL_TABLE, 2 * directions):
        return False
    terms = (nodes[0] + samples[1]) * nodes[1] * samples[0]
    time = _SET_UP + _ANTENNA * count + _ENTRY * (waves + math.prod(samples)) + _TERM * terms
    return time + _LOOK_UP * directions < count * directions


def _tabulated(points: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes | None:
    """The field from a table around the directions, or None where that would cost more."""
    centre, extent = _box(points.min(axis=1), points.max(axis=1))
    middle, span = _box(np.array([u.min(), v.min()]), np.array([u.max(), v.max()]))
    scale = stencil.OVERSAMPLING * extent / 2
    samples = [int(steps) + kernels.WIDTH + 1 for steps in span * scale]
    bands = (np.array(samples, float) - 1) / 2 / scale
    if not _table_pays(len(currents), len(u), list(map(node_count, extent, bands)), samples):
        return None
    x, y = offsets = points - centre[:, None]
    driven = currents * np.exp(2j * np.pi * (middle[0] * x + middle[1] * y))
    driven /= stencil.spectrum(x / scale[0]) * stencil.spectrum(y / scale[1])
    across, along = (np.linspace(-band, band, n) for band, n in zip(bands, samples, strict=True))
    waves = GridWaves(across, along, np.zeros(2), extent, len(currents))
    waves.locate(offsets)
    frame = np.column_stack([middle, scale, (np.array(samples) + 1 - kernels.WIDTH) / 2, centre])
    out = np.empty(len(u), complex)
    args = (waves.field(driven), stencil.weights(), frame, u, v, out)
    spread(kernels.field, kernels.field_parallel, _LOOK_UP * len(u), *args)
    return out


def square_field(positions: Reals, currents: Complexes, axis: Reals) -> Complexes:
    """The array factor on the grid ``axis`` × ``axis``, which is symmetric about 0."""
    points, size = positions.T.copy(), len(axis)
    centre, extent = _box(points.min(axis=1), points.max(axis=1))
    if 2 * extent.max() < size:  # or else the mesh would dwarf the grid
        waves = GridWaves(axis, axis, centre, extent, len(currents))
        waves.locate(points)
        across, along = np.exp(2j * np.pi * centre[:, None] * axis)
        field = waves.field(currents)[:size, :size] * across[:, None]
        field *= along
        return field
    u, v = np.repeat(axis, size), np.tile(axis, size)
    return wave_sum(points[0], points[1], currents, u, v).reshape(size, size)
