"""The network and the Gram matrix as SciPy operators, which store no matrix of order N."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._coupling.laws import AnyLaw, checked_law
from .._coupling.network import radiating_by_products
from .._coupling.operator import Operators
from .._radiation.gram import gram_product
from ..reference import _arguments
from ..reference._operators import SquareOperator, checked_tolerance


class NetworkOperator(SquareOperator):
    """C = Z + loading·I as a `scipy.sparse.linalg.LinearOperator`: ``C @ i`` gives the voltages.

    It stands for `impedance_matrix`. A product takes N·log N, and ``C.H`` is the adjoint.

    Args:
        positions: (N, 2), in wavelengths. Coincident antennas raise ValueError.
        loading: Added to each self impedance: ρ_z + r_loss + z_s.
        tolerance: The error in a product with random currents, as a share of its norm. If a table
            is too rough for that, all pairs are summed: N² a product, and still no matrix.
        coupling: As for `impedance_matrix`. For a `Dipole` or a `Monopole`, each product is a short
            iterative solve, since open antennas scatter.
    """

    _scattering = 0j

    def __init__(
        self,
        positions: ArrayLike,
        loading: complex = 0,
        *,
        tolerance: float = 1e-8,
        coupling: AnyLaw = "dipole",
    ) -> None:
        points = checks.points("positions", positions)
        added = checks.complex_number("loading", loading)
        tolerance = checked_tolerance(tolerance)
        law = checked_law(coupling)
        law.require_known_for(points)
        operators = Operators(law, np.ptp(points, axis=0), len(points), tolerance, tolerance)
        self._network = operators.at(points, added)
        trial = np.exp(2j * np.pi * np.random.default_rng(0).random(len(points)))
        self._network.hold_to(tolerance, trial)
        self._scattering, self._diagonal = law.scattering, law.self_impedance + added
        times = self._at_the_ports if law.scattering else self._network.times
        super().__init__(len(points), times, symmetric=True)

    def _induced(self, currents: Complexes) -> Complexes:
        return self._network.times(currents) - self._diagonal * currents

    def _radiating(self, currents: Complexes) -> Complexes:
        return radiating_by_products(self._scattering, self._induced, currents)

    def _at_the_ports(self, currents: Complexes) -> Complexes:
        return self._diagonal * currents + self._induced(self._radiating(currents))

    def coupling_gradient(self, voltages: ArrayLike, currents: ArrayLike) -> Reals:
        """The function of that name, for this layout and law, at the cost of a few products."""
        v, i = _arguments.excitation(voltages, currents, self.shape[0])
        if self._scattering:
            v, i = self._radiating(v.conj()).conj(), self._radiating(i)
        return self._network.gradient(v, i)


class GramOperator(SquareOperator):
    """Bᴴ·diag(weights)·B as a Hermitian `scipy.sparse.linalg.LinearOperator`.

    It stands for `gram_matrix`, and takes the same arguments. A product takes N·log N, however many
    the directions. ``tolerance`` is its error for random currents, as a share of its norm.
    """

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
        points = checks.sign(phase_sign) * checks.points("positions", positions)
        us, vs, w, _ = _arguments.weighted_directions(u, v, "weights", weights)
        times = gram_product(points, us, vs, w, checked_tolerance(tolerance))
        super().__init__(len(points), times, symmetric=False)
