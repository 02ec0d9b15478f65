"""The search's engine as the equations read, on the functions of `fastfaa.reference`."""

import itertools

import numpy as np

from ..._memory import require_memory
from ..._types import Complexes, Indices, Reals
from ...reference import impedance, response_matrix
from ..plain import law_of, network_matrix
from ..problem import Problem, sides
from .samples import Samples


class Engine:
    """See `engine.Engine`."""

    def __init__(self, problem: Problem, samples: Samples, stray: float) -> None:
        entries = len(samples.gains) * problem.n_antennas
        require_memory(
            64.0 * entries, "a response matrix over all the samples", "use the default backend"
        )
        self._problem, self._samples = problem, samples
        self._groups = [slice(*ends) for ends in itertools.pairwise(samples.starts)]

    def place(self, positions: Reals) -> None:
        """See `engine.Engine`."""
        p, (u, v) = self._problem, self._samples.directions
        self._positions, self._network = positions, network_matrix(p, positions, in_range=False)
        self._response = response_matrix(positions, u, v, phase_sign=p.phase_sign)

    def levels(self, currents: Complexes, orders: Indices) -> tuple[Reals, float]:
        """See `engine.Engine`."""
        self._currents, self._voltages = currents, self._network @ currents
        self._field, gains = self._response @ currents, self._samples.gains
        powers = gains * np.abs(self._field) ** 2 + 1e-150
        self._shares, out = np.zeros(len(gains)), np.full((2, len(orders)), -np.inf)
        for k, (group, order) in enumerate(zip(self._groups, orders, strict=True)):
            if len(exponents := order * np.log(powers[group])):
                terms = np.exp(np.maximum(exponents - exponents.max(), -200))
                out[:, k] = (exponents.max() + np.log(terms.sum())) / order, exponents.max() / order
                self._shares[group] = terms / terms.sum() * gains[group] / powers[group]
        return out, float(np.linalg.norm(self._voltages) ** 2)

    def slopes(self, factors: Reals, of_voltage: float, moving: bool) -> tuple[Complexes, Reals]:
        """See `engine.Engine`."""
        p, i, v = self._problem, self._currents, self._voltages
        pull = np.repeat(factors, np.diff(self._samples.starts)) * self._shares * self._field.conj()
        in_currents = 2 * (pull @ self._response + of_voltage * v.conj() @ self._network).conj()
        if not moving:
            return in_currents, np.zeros(self._positions.shape)
        turns = 2j * np.pi * p.phase_sign * (pull * self._samples.directions) @ self._response
        coupling = impedance.network_gradient(law_of(p)[1], self._positions, v, i)
        return in_currents, 2 * (turns * i).real.T + of_voltage * coupling

    def trespass(self, positions: Reals, anchors: Reals) -> tuple[float, Reals]:
        """See `engine.Engine`."""
        p, moves, steps = self._problem, positions - anchors, positions[:, None] - positions
        outside = positions - positions.clip(0, sides(p))
        travel, apart = np.linalg.norm(moves, axis=1), np.linalg.norm(steps, axis=2)
        np.fill_diagonal(apart, np.inf)
        beyond, short = np.maximum(travel - p.max_travel, 0), np.maximum(p.min_spacing - apart, 0)
        squares = (outside**2).sum() + (beyond**2).sum() + (short**2).sum() / 2
        pulled = (beyond / np.maximum(travel, 1e-300))[:, None] * moves
        return squares / 2, outside + pulled - ((short / apart)[..., None] * steps).sum(axis=1)

    def two_loop(
        self, pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals
    ) -> None:
        """See `engine.Engine`."""
        (inverses, weights), memory = scalars, len(pairs)
        ring = [number % memory for number in range(max(count - memory, 0), count)]
        for k in reversed(ring):
            weights[k] = inverses[k] * (pairs[k, 0] @ vector)
            vector -= weights[k] * pairs[k, 1]
        vector *= scale
        for k in ring:
            vector += (weights[k] - inverses[k] * (pairs[k, 1] @ vector)) * pairs[k, 0]
