"""The levels of a mask as the equations read, on the functions of `fastfaa.reference`."""

import itertools

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._coupling.network import Network
from ..._geometry.apertures import as_complex, as_pairs
from ..._geometry.region import Region, outline_of
from ..._model.problem import Problem, corner, sides
from ..._model.samples import Samples
from ..._runtime.machine import require_memory
from ...reference import response_matrix
from . import Levels

# Added to every power, so that its logarithm is finite.
_LEAST_POWER = 1e-150
# A term this many powers of e under the largest would underflow, and counts for nothing.
_NEGLIGIBLE = 200


class MaskEngine:
    """See `backends.MaskEngine`."""

    def __init__(self, problem: Problem, network: Network, samples: Samples) -> None:
        entries = len(samples.gains) * problem.n_antennas
        require_memory(
            64.0 * entries, "a response matrix over all the samples", "use the default backend"
        )
        self._problem = problem
        self._coupling, self._loading, _ = network
        self._network = np.empty((problem.n_antennas,) * 2, complex)
        self._samples = samples
        self._groups = [slice(*ends) for ends in itertools.pairwise(samples.starts)]

    def place(self, positions: Reals) -> None:
        """See `backends.MaskEngine`."""
        u, v = self._samples.cosines
        self._positions = positions
        self._coupling.fill(positions, self._loading, self._network)
        self._response = response_matrix(positions, u, v, phase_sign=self._problem.phase_sign)

    def solve(self, voltages: Complexes) -> Complexes:
        """See `backends.MaskEngine`."""
        return np.linalg.solve(self._network, voltages).astype(complex)

    def solve_adjoint(self, currents: Complexes) -> Complexes:
        """See `backends.MaskEngine`."""
        return np.linalg.solve(self._network.conj().T, currents).astype(complex)

    def levels(self, currents: Complexes, orders: Indices) -> Levels:
        """See `backends.MaskEngine`."""
        self._currents = currents
        self._voltages = self._network @ currents
        self._field = self._response @ currents
        gains = self._samples.gains
        powers = gains * np.abs(self._field) ** 2 + _LEAST_POWER
        self._slopes = np.zeros(len(gains))  # of each sample's smooth level, in its |y|²
        smooth, extreme = np.full((2, len(orders)), -np.inf)
        for k, (group, order) in enumerate(zip(self._groups, orders, strict=True)):
            exponents = order * np.log(powers[group])
            if len(exponents):
                largest = exponents.max()
                terms = np.exp(np.maximum(exponents - largest, -_NEGLIGIBLE))
                smooth[k] = (largest + np.log(terms.sum())) / order
                extreme[k] = largest / order
                self._slopes[group] = terms / terms.sum() * gains[group] / powers[group]
        source_power = float(np.linalg.norm(self._voltages) ** 2)
        return Levels(smooth, extreme, source_power, self._voltages)

    def _coupling_gradient(self, voltages: Complexes) -> Reals:
        return self._coupling.gradient(self._positions, voltages, self._currents)

    def gradients(
        self, factors: Reals, of_source_power: float, moving: bool
    ) -> tuple[Complexes, Reals]:
        """See `backends.MaskEngine`."""
        sample_factors = np.repeat(factors, np.diff(self._samples.starts))
        weights = sample_factors * self._slopes * self._field.conj()
        power_slope = of_source_power * self._voltages.conj() @ self._network
        current_gradient = 2 * (weights @ self._response + power_slope).conj()
        if not moving:
            return current_gradient, np.zeros(self._positions.shape)
        wavenumber = 2j * np.pi * self._problem.phase_sign
        derivatives = wavenumber * (weights * self._samples.cosines) @ self._response
        radiation = 2 * (derivatives * self._currents).real.T
        coupling = self._coupling_gradient(self._voltages)
        return current_gradient, radiation + of_source_power * coupling

    def through_network(self, voltage_gradient: Complexes) -> tuple[Complexes, Reals]:
        """See `backends.MaskEngine`."""
        current_gradient = self._network.conj().T @ voltage_gradient
        return current_gradient, self._coupling_gradient(voltage_gradient) / 2

    def position_penalty(
        self, positions: Reals, anchors: Reals, spacing: float
    ) -> tuple[float, Reals]:
        """See `backends.MaskEngine`."""
        p = self._problem
        nearest = [positions.clip(corner(p), np.add(corner(p), sides(p)))]
        if isinstance(p.aperture, Region):
            points = outline_of(p.aperture).nearest(as_complex(positions))
            nearest.append(as_pairs(points))
        outside = positions - np.array(nearest)

        moves = positions - anchors
        travel = np.linalg.norm(moves, axis=1)
        beyond = np.maximum(travel - p.max_travel, 0)
        travel_gradient = (beyond / np.maximum(travel, 1e-300))[:, None] * moves

        offsets = positions[:, None] - positions
        apart = np.linalg.norm(offsets, axis=2)
        np.fill_diagonal(apart, np.inf)
        short = np.maximum(spacing - apart, 0)
        spacing_gradient = -((short / apart)[..., None] * offsets).sum(axis=1)

        squares = (outside**2).sum() + (beyond**2).sum() + (short**2).sum() / 2
        return squares / 2, outside.sum(axis=0) + travel_gradient + spacing_gradient

    def two_loop(
        self, pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals
    ) -> None:
        """See `backends.MaskEngine`."""
        inverses, weights = scalars
        memory = len(pairs)
        ring = [number % memory for number in range(max(count - memory, 0), count)]
        for k in reversed(ring):
            weights[k] = inverses[k] * (pairs[k, 0] @ vector)
            vector -= weights[k] * pairs[k, 1]
        vector *= scale
        for k in ring:
            vector += (weights[k] - inverses[k] * (pairs[k, 1] @ vector)) * pairs[k, 0]
