"""A function on NumPy arrays with its backward pass, in the one form that both libraries wrap."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import checks
from .._common.batch_shapes import Shape

Array = NDArray[Any]

FIRST_DERIVATIVES_ONLY = "fastfaa's functions have first derivatives only"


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
    def _forward(self, *operands: Any) -> Array:
        """The result. It checks the operands' values."""

    @abstractmethod
    def _backward(self, wanted: Sequence[bool], weights: Array, *operands: Any) -> list[Any]:
        """See `backward`. All arrays have one leading axis. An unwanted gradient may be None."""

    def shape(self, *shapes: Shape) -> Shape:
        """Of the whole result."""
        return (*shapes[0][:-2], *self.own_shape(*shapes))

    def forward(self, operands: Sequence[Array]) -> Array:
        """The result, in double precision."""
        return np.asarray(self._forward(*map(_in_double, operands)))

    def backward(
        self, wanted: Sequence[bool], weights: Array, operands: Sequence[Array]
    ) -> list[Array]:
        """For each ``wanted`` operand x, the g with d(Re Σ weights·result) = Re Σ g·dx."""
        batch = operands[0].shape[:-2]
        # The weights can be a large matrix, so they are not copied just for being read-only.
        arrays = [np.asarray(weights, _double(weights), order="C"), *map(_in_double, operands)]
        rows = [array.reshape(math.prod(batch), *array.shape[len(batch) :]) for array in arrays]
        gradients = self._backward(wanted, *rows)
        return [
            gradient.reshape(operand.shape)
            for gradient, operand, is_wanted in zip(gradients, operands, wanted, strict=True)
            if is_wanted
        ]


def _double(array: Array) -> type:
    return np.complex128 if array.dtype.kind == "c" else np.float64


def _in_double(array: Array) -> Array:
    return checks.converted("", array, _double(array))
