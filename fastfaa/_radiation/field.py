"""The far field: from a table where that is cheaper than the sum over antennas and directions."""

import math
from collections.abc import Iterator

import numpy as np

from .._checks.types import Complexes, Reals
from .._fourier.grid import GridWaves, node_count, wave_sum
from .._fourier.line import LONG_LINE, LineWaves
from .._fourier.stencils import (
    MESH_OVERSAMPLING,
    TABLE_OVERSAMPLING,
    mesh_stencil,
    stencil_spectrum,
    table_stencil,
    table_stencil_spectrum,
)
from .._runtime.threads import in_parallel
from ..kernels.buffers import aligned, padded
from ..kernels.fourier import gridding
from ..kernels.fourier import table as table_kernels
from ..kernels.fourier.gridding import WIDTH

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
        if math.hypot(*np.ptp(points, axis=1)) > LONG_LINE:
            line = _LineTable(points, u, v)
            if line.pays:
                return line.field(currents)
        table = _PlaneTable(points, u, v)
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


def _box(low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """A centre, and an extent that reaches both ends from it however the centre was rounded."""
    centre = (low + high) / 2
    return centre, np.maximum(2 * np.maximum(high - centre, centre - low), _LEAST_EXTENT)


class _PlaneTable:
    """The field on an even grid around some directions, from which those are interpolated.

    Attributes:
        entries: The numbers in its largest array.
        longer_axis: 0 for u, and 1 for v.
    """

    def __init__(self, points: Reals, u: Reals, v: Reals) -> None:
        self._points = points
        self._u = u
        self._v = v
        self._centre, self._extent = _box(points.min(axis=1), points.max(axis=1))
        self.middle, span = _box(np.array([u.min(), v.min()]), np.array([u.max(), v.max()]))
        self._scale = TABLE_OVERSAMPLING * self._extent / 2
        samples = [int(steps) + table_kernels.WIDTH + 1 for steps in span * self._scale]
        self._samples = samples
        self._bands = (np.array(samples, float) - 1) / 2 / self._scale
        nodes = list(map(node_count, self._extent, self._bands))
        self._waves = (nodes[0] * samples[0] + nodes[1] * samples[1]) / 4
        self._terms = (nodes[0] + samples[1]) * nodes[1] * samples[0]  # from the mesh to the grid
        self.entries = max(math.prod(samples), 2 * self._waves)
        self.longer_axis = int(samples[1] > samples[0])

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

    def field(self, currents: Complexes) -> Complexes:
        """In the directions."""
        middle = self.middle
        scale = self._scale
        x, y = offsets = self._points - self._centre[:, None]
        driven = currents * np.exp(2j * np.pi * (middle[0] * x + middle[1] * y))
        driven /= table_stencil_spectrum(x / scale[0]) * table_stencil_spectrum(y / scale[1])
        across, along = map(np.linspace, -self._bands, self._bands, self._samples)
        waves = GridWaves(across, along, np.zeros(2), self._extent, len(currents))
        waves.locate(offsets)
        places = (np.array(self._samples) + 1 - table_kernels.WIDTH) / 2
        frame = np.column_stack([middle, scale, places, self._centre])
        out = np.empty(len(self._u), complex)
        args = (waves.field(driven), table_stencil(), frame, self._u, self._v, out)
        in_parallel(table_kernels.field, _LOOK_UP * len(out), *args)
        return out


# The interpolation across a line leaves this share of the field, with at most so many tables.
_ERROR_ACROSS = 1e-13
_MOST_TABLES = 32
# Directions that are looked up at once: their stencils then stay in the processor's cache.
_RUN = 2048
# The same costs, for each of a line's tables.
_LINE_ANTENNA = 80
_LINE_ENTRY = 80
_LINE_LOOK_UP = 60
# Beyond a small table, they may have so many entries for each direction and antenna.
_ENTRIES_EACH = 8


def _table_count(radians: float) -> int:
    """Chebyshev nodes for exp(j·radians·t) on −1…1, or one more than the most."""
    error = 2.0
    for count in range(1, _MOST_TABLES + 1):
        error *= radians / 2 / count
        if error <= _ERROR_ACROSS:
            return count
    return _MOST_TABLES + 1


def _middle(values: Reals) -> tuple[float, float]:
    """That of their range, and half the range."""
    low, high = float(values.min()), float(values.max())
    return (low + high) / 2, (high - low) / 2


class _LineTable:
    """Σ_n currents[n]·exp(j2π(x_n·u + y_n·v)), for ``points``, (2, N), near a line of any bearing.

    Inside, x and u run along that line, and y and v across it. The table is an FFT along it. A line
    that has some width, as a built one has, is interpolated across from a few such tables.
    """

    def __init__(self, points: Reals, u: Reals, v: Reals) -> None:
        spans = np.ptp(points, axis=1)
        longer = int(spans[1] > spans[0])
        chord = points[:, points[longer].argmax()] - points[:, points[longer].argmin()]
        self._bearing = chord / math.hypot(*chord)
        self._directions = u, v
        x, y = self._turned(*points)
        (x_middle, half_length), (y_middle, half_width) = _middle(x), _middle(y)
        self._centre = x_middle, y_middle
        self._x = x - x_middle
        self._y = y - y_middle
        ends = np.array([(a.min(), a.max(), b.min(), b.max()) for _, a, b in self._runs()])
        self._u_middle, u_reach = _middle(ends[:, :2])
        self._v_middle, self._v_reach = _middle(ends[:, 2:])
        self._step = 1 / (MESH_OVERSAMPLING * half_length)
        self._half = math.ceil(u_reach / self._step) + WIDTH
        self._count = _table_count(2 * np.pi * half_width * self._v_reach)

    def _turned(self, a: Reals, b: Reals) -> tuple[Reals, Reals]:
        """The parts of vectors (a, b) along the line, and across it."""
        cosine, sine = self._bearing
        return cosine * a + sine * b, cosine * b - sine * a

    def _runs(self) -> Iterator[tuple[slice, Reals, Reals]]:
        """Some directions at a time, turned. The direct sum, if it wins, needs no copy of them."""
        u, v = self._directions
        for first in range(0, len(u), _RUN):
            run = slice(first, first + _RUN)
            yield run, *self._turned(u[run], v[run])

    @property
    def pays(self) -> bool:
        """Whether the layout is narrow enough, and the tables beat the direct sum."""
        antennas = len(self._x)
        directions = len(self._directions[0])
        entries = 2 * self._half + 1
        fits = entries <= max(_SMALL_TABLE, _ENTRIES_EACH * (antennas + directions))
        time = self._count * (
            _LINE_ANTENNA * antennas + _LINE_ENTRY * entries + _LINE_LOOK_UP * directions
        )
        return self._count <= _MOST_TABLES and fits and time < antennas * directions

    def _tables(self, currents: Complexes) -> Complexes:
        """For each Chebyshev polynomial in v, its coefficient on the even axis of u."""
        count = self._count
        angles = np.pi * (np.arange(count) + 0.5) / count
        nodes = self._v_middle + self._v_reach * np.cos(angles)
        driven = currents * np.exp(2j * np.pi * self._u_middle * self._x)
        driven /= stencil_spectrum(self._step * self._x)
        at_nodes = driven * np.exp(2j * np.pi * nodes[:, None] * self._y)
        waves = LineWaves(self._step, self._half, len(currents))
        waves.locate(self._x)
        entries = 2 * self._half + 1
        tables = aligned((count, padded(entries, 4) + WIDTH))
        for degree, table in enumerate(tables):
            shares = np.cos(degree * angles) * (2 if degree else 1) / count
            waves.field((shares[:, None] * at_nodes).sum(axis=0), table[:entries])
        return tables

    def field(self, currents: Complexes) -> Complexes:
        """In the directions."""
        tables = self._tables(currents)
        period = tables.shape[1] - WIDTH
        out = np.empty(len(self._directions[0]), complex)
        corners = np.empty(_RUN, np.int64)
        weights = aligned((_RUN, 2 * WIDTH), np.float64)
        for run, u, v in self._runs():
            stencils = corners[: len(u)], weights[: len(u)]
            places = (u - self._u_middle) / self._step + self._half
            gridding.locate_on_line(places, period, mesh_stencil(), *stencils)
            gathered = np.empty((len(tables), 2, len(u)), complex)
            for table, own in zip(tables, gathered, strict=True):
                gridding.gather_on_line(*stencils, table, own)
            across = (v - self._v_middle) / (self._v_reach or 1)
            out[run] = np.polynomial.chebyshev.chebval(across, gathered[:, 0], tensor=False)
            out[run] *= np.exp(2j * np.pi * (self._centre[0] * u + self._centre[1] * v))
        return out


def patch_field(positions: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes:
    """The array factor on the grid u × v, of two even axes that lie anywhere."""
    middle = np.array([u[0] + u[-1], v[0] + v[-1]]) / 2
    driven = currents * np.exp(2j * np.pi * (positions * middle).sum(axis=1))
    return symmetric_field(positions, driven, u - middle[0], v - middle[1])


def symmetric_field(positions: Reals, currents: Complexes, u: Reals, v: Reals) -> Complexes:
    """The same, for axes that are symmetric about 0."""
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
