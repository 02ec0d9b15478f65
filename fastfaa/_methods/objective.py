"""The reduced objective as a plain function, for optimisers other than Adam."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Reals, no_tick
from .._coupling.laws import NPort
from .._model.beam_notices import warn_of_beams
from .._model.problem import Problem, checked_problem, line_axis
from .._model.target import Target
from .backends import get_backend
from .backends.footprint import require_fit

# A line's antennas may stray this far across it, in wavelengths, as finite differences make them.
_ACROSS_A_LINE = 1e-4


def _on_line(points: Reals, axis: int) -> Reals:
    """The layout with no width."""
    width = np.ptp(points[:, 1 - axis])
    if width > _ACROSS_A_LINE:
        raise ValueError(
            f"positions span {width:.4g} wavelengths in {'yx'[axis]}, but the aperture is a line "
            f"along {'xy'[axis]}; keep them on it, or give the aperture a width"
        )
    straight = points.copy()
    straight[:, 1 - axis] = points[0, 1 - axis]
    return straight


class Objective:
    """The reduced objective F of a problem: its value at the exact, voltage-limited currents.

    ``objective(positions)`` returns F and its gradient. Positions are (N, 2), or flat as
    x₀, y₀, x₁, …, and the gradient has their shape, so ``scipy.optimize.minimize`` takes the object
    with ``jac=True``. The aperture, spacing and travel limits are left to the caller. A line that
    is sampled along its axis takes only layouts along that axis, and the gradient across it is 0.
    """

    _axis: int | None = None  # for a pickle that has none

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._count = checked_problem(problem).n_antennas
        self._axis = line_axis(problem)
        engine = get_backend(backend)
        if isinstance(problem.coupling, NPort):
            raise ValueError("a measured network holds for one fixed layout, so F has no gradient")
        require_fit(problem, backend, selects=False)
        target = Target(problem)
        warn_of_beams(problem)
        self._model = engine.Model(problem, target, no_tick)

    def __call__(self, positions: ArrayLike) -> tuple[float, Reals]:
        """F and ∇F."""
        array = checks.reals("positions", positions, checks.FARTHEST)
        if array.shape not in ((self._count, 2), (2 * self._count,)):
            raise ValueError(
                f"positions must have shape ({self._count}, 2) or ({2 * self._count},) for "
                f"n_antennas={self._count}, got {array.shape}"
            )
        points = array.reshape(-1, 2)
        result = self._model.evaluate(
            points if self._axis is None else _on_line(points, self._axis)
        )
        return result.objective, result.gradient.reshape(array.shape)
