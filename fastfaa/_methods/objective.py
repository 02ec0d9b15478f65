"""The reduced objective as a plain function, for optimisers other than Adam."""

from typing import Any

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Reals, no_tick
from .._coupling.laws import holds_for_one_layout
from .._model.notices import warn_of_beams
from .._model.problem import Problem, checked_problem
from .._model.sampling import sampling_of
from .backends.footprint import require_fit
from .interface import Context


class Objective:
    """The reduced objective F of a problem: its value at the exact, voltage-limited currents.

    ``objective(positions)`` returns F and its gradient. Positions are (N, 2), or flat as
    x₀, y₀, x₁, …, and the gradient has their shape, so ``scipy.optimize.minimize`` takes the object
    with ``jac=True``. The aperture, spacing and travel limits are left to the caller. A line that
    is sampled along its axis takes only layouts along that axis, and the gradient across it is 0.

    It pickles as its problem and its backend, and is set up again when it is loaded.
    """

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._set_up(checked_problem(problem), backend)
        warn_of_beams(problem)

    def _set_up(self, problem: Problem, backend: str) -> None:
        self._problem = problem
        self._backend = backend
        context = Context(problem, backend, None, no_tick)
        if holds_for_one_layout(problem.coupling):
            raise ValueError("a measured network holds for one fixed layout, so F has no gradient")
        require_fit(problem, backend, selects=False)
        self._model = context.model

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 2, "problem": self._problem, "backend": self._backend}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" in state:
            self._set_up(state["problem"], state["backend"])
        else:  # the whole work space of a backend, of which only the plain one kept its ports
            model = vars(state["_model"])
            self._set_up(model["_problem"], "numpy" if "_ports" in model else "numba")

    def __call__(self, positions: ArrayLike) -> tuple[float, Reals]:
        """F and ∇F."""
        array = checks.reals("positions", positions, checks.FARTHEST)
        count = self._problem.n_antennas
        if array.shape not in ((count, 2), (2 * count,)):
            raise ValueError(
                f"positions must have shape ({count}, 2) or ({2 * count},) for "
                f"n_antennas={count}, got {array.shape}"
            )
        layout = sampling_of(self._problem).straightened(array.reshape(-1, 2))
        result = self._model.evaluate(layout)
        return result.objective, result.gradient.reshape(array.shape)
