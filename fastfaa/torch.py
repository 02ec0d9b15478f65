"""The kernels as PyTorch functions, with backward passes of their own. They run on the CPU.

They work with autograd, ``torch.func``'s ``vmap`` and ``grad``, and ``torch.compile``, and give
first derivatives in reverse mode. They compute in double precision.
"""

import weakref
from typing import Any, NoReturn

import numpy as np

try:
    import torch
except ImportError as error:
    raise ImportError(
        'fastfaa.torch needs PyTorch: in a clone, run pip install ".[torch]"'
    ) from error

from ._autodiff import passes
from ._autodiff.library import Library, checked_constant
from ._autodiff.operation import FIRST_DERIVATIVES_ONLY, Array, Operation
from ._autodiff.reduced import Reduced
from ._common.batch_shapes import Shape
from ._model.problem import Problem

__all__ = ["Objective", "far_field", "gram_matrix", "impedance_matrix", "response_matrix"]

# An operator of PyTorch's takes no Python object, so it is given an operation's key in here.
_OPERATIONS: weakref.WeakValueDictionary[str, Operation] = weakref.WeakValueDictionary(
    {each.key: each for each in (passes.IMPEDANCE, passes.RESPONSE, passes.FIELD, passes.GRAM)}
)


def _as_array(tensor: torch.Tensor) -> Array:
    return tensor.numpy(force=True)


@torch.library.custom_op("fastfaa::forward", mutates_args=())
def _forward(key: str, operands: list[torch.Tensor]) -> torch.Tensor:
    return torch.from_numpy(_OPERATIONS[key].forward(list(map(_as_array, operands))))


@torch.library.custom_op("fastfaa::backward", mutates_args=())
def _backward(key: str, wanted: list[bool], tensors: list[torch.Tensor]) -> list[torch.Tensor]:
    """``tensors`` are the result's gradient and the operands. Gradients here are conjugated."""
    gradient, *operands = map(_as_array, tensors)
    gradients = _OPERATIONS[key].backward(wanted, gradient.conj(), operands)
    return [torch.from_numpy(np.array(each.conj(), order="C")) for each in gradients]


@_forward.register_fake
def _forward_shape(key: str, operands: list[torch.Tensor]) -> torch.Tensor:
    operation = _OPERATIONS[key]
    shape = operation.shape(*(tuple(operand.shape) for operand in operands))
    return operands[0].new_empty(shape, dtype=_highest(operation.is_complex))


@_backward.register_fake
def _backward_shapes(key: str, wanted: list[bool], tensors: list[torch.Tensor]) -> Any:
    pairs = zip(tensors[1:], wanted, strict=True)
    return [operand.new_empty(operand.shape) for operand, is_wanted in pairs if is_wanted]


def _batch_first(size: int, axes: list[int | None], tensors: list[torch.Tensor]) -> list[Any]:
    return [
        tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        for tensor, axis in zip(tensors, axes, strict=True)
    ]


@_forward.register_vmap
def _forward_batch(info: Any, axes: Any, key: str, operands: list[torch.Tensor]) -> Any:
    return _forward(key, _batch_first(info.batch_size, axes[1], operands)), 0


@_backward.register_vmap
def _backward_batch(info: Any, axes: Any, key: str, wanted: list[bool], tensors: Any) -> Any:
    gradients = _backward(key, wanted, _batch_first(info.batch_size, axes[2], tensors))
    return gradients, [0] * len(gradients)


class _Applied(torch.autograd.Function):
    """``torch.func`` differentiates only such a class, not an operator."""

    generate_vmap_rule = True

    @staticmethod
    def forward(operation: Operation, *operands: torch.Tensor) -> torch.Tensor:
        return _forward(operation.key, list(operands))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        ctx.operation = inputs[0]
        ctx.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[Any, ...]:
        wanted = tuple(ctx.needs_input_grad[1:])
        gradients = iter(_run(_Gradients, ctx.operation, wanted, gradient, *ctx.saved_tensors))
        return None, *[next(gradients) if is_wanted else None for is_wanted in wanted]


class _Gradients(torch.autograd.Function):
    """Without it, a second derivative would count as 0."""

    generate_vmap_rule = True

    @staticmethod
    def forward(operation: Operation, wanted: Any, *tensors: torch.Tensor) -> tuple[Any, ...]:
        return tuple(_backward(operation.key, list(wanted), list(tensors)))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *_: torch.Tensor) -> NoReturn:
        raise NotImplementedError(FIRST_DERIVATIVES_ONLY)


def _run(function: Any, *arguments: Any) -> Any:
    """``function.apply``, which the compiler misreads where it has no gradient to record."""
    if torch.compiler.is_compiling():
        tensors = [each for each in arguments if isinstance(each, torch.Tensor)]
        if not (torch.is_grad_enabled() and any(each.requires_grad for each in tensors)):
            return function.forward(*arguments)
    return function.apply(*arguments)


def _highest(is_complex: bool) -> torch.dtype:
    return torch.complex128 if is_complex else torch.float64


def _holds_a_tensor(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(_holds_a_tensor(each) for each in value)
    return isinstance(value, torch.Tensor)


class _Torch(Library):
    def _converted(self, name: str, value: Any, is_real: bool) -> torch.Tensor:
        if isinstance(value, list | tuple) and _holds_a_tensor(value):
            return torch.stack([self._converted(name, each, is_real) for each in value])
        if not isinstance(value, torch.Tensor):
            if torch.compiler.is_compiling():  # which cannot follow our checks in NumPy
                return torch.as_tensor(value, dtype=_highest(not is_real))
            return torch.tensor(checked_constant(name, value, is_real))
        if value.device.type != "cpu":
            raise ValueError(
                f"{name} is on {value.device}, but fastfaa runs on the CPU; use .cpu()"
            )
        if is_real and value.is_complex():
            raise ValueError(f"{name} must hold real numbers, got {value.dtype}")
        return value.to(_highest(not is_real))

    def _broadcast_to(self, array: torch.Tensor, shape: Shape) -> torch.Tensor:
        return array.expand(shape)

    def _applied(self, operation: Operation, *operands: torch.Tensor) -> torch.Tensor:
        return _run(_Applied, operation, *operands)

    def _in_precision_of(self, positions: Any, result: torch.Tensor) -> torch.Tensor:
        if not (isinstance(positions, torch.Tensor) and positions.dtype == torch.float32):
            return result
        return result.to(torch.complex64 if result.is_complex() else torch.float32)


_LIBRARY = _Torch()


def impedance_matrix(positions: Any, loading: Any = 0) -> torch.Tensor:
    """`fastfaa.impedance_matrix`, differentiable in the positions and the loading."""
    return _LIBRARY.impedance_matrix(positions, loading)


def response_matrix(
    positions: Any,
    u: Any,
    v: Any,
    *,
    factor: Any = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> torch.Tensor:
    """`fastfaa.response_matrix`, differentiable in all its arrays."""
    return _LIBRARY.response_matrix(positions, u, v, factor, phase_sign, direction_axes)


def far_field(
    positions: Any,
    currents: Any,
    u: Any,
    v: Any,
    *,
    factor: Any = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> torch.Tensor:
    """`fastfaa.far_field`, differentiable in all its arrays. Neither pass stores B."""
    return _LIBRARY.far_field(positions, currents, u, v, factor, phase_sign, direction_axes)


def gram_matrix(
    positions: Any,
    u: Any,
    v: Any,
    weights: Any,
    *,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> torch.Tensor:
    """`fastfaa.gram_matrix`, differentiable in all its arrays."""
    return _LIBRARY.gram_matrix(positions, u, v, weights, phase_sign, direction_axes)


class Objective:
    """`fastfaa.Objective` as a differentiable function: a call returns F alone.

    Positions are (N, 2), or flat, or (..., N, 2) for a batch.
    """

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._reduced = Reduced(problem, backend)
        _OPERATIONS[self._reduced.key] = self._reduced

    def __call__(self, positions: Any) -> torch.Tensor:
        """F."""
        return _LIBRARY.objective(self._reduced, positions)
