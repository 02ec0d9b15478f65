"""A call with leading axes, taken apart into its items."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import checks
from .._runtime.machine import require_memory
from ._batch_shapes import Shape

Array = NDArray[Any]


class Batch:
    """The arguments of each item, and the arrays for the results. Only shapes have been checked.

    Attributes:
        shape: Of the leading axes.
        count: Of the items.
        rows: Each argument by its name, with the items along a first axis. One that all items share
            has one row.
        results: Arrays with a row for each item, for the caller or for `fill` to fill.
    """

    def __init__(
        self,
        shape: Shape,
        arguments: dict[str, tuple[Array, Shape]],
        results: list[tuple[Shape, type]],
    ) -> None:
        """Each argument comes with its shape in one item. A result is such a shape and a dtype."""
        self.shape = shape
        self.count = math.prod(shape)
        copied = [
            (own, array.dtype.type)
            for array, own in arguments.values()
            if not _is_shared(array, own) and array.shape != shape + own
        ]
        item_bytes = sum(math.prod(own) * np.dtype(kind).itemsize for own, kind in results + copied)
        require_memory(
            self.count * item_bytes, f"a batch of {self.count:,} items", "pass fewer at a time"
        )
        self.rows = {name: self._in_rows(*argument) for name, argument in arguments.items()}
        self.results: list[Array] = [np.empty((self.count, *own), kind) for own, kind in results]

    def _in_rows(self, array: Array, own: Shape) -> Array:
        if _is_shared(array, own):
            return _filled(array.reshape(array.shape[max(array.ndim - len(own), 0) :]), own)[None]
        return _filled(array, self.shape + own).reshape(self.count, *own)

    def fill(self, k: int, function: Callable[..., Any]) -> None:
        """Enter the results of item k, from the function of one item. An error names the item."""
        arguments = {name: rows[min(k, len(rows) - 1)] for name, rows in self.rows.items()}
        try:
            values = function(**arguments)
        except ValueError:
            index = ", ".join(map(str, np.unravel_index(k, self.shape)))
            with checks.naming(f"item [{index}] of the batch"):
                raise
        for result, value in zip(
            self.results, values if len(self.results) > 1 else [values], strict=True
        ):
            result[k] = value

    def map(self, function: Callable[..., Any]) -> list[Array]:
        """`fill` every item in turn, and give the `finished` results."""
        for k in range(self.count):
            self.fill(k, function)
        return self.finished()

    def finished(self) -> list[Array]:
        """The results, with the batch's own axes in front."""
        return [result.reshape(self.shape + result.shape[1:]) for result in self.results]


def _is_shared(array: Array, own: Shape) -> bool:
    return math.prod(array.shape[: max(array.ndim - len(own), 0)]) == 1


def _filled(array: Array, shape: Shape) -> Array:
    return array if array.shape == shape else np.broadcast_to(array, shape).copy()
