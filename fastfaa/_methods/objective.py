"""The reduced objective as a plain function, for optimisers other than Adam."""

from numpy.typing import ArrayLike

from .._backends import get_backend
from .._backends.footprint import require_fit
from .._common import checks
from .._common.types import Reals, no_tick
from .._model.coupling import NPort
from .._model.problem import Problem, checked_problem
from .._model.target import Target, warn_of_null


class Objective:
    """The reduced objective F of a problem: its value at the exact, voltage-limited currents.

    ``objective(positions)`` returns F and its gradient. Positions are (N, 2), or flat as
    x₀, y₀, x₁, …, and the gradient has their shape, so ``scipy.optimize.minimize`` takes the object
    with ``jac=True``. The aperture, spacing and travel limits are left to the caller.
    """

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._count = checked_problem(problem).n_antennas
        engine = get_backend(backend)
        if isinstance(problem.coupling, NPort):
            raise ValueError("a measured network holds for one fixed layout, so F has no gradient")
        require_fit(problem, backend, selects=False)
        target = Target(problem)
        warn_of_null(problem)
        self._model = engine.Model(problem, target, no_tick)

    def __call__(self, positions: ArrayLike) -> tuple[float, Reals]:
        """F and ∇F."""
        array = checks.reals("positions", positions, checks.FARTHEST)
        if array.shape not in ((self._count, 2), (2 * self._count,)):
            raise ValueError(
                f"positions must have shape ({self._count}, 2) or ({2 * self._count},) for "
                f"n_antennas={self._count}, got {array.shape}"
            )
        result = self._model.evaluate(array.reshape(-1, 2))
        return result.objective, result.gradient.reshape(array.shape)
