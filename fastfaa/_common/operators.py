"""What the operators of both backends share: their arguments, and SciPy's interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import checks
from .coupling_table import CouplingTable, require_covered
from .types import Complexes, Reals

# Under this, rounding in the sums themselves would decide.
_LEAST_TOLERANCE = 1e-13


def checked_tolerance(tolerance: float) -> float:
    """A relative error."""
    return checks.real("tolerance", tolerance, _LEAST_TOLERANCE, 0.1)


def checked_law(coupling: object, positions: Reals) -> str | CouplingTable:
    """A word, or a table that holds the layout's distances."""
    if isinstance(coupling, CouplingTable):
        require_covered(coupling, positions)
        return coupling
    return checks.word("coupling", coupling, ("dipole", "none"), "or a CouplingLaw")


class SquareOperator(LinearOperator):
    """A complex `LinearOperator` that checks its vectors. It is symmetric, or else Hermitian."""

    def __init__(
        self, order: int, times: Callable[[Complexes], Complexes], symmetric: bool
    ) -> None:
        super().__init__(np.complex128, (order, order))
        self._times = times
        self._is_symmetric = symmetric

    def _matvec(self, vector: ArrayLike) -> Complexes:
        return self._times(checks.complexes("the vector", np.ravel(vector)))

    def _rmatvec(self, vector: NDArray[Any]) -> Complexes:
        return self._matvec(vector.conj()).conj() if self._is_symmetric else self._matvec(vector)
