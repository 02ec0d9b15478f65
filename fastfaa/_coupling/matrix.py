"""Mutual impedance, the network matrix and the coupling gradient."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import errors
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Reals
from .._runtime.threads import in_parallel, table_once
from ..kernels.buffers import aligned, block_count
from ..kernels.coupling import impedance as kernels
from ..kernels.dense import QUAD
from .laws import CouplingTable, spline_slopes

# The least rows in a block of `coupling`: merging the blocks then stays near 1 % of the work.
_BLOCK_ROWS = 64
# The most blocks, which is also the most threads that can share them.
_BLOCKS = 64
# Nanoseconds for one distance; a pair of antennas takes about twice that.
_PAIR_TIME = 2


class Law(NamedTuple):
    """z and z′ as `kernels.coupling.impedance` reads them, and the self impedance."""

    values: Complexes
    slopes: Complexes
    guide: Reals
    own: complex
    span: tuple[float, float] = (0.0, np.inf)  # the distances at which it is known


def _slope(d: Reals) -> Complexes:
    """z′(d) for d > 0, in a form that does not cancel."""
    inner = d**2 / (np.sqrt(d**2 + 0.25) + 0.5)
    return -120j * np.sin(np.pi * (d - inner)) / d * np.exp(-1j * np.pi * (d + inner))


@table_once
def dipoles() -> Law:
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
    return Law(tables[0], tables[1], guide, values.item(0))


def look_up(law: Law, d: Reals, derivative: bool = False) -> Complexes:
    """z, or z′, at checked distances."""
    flat = d.reshape(-1) if d.size >= QUAD else np.append(d, np.zeros(QUAD))
    out = np.empty(len(flat), complex)
    args = (law.slopes if derivative else law.values, law.guide, derivative, flat, out)
    in_parallel(kernels.law, kernels.law_parallel, _PAIR_TIME * d.size, *args)
    return out[: d.size].reshape(d.shape)[()]


def padded_rows(positions: Reals, count: int) -> Complexes:
    """``count`` padded rows, of which the first holds the points as the kernels take them."""
    rows = np.zeros((count, len(positions) + QUAD), complex)
    points = positions.view(complex)
    rows[0, :-QUAD] = points[:, 0]
    rows[0, -QUAD:] = points.item(-1)
    return rows


def _coupling_blocks(count: int) -> Complexes:
    return np.zeros((block_count(count, _BLOCK_ROWS, _BLOCKS), count + QUAD), complex)


def pair_arrays(law: Law, loading: complex, count: int) -> tuple[Any, ...]:
    """The law, the diagonal and the scratch of ``count`` antennas, for a whole evaluation."""
    scratch = np.zeros((3, count + QUAD), complex), _coupling_blocks(count), np.empty((count, QUAD))
    return law.values, law.slopes, law.guide, complex(law.own + loading), *scratch


def _require_apart(positions: Reals, nearest: Reals) -> float:
    first = nearest.argmin()
    if nearest.item(first) <= COINCIDENT:
        raise errors.coincident(positions, int(first) // QUAD)
    return nearest.item(first)


def fill_network(law: Law, positions: Reals, loading: complex, out: Complexes) -> float:
    """Write the network into the top left corner of ``out``, and return the least distance."""
    n = len(positions)
    nearest = np.full((n, QUAD), np.inf)
    args = (law.values, law.guide, padded_rows(positions, 1)[0], law.own + loading, out, nearest)
    in_parallel(kernels.matrix, kernels.matrix_parallel, _PAIR_TIME * n * n, *args)
    return _require_apart(positions, nearest)


def coupling(law: Law, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
    """`coupling_gradient` on checked arguments."""
    n = len(positions)
    rows = padded_rows(positions, 3)
    rows[1, :n] = voltages
    rows[2, :n] = currents
    blocks = _coupling_blocks(n)
    nearest = np.full((n, QUAD), np.inf)
    args = (law.slopes, law.guide, rows, blocks, nearest)
    in_parallel(kernels.coupling, kernels.coupling_parallel, _PAIR_TIME * n * n, *args)
    _require_apart(positions, nearest)
    gradient = blocks.sum(axis=0) if len(blocks) > 1 else blocks[0]
    return 2 * gradient[:n].view(float).reshape(n, 2)


# A cubic spline of impedance against distance, laid out for `kernels.coupling.impedance`.


# Buckets for each piece: a look-up then rarely has to step on more than once.
_BUCKETS = 2


def spline_law(distance: Reals, impedance: Complexes, own: complex) -> Law:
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
    return Law(values, derivative, guide, own, (float(distance[0]), float(distance[-1])))


def law_for(coupling: object) -> Law:
    """z(d) of a table or of "dipole". For anything else it is 0 between the antennas."""
    if isinstance(coupling, CouplingTable):
        return spline_law(coupling.distance, coupling.impedance, coupling.self_impedance)
    if coupling == "dipole":
        return dipoles()
    uncoupled = spline_law(np.arange(4.0), np.zeros(4, complex), dipoles().own)
    return uncoupled._replace(span=(0.0, np.inf))
