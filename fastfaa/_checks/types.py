"""The types that both backends share, and helpers for the package's frozen records."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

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


class Tabulated:
    """Measured data in a problem: named arrays that are frozen, and equal if their numbers are.

    A subclass checks its input, and then calls `_hold`.
    """

    NAMES: ClassVar[tuple[str, ...]]

    def _hold(self, *values: Any) -> None:
        for name, value in zip(self.NAMES, values, strict=True):
            array = np.array(value, order="C") + 0.0  # a copy, with no sign on a zero
            if np.ndim(array):
                array.flags.writeable = False
            vars(self)[name] = array if np.ndim(array) else array.item()

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        """The instance whose `_arrays` these were, digit for digit."""
        return cls(*values)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.asarray(vars(self)[name]) for name in self.NAMES}

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(type(self).__name__.encode())
        for array in self._arrays().values():
            digest.update(str(array.shape).encode())
            digest.update(array.astype(array.dtype.newbyteorder("<")).tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tabulated) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, tuple(self._arrays().values())
