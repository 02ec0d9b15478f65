"""The two interpolation stencils, and their spectra, which a sum must divide out.

The mesh's spreads an antenna over nodes: it is Kaiser and Bessel's. The table's is narrower, and
interpolates between the points of a finer table.
"""

import math

import numpy as np

from .._checks.types import Reals
from .._runtime.threads import table_once
from ..kernels.buffers import aligned
from ..kernels.fourier import table
from ..kernels.fourier.gridding import TERMS, WIDTH

# Nodes in the shortest period of the waves, and the Kaiser–Bessel parameter that puts the edge of
# the stencil's spectrum just short of the first alias. The error is then about 1e-14.
MESH_OVERSAMPLING = 4
_BETA = 0.99 * np.pi * WIDTH * (1 - 1 / MESH_OVERSAMPLING)
# Table points in the function's shortest period. The stencil's error is then under 4·40⁻⁸ = 6e-13
# an axis for any single wave, and less for their sum.
TABLE_OVERSAMPLING = 20
# Chebyshev points of the band, in radians a table step.
_NODES = (
    2 * np.pi / TABLE_OVERSAMPLING * np.cos(np.pi * (np.arange(table.WIDTH) + 0.5) / table.WIDTH)
)


@table_once
def mesh_stencil() -> Reals:
    """Each node's weight as a polynomial in the antenna's offset from the middle of its cell."""
    offsets = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS) / 2
    distances = (np.arange(WIDTH) - (WIDTH - 1) / 2 - offsets[:, None]) / (WIDTH / 2)
    values = np.i0(_BETA * np.sqrt(1 - distances**2))
    out = aligned((TERMS, WIDTH), np.float64)
    out[:] = np.linalg.solve(np.vander(offsets, increasing=True), values)
    return out


def stencil_spectrum(turns: Reals) -> Reals:
    """The Fourier transform of the `mesh_stencil`, at a frequency in turns a node."""
    root = np.sqrt(_BETA**2 - (np.pi * WIDTH * turns) ** 2)
    return WIDTH * np.sinh(root) / root


def alias_level(turns: Reals) -> Reals:
    """The size of a wave's first alias, as a share of its own, at up to half a turn a node."""
    own, alias = (
        np.sqrt(np.maximum(_BETA**2 - (np.pi * WIDTH * t) ** 2, 0)) for t in (turns, 1 - turns)
    )
    return np.exp(alias - own)


def _sincs(frequency: Reals) -> Reals:
    return np.sinc((frequency[:, None] - _NODES) / (2 * np.pi)).prod(axis=1)


@table_once
def _series() -> Reals:
    """The table stencil's spectrum, as a polynomial in (frequency / the band's edge)²."""
    squares = (1 + np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
    return np.linalg.solve(
        np.vander(squares), _sincs(2 * np.pi / TABLE_OVERSAMPLING * np.sqrt(squares))
    )


def table_stencil_spectrum(turns: Reals) -> Reals:
    """That of the `table_stencil`, at frequencies inside the band, in turns a table step.

    The stencil is the exponential B-spline that reproduces the waves at `_NODES` exactly. Its
    transform has all its zeros inside the band's aliases, where they cancel the most.
    """
    return np.asarray(np.polyval(_series(), (TABLE_OVERSAMPLING * turns) ** 2), float)


@table_once
def table_stencil() -> Reals:
    """A table's weights as polynomials: match each power of the offset at every node."""
    nodes = _NODES[: table.WIDTH // 2]
    taps = np.exp(1j * np.outer(nodes, np.arange(table.WIDTH) - (table.WIDTH - 1) / 2))
    series = [(1j * nodes) ** p / math.factorial(p) for p in range(table.TERMS)]
    wanted = (np.array(series) * _sincs(nodes)).T
    system = np.vstack([taps.real, taps.imag])
    sides = np.vstack([wanted.real, wanted.imag])
    solved = np.linalg.solve(system, sides).T
    signs = (-1) ** np.arange(table.TERMS)[:, None]
    mirrored = signs * solved[:, ::-1]  # the same, but for rounding
    return np.ascontiguousarray((solved + mirrored) / 2)
