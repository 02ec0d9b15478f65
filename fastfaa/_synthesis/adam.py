"""Projected Adam on the antenna positions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import _checks as checks
from .._types import Complexes, Reals
from .backend import Backend, Evaluation, Model
from .problem import Problem, set_fields, sides

# How often a step is halved when its repair fails. After that the layout stays for one iteration.
_HALVINGS = 10


@dataclass(frozen=True)
class Adam:
    """Settings of the refinement. Lengths are in wavelengths.

    Attributes:
        iterations: T_max. With 0, only the currents are solved.
        learning_rate: α.
        max_step: Δ_step, the cap on any antenna's step; the whole step is scaled to meet it.
        beta1: The decay β₁ of the mean gradient.
        beta2: The decay β₂ of the mean squared gradient.
        epsilon: ε, added to the root of the latter.
    """

    iterations: int = 100
    learning_rate: float = 0.016
    max_step: float = 0.06
    beta1: float = 0.9
    beta2: float = 0.999
    epsilon: float = 1e-8

    def __post_init__(self) -> None:
        set_fields(
            self,
            iterations=checks.integer("iterations", self.iterations, 0),
            learning_rate=checks.positive("learning_rate", self.learning_rate),
            max_step=checks.positive("max_step", self.max_step, inf=True),
            epsilon=checks.positive("epsilon", self.epsilon),
        )
        for name in ("beta1", "beta2"):
            value = checks.real(name, getattr(self, name), 0)
            if value >= 1:
                raise ValueError(f"{name} must be under 1, got {value:g}")
            set_fields(self, **{name: value})


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a callback is given after each iteration, counted from 1. The arrays are copies."""

    iteration: int
    positions: Reals
    currents: Complexes
    multiplier: float
    objective: float


def _next_multiplier(earlier: float, latest: float) -> float:
    """A guess at μ: it drifts smoothly, so carry its last change on unless that was a jump."""
    return latest * latest / earlier if latest / 1.5 < earlier < 1.5 * latest else latest


def descend(
    problem: Problem, options: Adam, backend: Backend, model: Model, current: Evaluation
) -> Iterator[Evaluation]:
    """The feasible layout after each iteration, anchored at the first."""
    anchors = current.positions
    limits = (sides(problem), problem.min_spacing, problem.max_travel)
    mean, square = np.zeros_like(anchors), np.zeros_like(anchors)
    latest = 0.0
    for t in range(1, options.iterations + 1):
        mean = options.beta1 * mean + (1 - options.beta1) * current.gradient
        square = options.beta2 * square + (1 - options.beta2) * current.gradient**2
        scale = np.sqrt(square / (1 - options.beta2**t)) + options.epsilon
        step = options.learning_rate / (1 - options.beta1**t) * mean / scale
        longest = np.hypot(step[:, 0], step[:, 1]).max()
        if longest > options.max_step:
            step *= options.max_step / longest
        for _ in range(_HALVINGS + 1):
            moved = backend.repair(current.positions - step, anchors, *limits)
            if moved is not None:
                if (moved != current.positions).any():
                    earlier, latest = latest, current.solution.multiplier
                    current = model.evaluate(moved, _next_multiplier(earlier, latest))
                break
            step /= 2
        yield current
