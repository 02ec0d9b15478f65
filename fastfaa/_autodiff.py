"""What `fastfaa.jax` and `fastfaa.torch` share. Nothing here imports either library.

It leads from a user's arguments to an `Operation`'s. The library itself does all broadcasting and
reshaping here, and so differentiates it.
"""

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import passes
from ._arrays.operation import Array, Flags, Operation
from ._checks import checks
from ._checks.types import Reals
from ._methods.objective import Objective
from ._model.problem import Problem
from .reference import _batch_shapes
from .reference._batch import Batch
from .reference._batch_shapes import Shape


class Reduced(Operation):
    """F from the positions. An evaluation's gradient is kept for the backward pass.

    Attributes:
        antennas: N.
    """

    is_complex = False

    def __init__(self, problem: Problem, backend: str) -> None:
        super().__init__(f"objective {uuid.uuid4()}")
        self._objective = Objective(problem, backend)
        self.antennas = problem.n_antennas
        self._latest: tuple[bytes, list[Array]] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy is another operation, which may outlive this one."""
        vars(self).update(state, key=f"objective {uuid.uuid4()}")

    def own_shape(self, *shapes: Shape) -> Shape:
        """See `Operation`."""
        return ()

    def _evaluated(self, positions: Reals) -> list[Array]:
        """F and its gradient."""
        latest = self._latest
        if latest and latest[0] == positions.tobytes():
            return latest[1]
        own = positions.shape[-2:]
        if positions.ndim == 2:
            results = list(map(np.asarray, self._objective(positions)))
        else:
            arguments = {"positions": (positions, own)}
            batch = Batch(positions.shape[:-2], arguments, [((), float), (own, float)])
            results = batch.map(self._objective)
        self._latest = positions.tobytes(), results
        return results

    def value(self, *operands: Any) -> Array:
        """See `Operation`."""
        positions = operands[0].copy()  # the library may free its own
        return self._evaluated(positions)[0].reshape(positions.shape[:-2]).copy()

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """See `Operation`."""
        (positions,) = operands
        return (steps[0] * self._evaluated(positions)[1].reshape(positions.shape)).sum(axis=(1, 2))

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """See `Operation`."""
        (positions,) = operands
        return [weights[:, None, None] * self._evaluated(positions)[1].reshape(positions.shape)]


Tensor = Any


def checked_constant(name: str, value: Any, is_real: bool) -> Array:
    """A number, a list or a NumPy array that a user passes beside the library's own."""
    return checks.converted(name, value, np.float64 if is_real else np.complex128)


class Library(ABC):
    """JAX or PyTorch. The public methods are the functions of `fastfaa.jax` and `fastfaa.torch`."""

    @abstractmethod
    def _converted(self, name: str, value: Any, is_real: bool) -> Tensor:
        """A real or a complex array of the library's, in its highest precision."""

    @abstractmethod
    def _broadcast_to(self, array: Tensor, shape: Shape) -> Tensor:
        """As in NumPy."""

    @abstractmethod
    def _applied(self, operation: Operation, *operands: Tensor) -> Tensor:
        """Its result, which the library can differentiate."""

    @abstractmethod
    def _in_precision_of(self, positions: Any, result: Tensor) -> Tensor:
        """In single precision if the user's positions are."""

    def impedance_matrix(self, positions: Any, loading: Any) -> Tensor:
        """C."""
        points = self._converted("positions", positions, True)
        added = self._converted("loading", loading, False)
        _batch_shapes.antenna_count(tuple(points.shape))
        batch = tuple(points.shape[:-2])
        _batch_shapes.require_one_each("loading", tuple(added.shape), batch)
        matrix = self._applied(passes.IMPEDANCE, points, self._broadcast_to(added, batch))
        return self._in_precision_of(positions, matrix)

    def _radiating(
        self,
        positions: Any,
        currents: Tensor | None,
        directions: dict[str, Tensor],
        phase_sign: int,
        direction_axes: int | None,
    ) -> tuple[Shape, list[Tensor]]:
        """The axes of the batch and of the directions together, and the operands."""
        points = checks.sign(phase_sign) * self._converted("positions", positions, True)
        count = _batch_shapes.antenna_count(tuple(points.shape))
        leading = {"positions": tuple(points.shape[:-2])}
        if currents is not None:
            leading["currents"] = _batch_shapes.leading_axes(
                "currents", tuple(currents.shape), (count,)
            )
        shapes = {name: tuple(array.shape) for name, array in directions.items()}
        batch, own = _batch_shapes.split_directions(
            shapes, _batch_shapes.of_batch(**leading), direction_axes
        )
        operands = [self._broadcast_to(points, (*batch, count, 2))]
        if currents is not None:
            operands.append(self._broadcast_to(currents, (*batch, count)))
        for name, array in directions.items():
            if name != "factor":
                whole = self._broadcast_to(array, batch + own)
                operands.append(whole.reshape((*batch, math.prod(own))))
        return batch + own, operands

    def _directions(self, u: Any, v: Any, factor: Any) -> dict[str, Tensor]:
        directions = {"u": self._converted("u", u, True), "v": self._converted("v", v, True)}
        if factor is not None:
            directions["factor"] = self._converted("factor", factor, False)
        return directions

    def response_matrix(
        self, positions: Any, u: Any, v: Any, factor: Any, sign: int, direction_axes: int | None
    ) -> Tensor:
        """B."""
        directions = self._directions(u, v, factor)
        shape, operands = self._radiating(positions, None, directions, sign, direction_axes)
        matrix = self._applied(passes.RESPONSE, *operands).reshape((*shape, operands[0].shape[-2]))
        if factor is not None:
            matrix = directions["factor"][..., None] * matrix
        return self._in_precision_of(positions, matrix)

    def far_field(
        self,
        positions: Any,
        currents: Any,
        u: Any,
        v: Any,
        factor: Any,
        sign: int,
        direction_axes: int | None,
    ) -> Tensor:
        """B·i."""
        i = self._converted("currents", currents, False)
        directions = self._directions(u, v, factor)
        shape, operands = self._radiating(positions, i, directions, sign, direction_axes)
        field = self._applied(passes.FIELD, *operands).reshape(shape)
        if factor is not None:
            field = directions["factor"] * field
        return self._in_precision_of(positions, field)

    def gram_matrix(
        self, positions: Any, u: Any, v: Any, weights: Any, sign: int, direction_axes: int | None
    ) -> Tensor:
        """G."""
        directions = self._directions(u, v, None)
        directions["weights"] = self._converted("weights", weights, True)
        _, operands = self._radiating(positions, None, directions, sign, direction_axes)
        return self._in_precision_of(positions, self._applied(passes.GRAM, *operands))

    def objective(self, reduced: Reduced, positions: Any) -> Tensor:
        """F, of positions that may also be flat."""
        points = self._converted("positions", positions, True)
        own = (reduced.antennas, 2)
        if tuple(points.shape) == (math.prod(own),):
            points = points.reshape(own)
        _batch_shapes.leading_axes("positions", tuple(points.shape), own)
        return self._in_precision_of(positions, self._applied(reduced, points))
