"""The network and the Gram matrix as SciPy operators, on the matrices themselves."""

import functools
from typing import Any

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Reals
from .._coupling.laws import AnyLaw
from . import _arguments, impedance
from ._operators import SquareOperator, checked_tolerance
from .response import gram_matrix


class NetworkOperator(SquareOperator):
    """i → C·i, exact whatever the ``tolerance``."""

    def __init__(
        self,
        positions: ArrayLike,
        loading: complex = 0,
        *,
        tolerance: float = 1e-8,
        coupling: AnyLaw = "dipole",
    ) -> None:
        self._points = points = _arguments.layout(positions, 96).copy()
        added = checks.complex_number("loading", loading)
        checked_tolerance(tolerance)
        self._gradient = functools.partial(impedance.coupling_gradient, coupling=coupling)
        matrix = impedance.impedance_matrix(points, added, coupling=coupling)
        super().__init__(len(points), matrix.dot, symmetric=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if slope := state.pop("_slope", None):  # all that release 678f0a9 kept of its law
            state["_gradient"] = functools.partial(impedance.network_gradient, slope)
        super().__setstate__(state)

    def coupling_gradient(self, voltages: ArrayLike, currents: ArrayLike) -> Reals:
        """2·Re{vᴴ·∂C/∂p·i}."""
        v, i = _arguments.excitation(voltages, currents, self.shape[0])
        return self._gradient(self._points, v, i)


class GramOperator(SquareOperator):
    """i → Bᴴ·diag(weights)·B·i, exact whatever the ``tolerance``."""

    def __init__(
        self,
        positions: ArrayLike,
        u: ArrayLike,
        v: ArrayLike,
        weights: ArrayLike,
        *,
        phase_sign: int = 1,
        tolerance: float = 1e-8,
    ) -> None:
        checked_tolerance(tolerance)
        matrix = gram_matrix(positions, u, v, weights, phase_sign=phase_sign)
        super().__init__(len(matrix), matrix.dot, symmetric=False)
