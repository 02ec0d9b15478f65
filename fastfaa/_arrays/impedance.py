"""Mutual impedance, the network matrix and the coupling gradient."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _checks as checks
from .. import _errors as errors
from .._conventions import COINCIDENT
from .._threads import spread
from .._types import Complexes, Reals
from ..kernels import impedance as kernels
from .buffers import aligned

# `coupling` sums its rows in fixed blocks, so that the result does not depend on the thread count.
# A block has at least this many rows, which keeps the cost of merging them near 1 %.
_BLOCK_ROWS = 64


def _slope(d: Reals) -> Complexes:
    """z′(d) for d > 0, in a form that does not cancel."""
    inner = d**2 / (np.sqrt(d**2 + 0.25) + 0.5)
    return -120j * np.sin(np.pi * (d - inner)) / d * np.exp(-1j * np.pi * (d + inner))


@functools.cache
def _tables() -> tuple[Complexes, Complexes]:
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
    end = np.empty(1, complex)
    kernels.law(0, 1, values.copy(), False, np.array([kernels.REACH]), end)
    values[:, 0] += end - np.cumsum(integrals.sum(axis=1)[::-1])[::-1]
    tables = aligned((2, *values.shape))
    tables[0], tables[1] = values, slopes
    return tables[0], tables[1]


def _law(distance: ArrayLike, derivative: bool) -> Complexes:
    d = arguments.distances(distance)
    out = np.empty(d.size, complex)
    table = _tables()[derivative]
    spread(kernels.law, kernels.law_parallel, 2 * d.size, table, derivative, d.reshape(-1), out)
    return out.reshape(d.shape)[()]


def mutual_impedance(distance: ArrayLike) -> Complexes:
    """Mutual impedance z(d), in ohms, of two parallel half-wave dipoles side by side.

    ``distance`` is in wavelengths, of any shape. z(0) is the self impedance.
    """
    return _law(distance, False)


def mutual_impedance_derivative(distance: ArrayLike) -> Complexes:
    """The derivative z′(d) of `mutual_impedance`, in ohms per wavelength."""
    return _law(distance, True)


def impedance_matrix(positions: ArrayLike, loading: complex = 0) -> Complexes:
    """Z + loading·I, (N, N), for dipoles at ``positions``, (N, 2).

    With loading = ρ_z + r_loss + z_s this is the network matrix C, which maps currents to source
    voltages. Coincident antennas raise ValueError.
    """
    points = arguments.layout(positions, 16)
    out = np.empty((len(points),) * 2, complex)
    fill_network(points.T.copy(), checks.complex_number("loading", loading), out)
    return out


def coupling_gradient(positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i} for each coordinate p of each antenna, (N, 2).

    Times the multiplier μ, this is the coupling term of the reduced gradient.
    """
    points = checks.points("positions", positions)
    v = checks.complexes("voltages", voltages, (len(points),))
    i = checks.complexes("currents", currents, (len(points),))
    return coupling(points.T.copy(), v, i).T.copy()


def _require_apart(points: Reals, nearest: Reals) -> None:
    first = nearest.argmin()
    if nearest[first] <= COINCIDENT:
        raise errors.coincident(points.T, int(first))


def fill_network(points: Reals, loading: complex, out: Complexes) -> None:
    """`impedance_matrix` for checked ``points``, (2, N), into the top left corner of ``out``."""
    n, table = points.shape[1], _tables()[0]
    args = (table, points, table.item(0) + loading, out, nearest := np.empty(n))
    spread(kernels.matrix, kernels.matrix_parallel, 2 * n * n, *args)
    _require_apart(points, nearest)


def coupling(points: Reals, voltages: Complexes, currents: Complexes) -> Reals:
    """`coupling_gradient` on checked arguments, with the points and the result as (2, N)."""
    n = points.shape[1]
    blocks, nearest = np.zeros((min(max(n // _BLOCK_ROWS, 1), 64), 2, n)), np.empty(n)
    args = (_tables()[1], points, voltages, currents, blocks, nearest)
    spread(kernels.coupling, kernels.coupling_parallel, 2 * n * n, *args)
    _require_apart(points, nearest)
    return blocks.sum(axis=0) if len(blocks) > 1 else blocks[0]
