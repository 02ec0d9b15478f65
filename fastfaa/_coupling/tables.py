"""A law as the tables that the kernels read; and those of distance: the dipoles', or a spline's."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import errors
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import in_parallel, table_once
from ..kernels.buffers import aligned, block_count
from ..kernels.coupling import impedance as kernels
from ..kernels.coupling import patches
from ..kernels.dense import QUAD
from .measured import spline_slopes

# The least rows in a block of the gradient: merging the blocks then stays near 1 % of the work.
_BLOCK_ROWS = 64
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 64
# Nanoseconds for one distance; a pair of antennas takes about twice that.
_PAIR_TIME = 2
# A law of the step takes this many times as long.
_STEP_COST = 3
# Nanoseconds for one pair of a product.
PRODUCT_TIME = 3
# Buckets for each piece of a spline: a look-up then rarely has to step on more than once.
_BUCKETS = 2


class LawTables(NamedTuple):
    """z and z′ as `kernels.coupling.impedance` reads them. The methods are `Coupling`'s."""

    values: Complexes
    slopes: Complexes
    guide: Reals  # from a distance to its piece of a spline
    own: complex  # the self impedance
    span: tuple[float, float] = (0.0, np.inf)  # the distances at which it is known

    @property
    def is_directional(self) -> bool:
        """Whether it is a law of the step (dx, dy), and not of the distance alone."""
        return self.guide.item(0) < 0

    @property
    def cost(self) -> int:
        """Of a pair, in those under a law of distance."""
        return _STEP_COST if self.is_directional else 1

    def in_quads(self, steps: Complexes, derivative: bool) -> Complexes:
        """Under a law of the step, z as one row, or its two slopes. The steps fill whole quads."""
        out = np.empty((1 + derivative, len(steps)), complex)
        time = _PAIR_TIME * _STEP_COST * out.size
        in_parallel(patches.law, time, self.values, self.guide, steps, out)
        return out

    def at_steps(self, steps: Complexes, derivative: bool = False) -> Complexes:
        """z at steps dx + j·dy; or ∂z/∂dx and ∂z/∂dy, on a first axis. No step is then 0."""
        if self.is_directional:
            found = self.in_quads(
                np.append(steps, np.ones(-steps.size % QUAD, complex)), derivative
            )
            rows = found[:, : steps.size].reshape(len(found), *steps.shape)
            return rows if derivative else rows[0]
        d = np.ascontiguousarray(np.abs(steps))
        found = self.look_up(d, derivative)
        return np.array([steps.real, steps.imag]) * (found / d) if derivative else found

    def look_up(self, d: Reals, derivative: bool = False) -> Complexes:
        """Under a law of distance, z or z′ at checked distances."""
        flat = d.reshape(-1) if d.size >= QUAD else np.append(d, np.zeros(QUAD))
        out = np.empty(len(flat), complex)
        args = (self.slopes if derivative else self.values, self.guide, derivative, flat, out)
        in_parallel(kernels.law, _PAIR_TIME * d.size, *args)
        return out[: d.size].reshape(d.shape)[()]

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> float:
        n = len(positions)
        nearest = np.full((n, QUAD), np.inf)
        points = _padded_rows(positions, 1)[0]
        args = (self.values, self.guide, points, self.own + loading, out, nearest)
        in_parallel(kernels.matrix, self.cost * _PAIR_TIME * n * n, *args)
        return _require_apart(positions, nearest)

    def induced_voltages(self, positions: Reals, wanted: Indices, currents: Complexes) -> Complexes:
        rows = _padded_rows(positions, 2)
        rows[1, : len(currents)] = currents
        out = np.empty(len(wanted), complex)
        args = (self.values, self.guide, rows, wanted, out)
        time = self.cost * PRODUCT_TIME * len(wanted) * len(currents)
        in_parallel(kernels.mutual_voltages, time, *args)
        return out

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        n = len(positions)
        rows = _padded_rows(positions, 1 + 2 * currents.size // n)
        rows[1::2, :n] = voltages
        rows[2::2, :n] = currents
        blocks = _gradient_blocks(n)
        nearest = np.full((n, QUAD), np.inf)
        args = (self.slopes, self.guide, rows, blocks, nearest)
        in_parallel(kernels.coupling, self.cost * _PAIR_TIME * n * n, *args)
        _require_apart(positions, nearest)
        gradient = blocks.sum(axis=0) if len(blocks) > 1 else blocks[0]
        return 2 * gradient[:n].view(float).reshape(n, 2)

    def arrays(self, loading: complex, count: int) -> tuple[Any, ...]:
        """The law, the diagonal and the scratch of ``count`` antennas, for a whole evaluation."""
        rows = np.zeros((3, count + QUAD), complex)
        scratch = rows, _gradient_blocks(count), np.empty((count, QUAD))
        return self.values, self.slopes, self.guide, complex(self.own + loading), *scratch


def _padded_rows(positions: Reals, count: int) -> Complexes:
    """``count`` padded rows, of which the first holds the points as the kernels take them."""
    rows = np.zeros((count, len(positions) + QUAD), complex)
    points = positions.view(complex)
    rows[0, :-QUAD] = points[:, 0]
    rows[0, -QUAD:] = points.item(-1)
    return rows


def _gradient_blocks(count: int) -> Complexes:
    return np.zeros((block_count(count, _BLOCK_ROWS, _BLOCKS), count + QUAD), complex)


def _require_apart(positions: Reals, nearest: Reals) -> float:
    first = nearest.argmin()
    if nearest.item(first) <= COINCIDENT:
        raise errors.coincident(positions, int(first) // QUAD)
    return nearest.item(first)


def _slope(d: Reals) -> Complexes:
    """z′(d) for d > 0, in a form that does not cancel."""
    inner = d**2 / (np.sqrt(d**2 + 0.25) + 0.5)
    return -120j * np.sin(np.pi * (d - inner)) / d * np.exp(-1j * np.pi * (d + inner))


@table_once
def dipoles() -> LawTables:
    """Polynomial pieces of z and of z′, a row each, in the offset from the piece's start.

    z′ is interpolated at Chebyshev points. z is its integral, taken inward from the point where
    the asymptotic series starts; no sine or cosine integral is needed.
    """
    terms = kernels.TERMS
    step = 1 / kernels.PIECES_PER_WAVELENGTH
    starts = np.arange(round(kernels.REACH / step))[:, None]
    nodes = (1 - np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    powers = np.vander(nodes, terms + 1, increasing=True)
    slopes = np.linalg.solve(powers[:, :-1], _slope((starts + nodes) * step).T).T
    integrals = slopes * (step / np.arange(1, terms + 1))
    values = np.linalg.solve(powers[:, :-1], powers[:, 1:] @ integrals.T).T
    end = np.empty(QUAD, complex)
    guide = np.zeros(1)
    kernels.law(0, 1, values.copy(), guide, False, np.full(QUAD, kernels.REACH), end)
    values[:, 0] += end[0] - np.cumsum(integrals.sum(axis=1)[::-1])[::-1]
    tables = aligned((2, *values.shape))
    tables[0] = values
    tables[1] = slopes
    return LawTables(tables[0], tables[1], guide, values.item(0))


def spline_tables(distance: Reals, impedance: Complexes, own: complex) -> LawTables:
    """The law through four or more rising distances. Its end pieces go on beyond them."""
    steps = np.diff(distance)
    chords = np.diff(impedance) / steps
    slopes = spline_slopes(steps, chords)
    cubic = (slopes[:-1] + slopes[1:] - 2 * chords) / steps**2
    square = (chords - slopes[:-1]) / steps - cubic * steps
    bounds = distance[:-1] + 0j
    bounds.imag = [*distance[1:-1], np.inf]
    values = np.column_stack([bounds, impedance[:-1], slopes[:-1], square, cubic])
    derivative = np.column_stack([bounds, slopes[:-1], 2 * square, 3 * cubic, 0 * cubic])
    count = _BUCKETS * len(steps)
    starts = np.arange(count) * (distance[-1] / count)
    pieces = np.searchsorted(distance[1:-1], starts, "left")
    guide = np.array([count / distance[-1], count - 1, *pieces])
    return LawTables(values, derivative, guide, own, (float(distance[0]), float(distance[-1])))
