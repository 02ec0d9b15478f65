"""The far field: from a table where that is cheaper than the sum over antennas and directions."""

import math

import numpy as np

from .._checks.types import Complexes, Reals
from .._fourier import stencil
from .._fourier.grid import LONG_LINE, GridWaves, node_count
from .._fourier.waves import wave_sum
from .._runtime.threads import in_parallel
from ..kernels.fourier import table as kernels

# The costs of the table in nanoseconds, against one for a term of the direct sum (measured).
_SET_UP = 3e5
_ANTENNA = 400  # to spread one over the mesh
_ENTRY = 5  # to store one number
_TERM = 0.08  # of the sums between the mesh and the grid
_LOOK_UP = 25  # of one direction
_SORTING = 50  # of one direction into the part that serves it
# The table may have this many entries (64 MB), or else twice as many as there are directions.
_SMALL_TABLE = 4_000_000
# A larger one is made in parts of at most this many, whose sums also have fewer terms.
_PART_TABLE = 1_500_000
# A layout counts as at least this wide, in wavelengths, which keeps the table's step finite.
_LEAST_EXTENT = 1e-3


def array_factor(
    points: Reals, currents: Complexes, u: Reals, v: Reals, most_entries: int = _SMALL_TABLE
) -> Complexes:
    """Σ_n currents[n]·exp(j2π(x_n·u + y_n·v)) for ``points``, (2, N), by the cheaper way."""
    if len(currents) * len(u) > _SET_UP:
        if _may_be_a_long_line(points):
            from .line_field import LineTable  # loads SciPy's FFT

            line = LineTable(points, u, v)
            if line.pays:
                return line.field(currents)
        table = _Table(points, u, v)
        fits = table.entries <= max(most_entries, 2 * len(u))
        if fits and table.pays:
            return table.field(currents)
        if not fits and table.may_pay_in_parts:
            longer = table.longer_axis
            is_low = (u, v)[longer] < table.middle[longer]
            out = np.empty(len(u), complex)
            for half in (is_low, ~is_low):  # half the span of directions needs half the table
                out[half] = array_factor(points, currents, u[half], v[half], _PART_TABLE)
            return out
    return wave_sum(points[0], points[1], currents, u, v)


def _may_be_a_long_line(points: Reals) -> bool:
    return math.hypot(*np.ptp(points, axis=1)) > LONG_LINE


def _box(low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """A centre, and an extent that reaches both ends from it however the centre was rounded."""
    centre = (low + high) / 2
    return centre, np.maximum(2 * np.maximum(high - centre, centre - low), _LEAST_EXTENT)


class _Table:
    """The field on an even grid around some directions, from which those are interpolated."""

    def __init__(self, points: Reals, u: Reals, v: Reals) -> None:
        self._points = points
        self._u = u
        self._v = v
        self._centre, self._extent = _box(points.min(axis=1), points.max(axis=1))
        self.middle, span = _box(np.array([u.min(), v.min()]), np.array([u.max(), v.max()]))
        self._scale = stencil.OVERSAMPLING * self._extent / 2
        self._samples = [int(steps) + kernels.WIDTH + 1 for steps in span * self._scale]
        self._bands = (np.array(self._samples, float) - 1) / 2 / self._scale
        self._nodes = list(map(node_count, self._extent, self._bands))
        self._waves = (self._nodes[0] * self._samples[0] + self._nodes[1] * self._samples[1]) / 4

    @property
    def entries(self) -> float:
        """The numbers in its largest array."""
        return max(math.prod(self._samples), 2 * self._waves)

    @property
    def _terms(self) -> int:
        """Of the sums between the mesh and the grid."""
        nodes = self._nodes
        samples = self._samples
        return (nodes[0] + samples[1]) * nodes[1] * samples[0]

    @property
    def pays(self) -> bool:
        """Whether it beats the direct sum."""
        count = self._points.shape[1]
        entries = self._waves + math.prod(self._samples)
        time = _SET_UP + _ANTENNA * count + _ENTRY * entries + _TERM * self._terms
        return time + _LOOK_UP * len(self._u) < count * len(self._u)

    @property
    def may_pay_in_parts(self) -> bool:
        """Whether the direct sum costs more than a part's table, and the directions differ."""
        count = self._points.shape[1]
        terms = self._terms * (_PART_TABLE / self.entries) ** 1.5  # a side³, against a side²
        largest = _ANTENNA * count + _ENTRY * _PART_TABLE + _TERM * terms
        lowest = (self._u, self._v)[self.longer_axis].min()
        is_dear = (count - _LOOK_UP - _SORTING) * len(self._u) > largest
        return bool(is_dear and lowest < self.middle[self.longer_axis])

    @property
    def longer_axis(self) -> int:
        """0 for u, and 1 for v."""
        return int(self._samples[1] > self._samples[0])

    def field(self, currents: Complexes) -> Complexes:
        """In the directions."""
        middle = self.middle
        scale = self._scale
        x, y = offsets = self._points - self._centre[:, None]
        driven = currents * np.exp(2j * np.pi * (middle[0] * x + middle[1] * y))
        driven /= stencil.spectrum(x / scale[0]) * stencil.spectrum(y / scale[1])
        across, along = map(np.linspace, -self._bands, self._bands, self._samples)
        waves = GridWaves(across, along, np.zeros(2), self._extent, len(currents))
        waves.locate(offsets)
        places = (np.array(self._samples) + 1 - kernels.WIDTH) / 2
        frame = np.column_stack([middle, scale, places, self._centre])
        out = np.empty(len(self._u), complex)
        args = (waves.field(driven), stencil.weights(), frame, self._u, self._v, out)
        in_parallel(kernels.field, kernels.field_parallel, _LOOK_UP * len(out), *args)
        return out


def patch_field(positions: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes:
    """The array factor on the grid u × v, of two even axes that lie anywhere."""
    middle = np.array([u[0] + u[-1], v[0] + v[-1]]) / 2
    driven = currents * np.exp(2j * np.pi * (positions * middle).sum(axis=1))
    return _symmetric_field(positions, driven, u - middle[0], v - middle[1])


def square_field(positions: Reals, currents: Complexes, axis: Reals) -> Complexes:
    """The array factor on the grid ``axis`` × ``axis``, which is symmetric about 0."""
    return _symmetric_field(positions, currents, axis, axis)


def _symmetric_field(positions: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes:
    points = positions.T.copy()
    centre, extent = _box(points.min(axis=1), points.max(axis=1))
    if 2 * extent.max() * abs(u[0]) < len(u):  # or else the mesh would dwarf the grid
        waves = GridWaves(u, v, centre, extent, len(currents))
        waves.locate(points)
        field = waves.field(currents)[: len(u), : len(v)]
        field *= np.exp(2j * np.pi * centre[0] * u)[:, None]
        field *= np.exp(2j * np.pi * centre[1] * v)
        return field
    sums = wave_sum(points[0], points[1], currents, np.repeat(u, len(v)), np.tile(v, len(u)))
    return sums.reshape(len(u), len(v))
