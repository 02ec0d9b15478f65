"""Coupling-aware orthogonal matching pursuit, with every step solved afresh."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import errors
from .._checks.conventions import ENERGY_FLOOR, SPACING_SLACK, TIE
from .._checks.types import Complexes, Indices, Mask, Reals, Tick, no_tick
from . import _arguments
from .currents import invert_network


def innovation_scores(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    support: ArrayLike,
    *,
    regularization: float = 1e-6,
) -> Reals:
    """|q_cᴴr|/‖q_c‖, with q_c = a_c − A_S·C_SS⁻¹·C_Sc and r = g̃ − D·v̂; 0 on the support."""
    g, b, c, ridge = _arguments.system(gram, correlation, network, regularization)
    return _scores(g, b, c, _arguments.support(support, len(b)), ridge)


def _scores(gram: Complexes, b: Complexes, network: Complexes, s: Indices, ridge: float) -> Reals:
    own = gram.diagonal().real
    match = b
    energy = own
    if len(s):
        rows = gram[s]
        block = rows[:, s]
        coupled = network[np.ix_(s, s)]
        inverse = invert_network(coupled)
        # The dictionary is D = A_S·C_SS⁻¹, and v̂ = (DᴴD + ρI)⁻¹·Dᴴg̃. That is solved for the
        # currents C_SS⁻¹·v̂, since DᴴD would square the network's condition number.
        normal = block + ridge * (coupled.conj().T @ coupled)
        try:
            np.linalg.cholesky(normal)
            currents = np.linalg.solve(normal, b[s])
        except np.linalg.LinAlgError:
            raise errors.indefinite_gram() from None
        residual = b - (currents.conj() @ rows).conj()  # Aᴴr
        transfer = (inverse @ network[s]).conj()  # its conjugate gives q_c = a_c − A_S·t_c
        match = residual - residual[s] @ transfer
        energy = own + (transfer * (block @ transfer.conj() - 2 * rows)).real.sum(axis=0)
    usable = energy > ENERGY_FLOOR * own
    usable[s] = False
    return np.where(usable, np.abs(match) / np.sqrt(np.where(usable, energy, 1.0)), 0.0)


class PortSelector:
    """`innovation_scores` afresh after every port that is added."""

    def __init__(
        self,
        gram: ArrayLike,
        correlation: ArrayLike,
        network: ArrayLike,
        *,
        regularization: float = 1e-6,
    ) -> None:
        g, b, c, self._ridge = _arguments.system(gram, correlation, network, regularization)
        self._system = (g, b.copy(), c)
        self._support = np.empty(0, np.int64)
        self._scores = _scores(*self._system, self._support, self._ridge)

    @property
    def scores(self) -> Reals:
        """Of every candidate, with 0 on the support."""
        return self._scores.copy()

    @property
    def support(self) -> Indices:
        """The ports so far, in order."""
        return self._support.copy()

    def add(self, port: int) -> None:
        """Add any port to the support."""
        index = _arguments.new_port(port, self._support.tolist(), len(self._scores))
        support = np.append(self._support, index)
        self._scores = _scores(*self._system, support, self._ridge)
        self._support = support


def select_ports(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    count: int,
    *,
    regularization: float = 1e-6,
    positions: ArrayLike | None = None,
    min_spacing: float = 0.0,
) -> Indices:
    """Take the best-scoring free port ``count`` times; of tied ports, the lowest index."""
    g, b, c, ridge = _arguments.system(gram, correlation, network, regularization)
    count, points, spacing = _arguments.selection(len(b), count, positions, min_spacing)
    ports = select(g, b, c, count, ridge, points, spacing, no_tick)
    if len(ports) < count:
        raise errors.ports_exhausted(len(ports), count, spacing)
    return ports


def select(
    gram: Complexes,
    correlation: Complexes,
    network: Complexes,
    count: int,
    ridge: float,
    positions: Reals,
    spacing: float,
    tick: Tick,
    usable: Mask | None = None,
) -> Indices:
    """`select_ports` on checked arguments, among the ``usable``; fewer if no more are free."""
    support = np.empty(count, np.int64)
    free = np.ones(len(correlation), bool) if usable is None else usable.copy()
    for k in range(count):
        tick("selecting ports", k, count)
        if not free.any():
            support = support[:k]
            break
        scores = _scores(gram, correlation, network, support[:k], ridge)
        support[k] = port = np.argmax(free & (scores >= scores[free].max() * (1 - TIE)))
        free &= np.hypot(*(positions - positions[port]).T) >= spacing - SPACING_SLACK
        free[port] = False
    if len(support):
        invert_network(network[np.ix_(support, support)])
    return support
