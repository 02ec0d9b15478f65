"""The far field of a long line in any directions, from an FFT along it.

A line that has some width, as a built one has, is interpolated across from a few such tables.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._checks.types import Complexes, Reals
from .._fourier.grid import stencil, stencil_spectrum
from .._fourier.line import LineWaves
from ..kernels.buffers import aligned, padded
from ..kernels.fourier import gridding as kernels
from ..kernels.fourier.gridding import WIDTH

# Table points in the field's shortest period, which the stencil is made for.
_OVERSAMPLING = 4
# The interpolation across leaves this share of the field, with at most this many tables.
_ERROR_ACROSS = 1e-13
_MOST_TABLES = 32
# Directions that are looked up at once: their stencils then stay in the processor's cache.
_RUN = 2048
# Costs for each table in nanoseconds, against one for a term of the direct sum (measured).
_ANTENNA = 80
_ENTRY = 80
_LOOK_UP = 60
# The tables may have this many entries (64 MB), or else a few for each direction and antenna.
_SMALL_TABLES = 4_000_000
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


class LineTable:
    """Σ_n currents[n]·exp(j2π(x_n·u + y_n·v)), for ``points``, (2, N), near a line of any bearing.

    Inside, x and u run along that line, and y and v across it.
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
        self._step = 1 / (_OVERSAMPLING * half_length)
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
        fits = entries <= max(_SMALL_TABLES, _ENTRIES_EACH * (antennas + directions))
        time = self._count * (_ANTENNA * antennas + _ENTRY * entries + _LOOK_UP * directions)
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
            kernels.locate_on_line(places, period, stencil(), *stencils)
            gathered = np.empty((len(tables), 2, len(u)), complex)
            for table, own in zip(tables, gathered, strict=True):
                kernels.gather_on_line(*stencils, table, own)
            across = (v - self._v_middle) / (self._v_reach or 1)
            out[run] = np.polynomial.chebyshev.chebval(across, gathered[:, 0], tensor=False)
            out[run] *= np.exp(2j * np.pi * (self._centre[0] * u + self._centre[1] * v))
        return out
