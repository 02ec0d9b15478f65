"""The types that both backends share, and helpers for the package's frozen dataclasses."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Array = NDArray[Any]
Shape = tuple[int, ...]

# NumPy takes a dtype itself sooner than the name of one.
REAL = np.dtype(np.float64)
COMPLEX = np.dtype(np.complex128)

# Long loops call this between steps, with the stage's name, the steps done and the steps in all.
Tick = Callable[[str, int, int], None]


def no_tick(stage: str, done: int, total: int) -> None:
    """The `Tick` of a caller that does not listen."""


class CurrentSolution(NamedTuple):
    """What `solve_currents` returns: i, v_s = C·i, and the voltage limit's multiplier μ.

    For a batch, all three have its axes in front.
    """

    currents: Complexes
    voltages: Complexes
    multiplier: float


class StepRule(NamedTuple):
    """Adam's settings in iteration t, with the corrections for its means' start at 0."""

    beta1: float
    beta2: float
    rate: float  # α/(1 − β₁ᵗ)
    square_weight: float  # 1 − β₂ᵗ
    epsilon: float
    max_step: float


class Step(NamedTuple):
    """Where Adam's step leads, with the running means of the gradient and of its square."""

    positions: Reals
    mean: Reals
    square: Reals
    has_moved: bool
    is_cut_short: bool  # or dropped, since the repair of the whole step failed


# A field with this metadata is left out of files while it has its default, so it changes no other.
STORED_IF_SET = {"stored_if_set": True}


def set_fields(instance: object, **values: object) -> None:
    """Store checked values in a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def field_names(kind: type) -> list[str]:
    """The fields of a dataclass."""
    return [field.name for field in dataclasses.fields(kind)]


def required_fields(kind: type) -> list[str]:
    """The fields of a dataclass that have no default."""
    missing = dataclasses.MISSING
    return [
        field.name
        for field in dataclasses.fields(kind)
        if field.default is missing and field.default_factory is missing
    ]
