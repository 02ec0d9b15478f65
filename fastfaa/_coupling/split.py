"""z as a band-limited far part, which a mesh can carry, and a near part inside a radius.

The far part equals z beyond the radius. Inside it, and past the longest distance, it is free. So
it is filled in there by least squares, to leave the least that the mesh would alias. An even
function of d that is band-limited is so as a function of (x, y), which makes this a problem in one
dimension. It needs nothing of z but its values, and so serves a table as it does the dipoles.

A law of the step is a sum of such functions, times cos 2mα and sin 2mα of its direction α. Each is
fitted alone. It is band-limited in (x, y) only if it also vanishes as d^2m at 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebvander
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import erfc

from .._checks.types import Complexes, Indices, Reals
from .._fourier.line import is_long_line
from .._fourier.mesh import Mesh
from .._fourier.stencils import alias_level, stencil_spectrum
from ..kernels.buffers import aligned
from ..kernels.coupling.impedance import PIECES_PER_WAVELENGTH, TERMS
from .neighbours import can_store
from .patches import plane_tables
from .tables import LawTables

# The radius in wavelengths, and the mesh's nodes a wavelength, in the order of their cost. For
# dipoles at half a wavelength the errors are near 1e-6, 1e-8, 1e-9, 3e-11 and 1e-13.
_CHOICES = ((1.5, 3.25), (2.5, 3.25), (2.5, 3.5), (2.5, 4.0), (3.0, 5.0))
USUAL_RADIUS, USUAL_RATE = _CHOICES[1]
# These hold all of a table that is rough but ends, at several times the cost.
_WIDE_CHOICES = ((5.0, 4.0), (8.0, 4.0))
# Where none meets the tolerance, the cheapest serves whose error is within this factor of the best.
_AS_GOOD = 3
# Wavelengths between the samples of the fit, which is twice what the finest mesh needs.
_STEP = 1 / 12
# The far part is interpolated between them by a spline of this degree.
_DEGREE = 13
# Wavelengths past the longest distance, in which the far part falls to 0.
_RUN_OUT = 6.0
# Wavelengths in which the kernel is tapered on each axis, so that its spectrum stays narrow.
_TAPER = 28.0
# The norm of what is filled in, in self impedances. A fit to a table's noise would reach a million
# times this, and the near part would then have to cancel it.
_LARGEST_FILL = 1000
# The error is tested at this many places between two samples, since a table can have detail there.
_TESTS_A_STEP = 3
# The most frequencies in the fit, which has about 100 unknowns. Only a long line has more.
_MOST_FREQUENCIES = 2**15
# Directions in half a turn at which a law of the step is sampled, and the highest m that is kept.
_DIRECTIONS = 64
_HIGHEST_TERM = 20
# A term is dropped if it is under this share of the tolerance.
_SLIGHT = 0.1
# Pairs on which the fit of such a law is tried.
_RANDOM_PAIRS = 4096
# Patches of the far part in a wavelength, which leave about 1e-11 of it.
_PATCHES = 10
# Steps at which its terms are summed at a time.
_AT_ONCE = 2**16


class Split(NamedTuple):
    """One way to split a law."""

    radius: float
    rate: float
    far: BSpline  # of the distance, up to ``end``; it is 0 beyond
    end: float
    error: float  # in C·i, relative to the self impedance times i, for random currents
    terms: tuple[int, ...] = ()  # those of `_of_direction`, if ``far`` has a column for each

    def far_at(self, dx: Reals, dy: Reals) -> Complexes:
        """The far part, at steps that broadcast."""
        distance = np.hypot(dx, dy)
        reached = np.minimum(distance, self.end)
        if not self.terms:
            return np.where(distance < self.end, self.far(reached), 0)
        lengths, angles = reached.ravel(), np.arctan2(dy, dx).ravel()
        out = np.empty(distance.size, complex)
        for first in range(0, len(out), _AT_ONCE):
            own = slice(first, first + _AT_ONCE)
            out[own] = (self.far(lengths[own]) * _of_direction(self.terms, angles[own])).sum(axis=1)
        return out.reshape(distance.shape) * (distance < self.end)


def _of_direction(terms: tuple[int, ...], angles: Reals) -> Reals:
    """A column for each term m: cos 2mα, or sin 2mα if m is negative."""
    phases = 2 * np.outer(angles, terms)
    return np.where(np.less(terms, 0), np.sin(phases), np.cos(phases))


def neighbours_within(distance: Reals, extent: Reals, count: int) -> Reals:
    """Roughly how many neighbours an antenna has within each distance."""
    across, along = (np.minimum(1, 1.8 * distance / max(side, 1e-3)) for side in extent)
    return count * across * along


def _bounded_fit(matrix: Reals, wanted: Complexes, largest: float) -> Complexes:
    """Least squares, over as many singular vectors as keep the solution's norm under a bound."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    shares = wanted @ left / np.maximum(singular, 1e-14 * singular[0])
    return np.where(np.cumsum(np.abs(shares) ** 2) <= largest**2, shares, 0) @ right


def _fitted_frequencies(count: int) -> Indices:
    """All, or a seeded sample. Even steps could not tell the kernel's two ends apart."""
    if count <= _MOST_FREQUENCIES:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, _MOST_FREQUENCIES, replace=False)


def _summed(distance: Reals, squares: Reals, extent: Reals, count: int) -> Any:
    """The sum over an antenna's neighbours of a function of these distances, or of each column."""
    if len(distance) < 2:
        return 0.0
    return np.gradient(neighbours_within(distance, extent, count)) @ squares


class _Rings:
    """A law on rings around an antenna, as its terms. On a long line, it is one of distance.

    Attributes:
        terms: Those that matter beyond the radius; none for a law of distance.
    """

    def __init__(
        self, law: LawTables, extent: Reals, count: int, radius: float, least: float
    ) -> None:
        self._law = law
        self._along = 1 + 0j if extent[0] else 1j
        self._angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
        self.terms: tuple[int, ...] = ()
        if law.is_directional and not is_long_line(extent):
            self.terms = tuple(range(-_HIGHEST_TERM, _HIGHEST_TERM + 1))
            d = np.geomspace(radius, max(math.hypot(*extent), 2 * radius), 100)
            sizes = _summed(d, np.abs(self.at(d)) ** 2, extent, count)
            self.terms = tuple(
                m for m, size in zip(self.terms, sizes, strict=True) if not m or size > least**2
            )

    def _sampled(self, d: Reals) -> Complexes:
        return self._law.at_steps(np.outer(d, np.exp(1j * self._angles)).astype(complex))

    def at(self, d: Reals) -> Complexes:
        """A column for each term, or just one."""
        if self.terms:
            waves = _of_direction(self.terms, self._angles)
            return self._sampled(d) @ (waves / (waves**2).sum(axis=0))
        return self._law.at_steps(d.astype(complex) * self._along)[:, None]

    def square_misses(self, d: Reals, far: BSpline) -> Reals:
        """The mean of |z − far|² on each ring."""
        if not self.terms:
            return np.abs(self.at(d)[:, 0] - far(d)) ** 2
        misses = self._sampled(d) - far(d) @ _of_direction(self.terms, self._angles).T
        return np.mean(np.abs(misses) ** 2, axis=1)


def _fitted(
    law: LawTables, extent: Reals, count: int, radius: float, rate: float, tolerance: float
) -> Split:
    rings = _Rings(law, extent, count, radius, _SLIGHT * tolerance * abs(law.own))
    longest = min(math.hypot(*extent), law.span[1])
    end = max(longest, radius, law.span[0]) + _RUN_OUT
    steps = scipy.fft.next_fast_len(int(end / _STEP) + 2 * _DEGREE)
    d = _STEP * np.arange(steps + 1)
    # A step more holds both ends.
    known = (d >= max(radius, law.span[0]) - _STEP) & (d <= longest + _STEP)
    terms = np.where(known, rings.at(np.minimum(d, longest + _STEP)).T, 0)

    turns = np.arange(steps + 1) / (2 * steps * _STEP * rate)  # each frequency, in turns a node
    aliased = alias_level(np.minimum(turns, 0.5))
    free = np.flatnonzero(~known & (d < end))
    rows = _fitted_frequencies(steps + 1)
    twice = np.where(np.arange(steps + 1), 2, 1)  # a sample stands for its mirror image too
    effects = aliased[rows, None] * (np.cos(np.pi / steps * np.outer(rows, free)) * twice[free])
    # The band-limited function vanishes as d^2m if its spectrum is normal to m even polynomials.
    even = chebvander(np.minimum(2 * turns, 1), 2 * max(map(abs, rings.terms), default=0)).T[:-1:2]
    at_zero = scipy.fft.dct(even * (turns < 0.5), 1) * twice / math.sqrt(2 * steps)
    square = 0.0
    for m, values in zip(rings.terms or [0], terms, strict=True):
        conditions = at_zero[: abs(m)]
        wanted = np.append((-aliased * scipy.fft.dct(values, 1))[rows], -conditions @ values)
        matrix = np.vstack([effects, conditions[:, free]])
        values[free] = _bounded_fit(matrix, wanted, _LARGEST_FILL * abs(law.own))
        spectrum = scipy.fft.dct(values, 1) * (turns < 0.5)
        values[:] = scipy.fft.idct(spectrum, 1)
        aliases = np.abs(scipy.fft.idct(aliased * spectrum, 1)) ** 2
        square += (_summed(d, aliases, extent, count) + aliases[0]) / (2 if m else 1)

    values = terms.T if rings.terms else terms[0]
    mirrored = slice(2 * _DEGREE, 0, -1)
    far = make_interp_spline(np.r_[-d[mirrored], d], np.r_[values[mirrored], values], _DEGREE)
    tested = np.arange(max(radius, law.span[0]), longest, _STEP / _TESTS_A_STEP)
    if len(tested):
        square += _summed(tested, rings.square_misses(tested, far), extent, count)
    split = Split(radius, rate, far, end, math.sqrt(square) / abs(law.own), rings.terms)
    if not rings.terms:
        return split
    return split._replace(error=max(split.error, _error_at_random(law, split, extent, count)))


def _error_at_random(law: LawTables, split: Split, extent: Reals, count: int) -> float:
    """From pairs all over the extent. The rings would miss that a map ends before its corners."""
    first, second = np.random.default_rng(0).random((2, _RANDOM_PAIRS, 2)) * extent
    dx, dy = (first - second).T
    misses = (law.at_steps(dx + 1j * dy) - split.far_at(dx, dy)) * (np.hypot(dx, dy) > split.radius)
    return math.sqrt(count * np.mean(np.abs(misses) ** 2)) / abs(law.own)


def split_law(
    law: LawTables, extent: Reals, count: int, tolerance: float, good_enough: float
) -> Split:
    """The cheapest split within the tolerance, for ``count`` antennas spread over the extent.

    A table may be too rough for any, and the result's ``error`` then says how near it comes. A
    wide radius is tried only while that is above ``good_enough``.
    """
    tried = []
    for radius, rate in _CHOICES:
        tried.append(_fitted(law, extent, count, radius, rate, tolerance))
        if tried[-1].error <= tolerance:
            return tried[-1]
    is_rough = min(split.error for split in tried) > good_enough
    for radius, rate in _WIDE_CHOICES if is_rough else ():
        if can_store(float(neighbours_within(np.array(radius), extent, count)), count):
            tried.append(_fitted(law, extent, count, radius, rate, tolerance))
            if tried[-1].error <= good_enough:
                return tried[-1]
    least = min(split.error for split in tried)
    return next(split for split in tried if split.error <= _AS_GOOD * least)


def far_tables(split: Split, is_directional: bool) -> LawTables:
    """The far part inside the radius, in the form of the dipoles' table, or else of a map's."""
    if is_directional:
        cells = math.ceil(split.radius * _PATCHES)
        edges = np.arange(-cells, cells + 1) / _PATCHES
        own = complex(split.far_at(np.zeros(1), np.zeros(1))[0])
        return plane_tables(split.far_at, edges, edges[cells:], TERMS, own)
    pieces = math.ceil(split.radius * PIECES_PER_WAVELENGTH) + 1
    nodes = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
    d = (np.arange(pieces) + nodes[:, None]) / PIECES_PER_WAVELENGTH
    powers = np.vander(nodes, increasing=True)
    tables = aligned((2, pieces, TERMS))
    for order, table in enumerate(tables):
        table[:] = np.linalg.solve(powers, split.far(d, order)).T
    return LawTables(tables[0], tables[1], np.zeros(1), complex(split.far(0.0)))


def far_kernel(split: Split, mesh: Mesh) -> Complexes:
    """The far part as `Mesh.spectrum` takes it.

    The stencil is divided out on a larger mesh, over whose rim the kernel is tapered to 0.
    """
    axes = []
    tapers = []
    for nodes in mesh.shape:
        flat = nodes / mesh.rate
        steps = scipy.fft.next_fast_len(int((flat + _TAPER) * mesh.rate))
        axes.append(np.arange(steps + 1) / mesh.rate)
        tapers.append(erfc(10 * ((axes[-1] - flat) / _TAPER - 0.4)) / 2)
    across, along = (np.linspace(0, 0.5, len(axis)) for axis in axes)
    stencil = np.outer(stencil_spectrum(across), stencil_spectrum(along)) ** 2
    is_rounding = np.hypot(across[:, None], along) > 0.5  # which the division would much magnify
    x, y = (np.arange(1 - nodes, nodes) for nodes in mesh.shape)
    unfolded = np.ix_(np.abs(x), np.abs(y))

    quadrant = split.far_at(axes[0][:, None], axes[1]) * np.outer(*tapers)
    skew = 0.0
    if min(split.terms, default=0) < 0:  # the sines, which are odd in x and in y
        odd = (quadrant - split.far_at(axes[0][:, None], -axes[1]) * np.outer(*tapers)) / 2
        quadrant -= odd
        inner = np.s_[1:-1, 1:-1]
        spectrum = scipy.fft.dstn(odd[inner], 1) / stencil[inner] * ~is_rounding[inner]
        odd[inner] = scipy.fft.idstn(spectrum, 1)
        skew = odd[unfolded] * np.outer(np.sign(x), np.sign(y))
    spectrum = scipy.fft.dctn(quadrant, 1)
    spectrum /= stencil
    spectrum[is_rounding] = 0
    kernel = scipy.fft.idctn(spectrum, 1)[unfolded]
    kernel += skew
    return kernel
