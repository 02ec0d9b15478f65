"""What the search asks of a backend, and how one is chosen."""

import importlib
from typing import Protocol

from ..._types import Complexes, Indices, Reals
from ..backend import BACKENDS
from ..problem import Problem
from .samples import Samples

# Wavelengths by which an antenna may leave the aperture during the search.
STRAY = 0.25


class Engine(Protocol):
    """The class `Engine` of the modules `compiled` and `plain`: one request's samples."""

    def place(self, positions: Reals) -> None:
        """Take a layout. It may break the limits a little, and a coupling table's range."""

    def levels(self, currents: Complexes, orders: Indices) -> tuple[Reals, float]:
        """For each group, (1/p)·log Σ level^p and the log of its extreme; and ‖C·i‖²."""

    def slopes(self, factors: Reals, of_voltage: float, moving: bool) -> tuple[Complexes, Reals]:
        """The gradient of Σ factor·(smooth level) + of_voltage·‖C·i‖², after `levels`.

        In the currents it is ∂/∂Re + j·∂/∂Im. In the positions it has a meaning only if ``moving``.
        """

    def trespass(self, positions: Reals, anchors: Reals) -> tuple[float, Reals]:
        """Half the summed squares of how far a layout breaks its limits, and their gradient."""

    def two_loop(
        self, pairs: Reals, scalars: Reals, count: int, scale: float, vector: Reals
    ) -> None:
        """See `kernels.search.two_loop`."""


def engine_for(problem: Problem, samples: Samples, backend: str, stray: float = STRAY) -> Engine:
    """The engine of a backend, for antennas that leave the aperture by up to ``stray``."""
    return importlib.import_module(f".{BACKENDS[backend]}", __package__).Engine(
        problem, samples, stray
    )
