"""The stencil of the fine tables, and its spectrum, by which a table's terms are divided."""

import math

import numpy as np

from .._checks.types import Reals
from .._runtime.threads import table_once
from ..kernels.fourier.table import TERMS, WIDTH

# Table points in the function's shortest period. The stencil's error is then under 4·40⁻⁸ = 6e-13
# an axis for any single wave, and less for their sum.
OVERSAMPLING = 20
# Chebyshev points of the band, in radians a table step.
_NODES = 2 * np.pi / OVERSAMPLING * np.cos(np.pi * (np.arange(WIDTH) + 0.5) / WIDTH)


def _sincs(frequency: Reals) -> Reals:
    return np.sinc((frequency[:, None] - _NODES) / (2 * np.pi)).prod(axis=1)


@table_once
def _series() -> Reals:
    """`spectrum` as a polynomial in the square of the frequency over the band's edge."""
    squares = (1 + np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
    return np.linalg.solve(np.vander(squares), _sincs(2 * np.pi / OVERSAMPLING * np.sqrt(squares)))


def spectrum(turns: Reals) -> Reals:
    """The stencil's Fourier transform, at frequencies inside the band, in turns a table step.

    The stencil is the exponential B-spline that reproduces the waves at `_NODES` exactly. Its
    transform has all its zeros inside the band's aliases, where they cancel the most.
    """
    return np.asarray(np.polyval(_series(), (OVERSAMPLING * turns) ** 2), float)


@table_once
def weights() -> Reals:
    """The stencil's weights as polynomials: match each power of the offset at every node."""
    nodes = _NODES[: WIDTH // 2]
    taps = np.exp(1j * np.outer(nodes, np.arange(WIDTH) - (WIDTH - 1) / 2))
    series = [(1j * nodes) ** p / math.factorial(p) for p in range(TERMS)]
    wanted = (np.array(series) * _sincs(nodes)).T
    system = np.vstack([taps.real, taps.imag])
    sides = np.vstack([wanted.real, wanted.imag])
    solved = np.linalg.solve(system, sides).T
    mirrored = (-1) ** np.arange(TERMS)[:, None] * solved[:, ::-1]  # the same, but for rounding
    return np.ascontiguousarray((solved + mirrored) / 2)
