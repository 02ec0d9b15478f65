"""The far field: from a table where that is cheaper than the sum over antennas and directions."""

import math

import numpy as np

from .._common.threads import spread
from .._common.types import Complexes, Reals
from ..kernels import table as kernels
from . import stencil
from .grid import GridWaves, node_count
from .response import wave_sum

# The costs of the table in nanoseconds, against one for a term of the direct sum (measured).
_SET_UP = 3e5
_ANTENNA = 400  # to spread one over the mesh
_ENTRY = 5  # to store one number
_TERM = 0.08  # of the sums between the mesh and the grid
_LOOK_UP = 25  # of one direction
# The table may have this many entries (64 MB), or else twice as many as there are directions.
_SMALL_TABLE = 4_000_000
# A layout counts as at least this wide, in wavelengths, which keeps the table's step finite.
_LEAST_EXTENT = 1e-3


def array_factor(points: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes:
    """Σ_n currents[n]·exp(j2π(x_n·u + y_n·v)) for ``points``, (2, N), by the cheaper way."""
    if len(currents) * len(u) > _SET_UP:
        field = _tabulated(points, currents, u, v)
        if field is not None:
            return field
    return wave_sum(points[0], points[1], currents, u, v)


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
    points = positions.T.copy()
    size = len(axis)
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
