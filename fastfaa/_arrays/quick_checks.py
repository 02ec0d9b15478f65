"""Checks for the compiled routes, where those of `reference._arguments` would take too long.

They pass only what is plainly right. All else is left to those, which mend it or name the fault.
"""

import contextlib
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import SKEW_IGNORED
from .._checks.types import COMPLEX, Complexes
from ..kernels import dense
from ..kernels.buffers import square_sum
from ..reference import _arguments

REAL_NUMBERS = (float, int, np.float64)
NUMBERS = (*REAL_NUMBERS, complex, np.complex128)


def is_number(value: Any, kinds: tuple[type, ...]) -> TypeGuard[Any]:
    """Whether it is of one of these types. An int can be too large for a float."""
    return type(value) in kinds and (type(value) is not int or abs(value) < 2**63)


def checked_system(
    gram: ArrayLike, correlation: ArrayLike, network: ArrayLike, regularization: object
) -> tuple[Complexes, Complexes, Complexes, float]:
    """`reference._arguments.system`, in one compiled pass over each matrix."""
    with contextlib.suppress(ValueError):
        g, b, c = (checks.converted("", x, COMPLEX) for x in (gram, correlation, network))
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
