"""The paper's projected Adam and repair, for an objective of the user's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import MAX_SWEEPS
from .._checks.errors import warn_the_user
from .._checks.types import Reals
from .._geometry.apertures import Aperture, checked_aperture, outline_around, shape_of
from .._geometry.region import Region
from .._geometry.straight import line_of
from .._model.layouts import require_feasible_start
from .adam import Adam, step_rule
from .backends import get_backend
from .interface import callback_stops, checked_callback

UserObjective = Callable[[Reals], tuple[Any, ArrayLike]]

# A row of N antennas that touch takes up to 12·N² sweeps of the repair (measured).
_SWEEPS_PER_SQUARE = 20
# The most sweeps times antennas in one repair: a few tenths of a second.
_MOST_REPAIR_WORK = 20_000_000
# With more than this share of its steps cut short, a search is said to have stalled.
_MOST_CUT_SHORT = 0.25


@dataclass(frozen=True, eq=False)
class Refinement:
    """What `refine_positions` returns.

    Attributes:
        positions: The best layout that it visited, (N, 2).
        objective: The value there.
        history: The value at the start, and after each iteration.
    """

    positions: Reals
    objective: float
    history: Reals


@dataclass(frozen=True, eq=False)
class Visit:
    """What a callback is given after each iteration, counted from 1. The array is a copy."""

    iteration: int
    positions: Reals
    objective: float


class RefinementInterrupted(KeyboardInterrupt):
    """Ctrl-C during `refine_positions`. ``refinement`` has the best layout visited until then."""

    def __init__(self, refinement: Refinement) -> None:
        super().__init__(refinement)
        self.refinement = refinement


def _detached(value: Any) -> Any:
    """NumPy cannot read a tensor of PyTorch's while that is part of a graph."""
    return value.detach() if hasattr(value, "detach") else value


def _evaluated(objective: UserObjective, positions: Reals, iteration: int) -> tuple[float, Reals]:
    """The value and the gradient, checked."""
    result = objective(positions.copy())
    with checks.naming(
        f"objective in iteration {iteration}" if iteration else "objective at the start"
    ):
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise ValueError(f"it must return (value, gradient), got {checks.show(result)}")
        value = checks.reals("value", _detached(result[0]))
        gradient = checks.reals("gradient", _detached(result[1]))
        if value.size != 1:
            raise ValueError(f"value must be one number, got shape {value.shape}")
        if gradient.shape not in (positions.shape, (positions.size,)):
            raise ValueError(f"gradient must have shape {positions.shape}, got {gradient.shape}")
    return value.item(), gradient.reshape(positions.shape).copy()


def _heading(aperture: Aperture) -> Reals | None:
    """The direction of an aperture that lies along one straight line."""
    line = line_of(outline_around(aperture))
    return np.array([line.heading.real, line.heading.imag]) if line else None


def _along(heading: Reals | None, gradient: Reals) -> Reals:
    """Adam scales x and y apart, so a part across a slanted line could turn a step uphill."""
    if heading is None:
        return gradient
    return np.outer(gradient @ heading, heading)


def _sweeps(antennas: int) -> int:
    """More than a design takes: with free travel, an objective can press whole rows together."""
    wanted = _SWEEPS_PER_SQUARE * antennas**2
    return max(min(wanted, _MOST_REPAIR_WORK // antennas), MAX_SWEEPS)


def _warn_of_a_stall(cut_short: int, iterations: int) -> None:
    if cut_short > _MOST_CUT_SHORT * iterations:
        warn_the_user(
            f"{cut_short} of {iterations} steps were cut short or dropped, since the repair "
            "could not part the antennas that were pressed together, so the layout may be far "
            "from a minimum; add a penalty on close pairs to the objective, or lower min_spacing"
        )


def refine_positions(
    objective: UserObjective,
    start: ArrayLike,
    *,
    aperture: float | tuple[float, float] | Region,
    min_spacing: float,
    max_travel: float = math.inf,
    method: Adam = Adam(),  # noqa: B008  (it is frozen)
    callback: Callable[[Visit], object] | None = None,
) -> Refinement:
    """Minimise any function of the positions by projected Adam, as `design` minimises F.

    Adam scales x and y apart, so it can stall on a limit that is slanted or curved. With an
    ``epsilon`` above the gradient's size it is gradient descent with momentum, which slides on.

    Args:
        objective: From positions, (N, 2), to the value and its gradient, which may be flat. It
            is given only layouts that keep the limits.
        start: Positions, (N, 2), that keep the aperture and the spacing.
        aperture: A side, a pair of sides or a `Region`, as in `Problem`.
        min_spacing: The least distance d_min between two antennas; may be 0.
        max_travel: How far, D, each antenna may move from its start.
        method: The settings of Adam.
        callback: Called after each iteration with its ``iteration``, ``positions`` and
            ``objective``. If it raises StopIteration, the best layout so far is returned.

    Raises:
        ValueError: For bad input, or a value or gradient that is not finite.
        KeyboardInterrupt: On Ctrl-C, with the result so far as its ``refinement``.
    """
    if not callable(objective):
        raise ValueError(f"objective must be callable, got {checks.show(objective)}")
    checked_callback(callback)
    if not isinstance(method, Adam):
        raise ValueError(f"method must be a fastfaa.Adam, got {checks.show(method)}")
    anchors = checks.points("start", start).copy()
    shape = shape_of(checked_aperture(aperture))
    spacing = checks.real("min_spacing", min_spacing, 0)
    travel = checks.real("max_travel", max_travel, 0, inf=True)
    require_feasible_start(anchors, shape, spacing)
    stepper = get_backend("numba").Stepper(anchors, shape, spacing, travel, _sweeps(len(anchors)))
    heading = _heading(shape)

    positions = anchors
    value, gradient = _evaluated(objective, positions, 0)
    mean = square = np.zeros(anchors.shape)
    best = Visit(0, positions, value)
    history = [value]
    cut_short = 0
    try:
        for t in range(1, method.iterations + 1):
            rule = step_rule(method, t)
            positions, mean, square, has_moved, is_cut_short = stepper(
                rule, positions, _along(heading, gradient), mean, square
            )
            cut_short += is_cut_short
            if has_moved:
                value, gradient = _evaluated(objective, positions, t)
            history.append(value)
            if value < best.objective:
                best = Visit(t, positions, value)
            if callback is not None and callback_stops(callback, Visit(t, positions.copy(), value)):
                break
    except KeyboardInterrupt:
        raise RefinementInterrupted(_finished(best, history)) from None
    _warn_of_a_stall(cut_short, len(history) - 1)
    return _finished(best, history)


def _finished(best: Visit, history: list[float]) -> Refinement:
    return Refinement(best.positions.copy(), best.objective, np.array(history))
