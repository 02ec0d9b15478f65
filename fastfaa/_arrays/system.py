"""The check of a Gram matrix, correlation and network, in one compiled pass over each matrix."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import SKEW_IGNORED
from .._checks.types import Complexes
from ..kernels import dense
from ..kernels.buffers import square_sum
from ..reference import _arguments


def checked_system(
    gram: ArrayLike, correlation: ArrayLike, network: ArrayLike, regularization: object
) -> tuple[Complexes, Complexes, Complexes, float]:
    """`arguments.system`, which is left only the input that is wrong or needs mending."""
    with contextlib.suppress(ValueError):
        g, b, c = (checks.converted("", x, np.complex128) for x in (gram, correlation, network))
        if b.ndim == 1 and len(b) and g.shape == c.shape == 2 * b.shape:
            skew, square = dense.skew(g)
            diagonal = g.diagonal().real
            of_correlation, of_network = square_sum(b), square_sum(c)
            if (
                square + of_correlation + of_network <= checks.LARGEST**2
                and min(of_correlation, of_network) >= c.size * checks.FAINTEST**2
                and diagonal.min() >= 0
                and skew <= SKEW_IGNORED * diagonal.max()
            ):
                return g, b, c, checks.real("regularization", regularization, 0)
    return _arguments.system(gram, correlation, network, regularization)
