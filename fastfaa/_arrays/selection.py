"""The coupling-aware OMP, and its scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import errors
from .._checks.types import Complexes, Indices, Reals, no_tick
from .._selection.pursuit import Selector, select
from .._selection.rows import dense_rows
from ..reference import _arguments
from .quick_checks import checked_system


def innovation_scores(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    support: ArrayLike,
    *,
    regularization: float = 1e-6,
) -> Reals:
    """OMP's score |q_cᴴr|/‖q_c‖ for every candidate port c, and 0 on the ``support``.

    q_c is what port c adds to the field of the coupled support, and r is the residual of the
    support's fit, whose voltages carry the ridge ``regularization``. ``gram`` is AᴴA,
    ``correlation`` is Aᴴg̃ and ``network`` is C, each over all candidates.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    ports = _arguments.support(support, len(b))
    from .._selection.scores import scores  # loads SciPy's LAPACK, which `select_ports` can spare

    return scores(g, b, c, ports, ridge)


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
    """The indices of ``count`` ports, in the order in which coupling-aware OMP picks them.

    Each step takes the best of `innovation_scores`; of tied ports, the lowest index. Given the
    candidates' ``positions``, it passes over those within ``min_spacing`` of a chosen port.
    If that leaves fewer than ``count``, it raises ValueError.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    count, points, spacing = _arguments.selection(len(b), count, positions, min_spacing)
    if not count:
        return np.empty(0, np.int64)
    ports = select(dense_rows(g, c), b, count, ridge, points, spacing, no_tick)
    if len(ports) < count:
        raise errors.ports_exhausted(len(ports), count, spacing)
    return ports


class PortSelector:
    """`innovation_scores` for a greedy loop of your own, kept up to date by rank-one updates.

    It reads ``gram`` and ``network`` where they lie, so leave them unchanged while it is in use.
    ``copy.copy`` gives a selector that goes on by itself. One thread at a time may use one.
    """

    def __init__(
        self,
        gram: ArrayLike,
        correlation: ArrayLike,
        network: ArrayLike,
        *,
        regularization: float = 1e-6,
    ) -> None:
        g, b, c, ridge = checked_system(gram, correlation, network, regularization)
        self._system = (g, b.copy(), c, ridge)
        self._support: list[int] = []
        self._selector = Selector(*self._system)

    @property
    def scores(self) -> Reals:
        """The score of every candidate, with 0 on the support, as a new array."""
        return self._selector.scores()

    @property
    def support(self) -> Indices:
        """The ports so far, in the order in which they were added, as a new array."""
        return np.array(self._support, np.int64)

    def add(self, port: int) -> None:
        """Add any port to the support. If that raises an error, the selector stays as it was."""
        index = _arguments.new_port(port, self._support, len(self._system[1]))
        try:
            self._selector.add(index)
        except BaseException:
            self._start_again()
            raise
        self._support.append(index)

    def _start_again(self) -> None:
        self._selector = Selector(*self._system)
        for port in self._support:
            self._selector.add(port)

    def __getstate__(self) -> tuple[tuple[Complexes, Complexes, Complexes, float], list[int]]:
        return self._system, self._support

    def __setstate__(self, state: tuple[Any, list[int]]) -> None:
        self._system = state[0]
        self._support = list(state[1])
        self._start_again()
