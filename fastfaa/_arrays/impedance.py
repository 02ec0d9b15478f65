"""Mutual impedance, the network matrix and the coupling gradient."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .. import _errors as errors
from .._conventions import COINCIDENT
from .._threads import spread, table_once
from .._types import Complexes, Reals
from ..kernels import impedance as kernels
from ..kernels.dense import QUAD
from .buffers import aligned, block_count, unset_matrix

# Rows in a block of `coupling`, at least, and the most blocks: merging them stays near 1 %.
_BLOCK_ROWS, _BLOCKS = 64, 64
# Nanoseconds for one distance; a pair of antennas takes about twice that.
_PAIR_TIME = 2


class Law(NamedTuple):
    """z and z′ as `kernels.impedance` reads them, and the self impedance."""

    values: Complexes
    slopes: Complexes
    guide: Reals
    own: complex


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
    terms, step = kernels.TERMS, 1 / kernels.PIECES_PER_WAVELENGTH
    starts = np.arange(round(kernels.REACH / step))[:, None]
    nodes = (1 - np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    powers = np.vander(nodes, terms + 1, increasing=True)
    slopes = np.linalg.solve(powers[:, :-1], _slope((starts + nodes) * step).T).T
    integrals = slopes * (step / np.arange(1, terms + 1))
    values = np.linalg.solve(powers[:, :-1], powers[:, 1:] @ integrals.T).T
    end, guide = np.empty(QUAD, complex), np.zeros(1)
    kernels.law(0, 1, values.copy(), guide, False, np.full(QUAD, kernels.REACH), end)
    values[:, 0] += end[0] - np.cumsum(integrals.sum(axis=1)[::-1])[::-1]
    tables = aligned((2, *values.shape))
    tables[0], tables[1] = values, slopes
    return Law(tables[0], tables[1], guide, values.item(0))


def look_up(law: Law, d: Reals, derivative: bool = False) -> Complexes:
    """z, or z′, at checked distances."""
    flat = d.reshape(-1) if d.size >= QUAD else np.append(d, np.zeros(QUAD))
    out = np.empty(len(flat), complex)
    args = (law.slopes if derivative else law.values, law.guide, derivative, flat, out)
    spread(kernels.law, kernels.law_parallel, _PAIR_TIME * d.size, *args)
    return out[: d.size].reshape(d.shape)[()]


def mutual_impedance(distance: ArrayLike) -> Complexes:
    """Mutual impedance z(d), in ohms, of two parallel half-wave dipoles side by side.

    ``distance`` is in wavelengths, of any shape. z(0) is the self impedance.
    """
    return look_up(dipoles(), arguments.distances(distance))


def mutual_impedance_derivative(distance: ArrayLike) -> Complexes:
    """The derivative z′(d) of `mutual_impedance`, in ohms per wavelength."""
    return look_up(dipoles(), arguments.distances(distance), True)


def impedance_matrix(positions: ArrayLike, loading: complex = 0) -> Complexes:
    """Z + loading·I, (N, N), for dipoles at ``positions``, (N, 2).

    With loading = ρ_z + r_loss + z_s this is the network matrix C, which maps currents to source
    voltages. Coincident antennas raise ValueError.
    """
    points = arguments.layout(positions, 16)
    out = unset_matrix(len(points))
    fill_network(dipoles(), points, checks.complex_number("loading", loading), out)
    return out


def coupling_gradient(positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i} for each coordinate p of each antenna, (N, 2).

    Times the multiplier μ, this is the coupling term of the reduced gradient.
    """
    points = checks.points("positions", positions)
    v = checks.complexes("voltages", voltages, (len(points),))
    i = checks.complexes("currents", currents, (len(points),))
    return coupling(dipoles(), points, v, i)


def _rows(positions: Reals, count: int) -> Complexes:
    """``count`` padded rows, of which the first holds the points as the kernels take them."""
    rows, points = np.zeros((count, len(positions) + QUAD), complex), positions.view(complex)
    rows[0, :-QUAD], rows[0, -QUAD:] = points[:, 0], points.item(-1)
    return rows


def _require_apart(positions: Reals, nearest: Reals) -> float:
    first = nearest.argmin()
    if nearest.item(first) <= COINCIDENT:
        raise errors.coincident(positions, int(first) // QUAD)
    return nearest.item(first)


def fill_network(law: Law, positions: Reals, loading: complex, out: Complexes) -> float:
    """Write the network into the top left corner of ``out``, and return the least distance."""
    nearest = np.full((n := len(positions), QUAD), np.inf)
    args = (law.values, law.guide, _rows(positions, 1)[0], law.own + loading, out, nearest)
    spread(kernels.matrix, kernels.matrix_parallel, _PAIR_TIME * n * n, *args)
    return _require_apart(positions, nearest)


def coupling(law: Law, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
    """`coupling_gradient` on checked arguments."""
    n, rows = len(positions), _rows(positions, 3)
    rows[1, :n], rows[2, :n] = voltages, currents
    blocks = np.zeros((block_count(n, _BLOCK_ROWS, _BLOCKS), n + QUAD), complex)
    args = (law.slopes, law.guide, rows, blocks, nearest := np.full((n, QUAD), np.inf))
    spread(kernels.coupling, kernels.coupling_parallel, _PAIR_TIME * n * n, *args)
    _require_apart(positions, nearest)
    pushes = blocks.sum(axis=0) if len(blocks) > 1 else blocks[0]
    return 2 * pushes[:n].view(float).reshape(n, 2)
