"""A function on NumPy arrays with its derivatives, in the one form that both libraries wrap."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._checks import checks
from ..reference._batch_shapes import Shape

Array = NDArray[Any]
Flags = tuple[bool, ...]
Mode = Literal["value", "tangent", "gradients", "refusal"]

_FIRST_DERIVATIVES_ONLY = "fastfaa's functions have first derivatives only"


class Operation(ABC):
    """Its first operand is the positions, (..., N, 2). All have those same leading axes.

    Attributes:
        is_complex: Whether its result is.
        key: A name that no other operation has, in any process.
    """

    is_complex = True

    def __init__(self, key: str) -> None:
        self.key = key

    @abstractmethod
    def own_shape(self, *shapes: Shape) -> Shape:
        """Of one item's result, for operands of these shapes."""

    @abstractmethod
    def value(self, *operands: Any) -> Array:
        """The result. It checks the operands' values."""

    @abstractmethod
    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """d(result), where each operand's dx is its step. All arrays have one leading axis."""

    @abstractmethod
    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """For each operand x, the g with d(Re Σ weights·result) = Re Σ g·dx.

        All arrays have one leading axis. A gradient that is not ``wanted`` may be None.
        """


@dataclass(frozen=True)
class Pass:
    """One call from a library. Its arrays are the operands, and then any that it is linear in.

    Attributes:
        mode: "value" gives the result. "tangent" takes a step for each wanted operand, and gives
            the result's. "gradients" is the transpose of that. "refusal" stands for a second
            derivative, and raises only when it is run: a compiler may trace one that never is.
        wanted: For each operand, whether the derivative is taken in it.
    """

    operation: Operation
    mode: Mode
    wanted: Flags

    def results(self, arrays: Sequence[Any]) -> list[tuple[Shape, bool]]:
        """The shape of each result, and whether it is complex, for any library's arrays."""
        operands = arrays[: len(self.wanted)]
        shapes = [tuple(operand.shape) for operand in operands]
        if self.mode in ("value", "tangent"):
            shape = (*shapes[0][:-2], *self.operation.own_shape(*shapes))
            return [(shape, self.operation.is_complex)]
        are_complex = ["complex" in str(operand.dtype) for operand in operands]
        return list(compress(zip(shapes, are_complex, strict=True), self.wanted))

    def run(self, arrays: Sequence[Array]) -> list[Array]:
        """The results, in double precision."""
        if self.mode == "refusal":
            raise NotImplementedError(_FIRST_DERIVATIVES_ONLY)
        count = len(self.wanted)
        operands = [checks.converted("", array, _double(array)) for array in arrays[:count]]
        if self.mode == "value":
            return [np.asarray(self.operation.value(*operands))]
        # The weights can be a large matrix, so they are not copied just for being read-only.
        vectors: list[Array] = [np.asarray(x, _double(x), order="C") for x in arrays[count:]]
        batch = operands[0].shape[:-2]
        rows = [x.reshape(math.prod(batch), *x.shape[len(batch) :]) for x in operands + vectors]
        results = self._derivatives(rows[:count], rows[count:])
        pairs = zip(results, self.results(arrays), strict=True)
        return [result.reshape(shape) for result, (shape, _) in pairs]

    def _derivatives(self, operands: list[Array], vectors: list[Array]) -> list[Array]:
        if self.mode == "gradients":
            gradients = self.operation.gradients(self.wanted, vectors[0], *operands)
            return list(compress(gradients, self.wanted))
        given = iter(vectors)
        pairs = zip(operands, self.wanted, strict=True)
        steps = [next(given) if is_wanted else np.zeros_like(x) for x, is_wanted in pairs]
        return [self.operation.tangent(steps, *operands)]

    def derivative(self, mode: Mode, moving: Flags) -> tuple["Pass", Flags]:
        """The pass for this one's "tangent" or "gradients" in the arrays that are ``moving``.

        With it come the arrays whose steps that pass takes, or whose gradients it gives.
        """
        count = len(self.wanted)
        if self.mode == "value":
            return Pass(self.operation, mode, moving), moving
        if self.mode == "refusal" or any(moving[:count]):
            if mode == "tangent":
                raise NotImplementedError(_FIRST_DERIVATIVES_ONLY)
            return Pass(self.operation, "refusal", moving), moving
        transposed = replace(self, mode="tangent" if self.mode == "gradients" else "gradients")
        vectors = tuple(k >= count for k in range(len(moving)))
        return self if mode == "tangent" else transposed, vectors


def _double(array: Array) -> type:
    return np.complex128 if array.dtype.kind == "c" else np.float64
