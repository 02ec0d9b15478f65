"""What the operators of both backends share: their arguments, and SciPy's interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from .._checks import checks
from .._checks.types import Complexes

# Under this, rounding in the sums themselves would decide.
_LEAST_TOLERANCE = 1e-13


def checked_tolerance(tolerance: float) -> float:
    """A relative error."""
    return checks.real("tolerance", tolerance, _LEAST_TOLERANCE, 0.1)


class SquareOperator(LinearOperator):
    """A complex `LinearOperator` that checks its vectors. It is symmetric, or else Hermitian."""

    def __init__(
        self, order: int, times: Callable[[Complexes], Complexes], symmetric: bool
    ) -> None:
        super().__init__(np.complex128, (order, order))
        self._times = times
        self._is_symmetric = symmetric

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What SciPy keeps depends on its version, which may not be that of the pickle."""
        self.__dict__.update(state)
        super().__init__(np.complex128, state["shape"])

    def dot(self, x: Any) -> Any:
        """As in SciPy, which takes a stack of matrices, (..., N, K), only from 1.18 on."""
        is_stack = not isinstance(x, LinearOperator) and np.ndim(x) > 2
        return self._matmat(x) if is_stack else super().dot(x)

    def _along(self, axis: int, vectors: ArrayLike) -> Complexes:
        """The product with each vector that lies along this axis."""
        given = checks.complexes("the vector", vectors)
        if given.shape[axis] != self.shape[1]:
            raise ValueError(f"dimension mismatch: {self.shape} times {given.shape}")
        rows = given.swapaxes(axis, -1)
        products = np.empty(rows.shape, complex)
        for index in np.ndindex(rows.shape[:-1]):
            products[index] = self._times(np.ascontiguousarray(rows[index]))
        return products.swapaxes(axis, -1)

    def _matvec(self, vectors: NDArray[Any]) -> Complexes:
        if vectors.shape in ((self.shape[1],), (self.shape[1], 1)):
            return self._times(checks.complexes("the vector", np.ravel(vectors)))
        return self._along(-1, vectors)

    def _matmat(self, matrices: ArrayLike) -> Complexes:
        return self._along(-2, matrices)

    def _rmatvec(self, vectors: NDArray[Any]) -> Complexes:
        return self._matvec(vectors.conj()).conj() if self._is_symmetric else self._matvec(vectors)
