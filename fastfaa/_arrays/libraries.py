"""What `fastfaa.jax` and `fastfaa.torch` share. Nothing here imports either library.

A `Library` turns a user's arguments into the operands of an `Operation`. It broadcasts and reshapes
them on the library's own arrays, so the library differentiates that part. The library then calls
back with a `Pass`, for the result or for a derivative.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from .._checks import checks
from .._checks.types import COMPLEX, REAL, Array, Shape
from ..reference._batches import ARRAYS, leading_axes, sizes_of
from .derivatives import (
    FIELD,
    GRAM,
    IMPEDANCE,
    OPERATIONS,
    RESPONSE,
    Flags,
    Operation,
    Reduced,
    impedance_key,
)

Tensor = TypeVar("Tensor")
Mode = Literal["value", "tangent", "gradients", "refusal"]

_FIRST_DERIVATIVES_ONLY = "fastfaa's functions have first derivatives only"


def checked_constant(name: str, value: Any, is_real: bool) -> Array:
    """A number, a list or a NumPy array that a user passes beside the library's own."""
    return checks.converted(name, value, REAL if is_real else COMPLEX)


class Library(ABC, Generic[Tensor]):
    """JAX or PyTorch. The public methods are the functions of `fastfaa.jax` and `fastfaa.torch`."""

    @abstractmethod
    def _converted(self, name: str, value: Any, is_real: bool) -> Any:
        """A real or a complex array of the library's, in its highest precision."""

    @abstractmethod
    def _broadcast_to(self, array: Any, shape: Shape) -> Any:
        """As in NumPy."""

    @abstractmethod
    def _applied(self, operation: Operation, *operands: Any) -> Any:
        """Its result, which the library can differentiate."""

    @abstractmethod
    def _in_precision_of(self, positions: Any, result: Any) -> Tensor:
        """In single precision if the user's positions are."""

    def _impedance_under(self, coupling: Any) -> Operation:
        return OPERATIONS[impedance_key(coupling)]

    def impedance_matrix(
        self, positions: Any, loading: Any = 0, *, coupling: Any = "dipole"
    ) -> Tensor:
        """`fastfaa.impedance_matrix`, differentiable in the positions and the loading."""
        is_usual = isinstance(coupling, str) and coupling == "dipole"
        operation = IMPEDANCE if is_usual else self._impedance_under(coupling)
        return self._call(operation, {"positions": positions, "loading": loading})

    def response_matrix(
        self,
        positions: Any,
        u: Any,
        v: Any,
        *,
        factor: Any = None,
        phase_sign: int = 1,
        direction_axes: int | None = None,
    ) -> Tensor:
        """`fastfaa.response_matrix`, differentiable in all its arrays."""
        given = {"positions": positions, "u": u, "v": v}
        return self._call(RESPONSE, given, factor, phase_sign, direction_axes)

    def far_field(
        self,
        positions: Any,
        currents: Any,
        u: Any,
        v: Any,
        *,
        factor: Any = None,
        phase_sign: int = 1,
        direction_axes: int | None = None,
    ) -> Tensor:
        """`fastfaa.far_field`, differentiable in all its arrays. Neither pass stores B."""
        given = {"positions": positions, "currents": currents, "u": u, "v": v}
        return self._call(FIELD, given, factor, phase_sign, direction_axes)

    def gram_matrix(
        self,
        positions: Any,
        u: Any,
        v: Any,
        weights: Any,
        *,
        phase_sign: int = 1,
        direction_axes: int | None = None,
    ) -> Tensor:
        """`fastfaa.gram_matrix`, differentiable in all its arrays."""
        given = {"positions": positions, "u": u, "v": v, "weights": weights}
        return self._call(GRAM, given, None, phase_sign, direction_axes)

    def objective(self, reduced: Reduced, positions: Any) -> Tensor:
        """F, of positions that may also be flat."""
        points = self._converted("positions", positions, True)
        own = (reduced.antennas, 2)
        if tuple(points.shape) == (math.prod(own),):
            points = points.reshape(own)
        leading_axes("positions", tuple(points.shape), own)
        return self._in_precision_of(positions, self._applied(reduced, points))

    def _call(
        self,
        operation: Operation,
        given: dict[str, Any],
        factor: Any = None,
        phase_sign: int = 1,
        direction_axes: int | None = None,
    ) -> Tensor:
        """``given`` has the user's value of each operand."""
        named = given if factor is None else {**given, "factor": factor}
        arrays = {name: self._converted(name, named[name], ARRAYS[name].is_real) for name in named}
        if checks.sign(phase_sign) < 0:
            arrays["positions"] = -arrays["positions"]
        shapes = {name: tuple(array.shape) for name, array in arrays.items()}
        batch, antennas, directions = sizes_of(shapes, direction_axes)
        operands = []
        for name in given:
            kind = ARRAYS[name]
            whole = self._broadcast_to(arrays[name], batch + kind.shape(antennas, directions))
            is_flattened = "M" in kind.axes
            operands.append(
                whole.reshape((*batch, math.prod(directions))) if is_flattened else whole
            )
        result = self._applied(operation, *operands)
        if "M" in operation.result.axes:
            result = result.reshape(batch + operation.result.shape(antennas, directions))
        if factor is not None:
            f = arrays["factor"]
            result = (f[..., None] if "N" in operation.result.axes else f) * result
        return self._in_precision_of(given["positions"], result)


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
            kind = self.operation.result
            positions, last = shapes[0], shapes[-1]  # where there are directions, the last has them
            return [(positions[:-2] + kind.shape(positions[-2], last[-1:]), not kind.is_real)]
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


def _double(array: Array) -> np.dtype[Any]:
    return COMPLEX if array.dtype.kind == "c" else REAL
