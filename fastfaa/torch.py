"""The kernels as PyTorch functions, with derivatives of their own. They run on the CPU.

They work with autograd, ``torch.func`` and ``torch.compile``, and give first derivatives in forward
and in reverse mode. They compute in double precision.
"""

from __future__ import annotations

from itertools import compress
from typing import Any, NoReturn

import numpy as np

try:
    import torch
except ImportError as error:
    raise ImportError(
        'fastfaa.torch needs PyTorch: in a clone, run pip install ".[torch]"'
    ) from error

from torch._functorch.utils import enable_single_level_autograd_function

from ._arrays.derivatives import OPERATIONS, Impedance, Operation, Reduced, impedance_key
from ._arrays.libraries import Library, Mode, Pass, checked_constant
from ._checks.types import Shape
from ._methods import objective
from ._model.problem import Problem

__all__ = ["Objective", "far_field", "gram_matrix", "impedance_matrix", "response_matrix"]

# A compiled graph may outlive the `Objective` that it was traced from.
_TRACED: set[Operation] = set()

# One operator runs any `Pass`. Each function below is its rule for one kind of transform.
_OPERATORS = torch.library.Library("fastfaa", "DEF")
_OPERATORS.define("run(str key, str mode, int[] wanted, Tensor[] tensors) -> Tensor[]")
_RUN = torch.ops.fastfaa.run.default


def _pass_of(key: str, mode: Mode, wanted: list[int]) -> Pass:
    if key not in OPERATIONS:
        raise ValueError(
            "this graph holds a fastfaa Objective or coupling of another process; trace it again"
        )
    return Pass(OPERATIONS[key], mode, tuple(map(bool, wanted)))


def _run(call: Pass, tensors: Any) -> list[torch.Tensor]:
    return _RUN(call.operation.key, call.mode, list(map(int, call.wanted)), list(tensors))


def _on_host(key: str, mode: Mode, wanted: list[int], tensors: Any) -> list[torch.Tensor]:
    arrays = [tensor.numpy(force=True) for tensor in tensors]
    call = _pass_of(key, mode, wanted)
    if mode == "gradients":  # which PyTorch conjugates
        results = [np.array(x.conj()) for x in call.run([*arrays[:-1], arrays[-1].conj()])]
    else:
        results = call.run(arrays)
    return [torch.from_numpy(result).contiguous() for result in results]


@torch.library.register_fake(_RUN, lib=_OPERATORS)
def _shapes(key: str, mode: Mode, wanted: list[int], tensors: Any) -> list[torch.Tensor]:
    call = _pass_of(key, mode, wanted)
    _TRACED.add(call.operation)
    results = call.results(tensors)
    return [
        tensors[0].new_empty(shape, dtype=_highest(is_complex)) for shape, is_complex in results
    ]


@torch.library.register_vmap(_RUN, lib=_OPERATORS)
def _batched(info: Any, axes: Any, key: str, mode: Mode, wanted: list[int], tensors: Any) -> Any:
    stacks = [
        tensor.expand(info.batch_size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        for tensor, axis in zip(tensors, axes[-1], strict=True)
    ]
    results = _RUN(key, mode, wanted, stacks)
    return results, [0] * len(results)


class _Differentiated(torch.autograd.function._SingleLevelFunction):
    """The operator's derivatives, at one level of ``torch.func``, as PyTorch's own have them.

    The public ways give zeros: ``register_autograd`` in forward mode, and an ``autograd.Function``
    around the operator once a graph has been traced through it. So this class uses private names of
    PyTorch's, and docs/drop-in.md lists the versions that have been tried.
    """

    @staticmethod
    def _compiled_autograd_key(ctx: Any) -> Any:
        return torch.autograd.Function._compiled_autograd_key(ctx)

    @staticmethod
    def forward(ctx: Any, call: Pass, *tensors: torch.Tensor) -> tuple[torch.Tensor, ...]:
        ctx.call = call
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)
        ctx.set_materialize_grads(False)  # so that None tells which tensors are at rest
        with (
            torch.enable_grad(),  # for the levels below
            torch.autograd.forward_ad._set_fwd_grad_enabled(True),
            torch._C._AutoDispatchBelowAutograd(),
        ):
            return tuple(_run(call, tensors))

    @staticmethod
    def jvp(ctx: Any, _: None, *steps: torch.Tensor | None) -> tuple[torch.Tensor, ...]:
        tensors = ctx.saved_tensors
        call, taken = ctx.call.derivative("tangent", tuple(step is not None for step in steps))
        pairs = compress(zip(steps, tensors, strict=True), taken)
        vectors = [torch.zeros_like(tensor) if step is None else step for step, tensor in pairs]
        return tuple(_run(call, [*tensors[: len(call.wanted)], *vectors]))

    @staticmethod
    def backward(ctx: Any, *weights: torch.Tensor | None) -> tuple[torch.Tensor | None, ...]:
        tensors = ctx.saved_tensors
        call, given = ctx.call.derivative("gradients", ctx.needs_input_grad[1:])
        vectors = [
            torch.zeros(shape, dtype=_highest(is_complex)) if weight is None else weight
            for weight, (shape, is_complex) in zip(weights, ctx.call.results(tensors), strict=True)
        ]
        gradients = iter(_run(call, [*tensors[: len(call.wanted)], *vectors]))
        return None, *[next(gradients) if is_given else None for is_given in given]


def _differentiated(key: str, mode: Mode, wanted: list[int], tensors: Any) -> list[torch.Tensor]:
    with enable_single_level_autograd_function():
        return list(_Differentiated.apply(_pass_of(key, mode, wanted), *tensors))


def _vectorized(*_: object) -> NoReturn:
    raise NotImplementedError(
        "fastfaa's functions take neither vectorize=True nor is_grads_batched=True; "
        "use jacrev or vmap of torch.func"
    )


_OPERATORS.impl("run", torch.compiler.disable(_on_host), "CPU")
_OPERATORS.impl("run", torch.compiler.disable(_differentiated), "Autograd")
_OPERATORS.impl("run", _vectorized, "Batched")


def _highest(is_complex: bool) -> torch.dtype:
    return torch.complex128 if is_complex else torch.float64


def _holds_a_tensor(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return any(_holds_a_tensor(each) for each in value)
    return isinstance(value, torch.Tensor)


@torch.compiler.assume_constant_result
def _key_of(coupling: Any, identity: int) -> str:
    """The compiler cannot follow our checks. It compiles anew for another ``identity``."""
    return impedance_key(coupling)


class _Torch(Library[torch.Tensor]):
    def _impedance_under(self, coupling: Any) -> Operation:
        return Impedance(
            _key_of(coupling, 0 if isinstance(coupling, str) else id(coupling)), coupling
        )

    def _converted(self, name: str, value: Any, is_real: bool) -> torch.Tensor:
        if isinstance(value, (list, tuple)) and _holds_a_tensor(value):
            return torch.stack([self._converted(name, each, is_real) for each in value])
        if not isinstance(value, torch.Tensor):
            if not torch.compiler.is_compiling():  # which cannot follow our checks in NumPy
                return torch.tensor(checked_constant(name, value, is_real))
            dtype = None if isinstance(value, np.ndarray) else _highest(not is_real)
            value = torch.as_tensor(value, dtype=dtype)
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
        return _RUN(operation.key, "value", [0] * len(operands), list(operands))[0]

    def _in_precision_of(self, positions: Any, result: torch.Tensor) -> torch.Tensor:
        if not (isinstance(positions, torch.Tensor) and positions.dtype == torch.float32):
            return result
        return result.to(torch.complex64 if result.is_complex() else torch.float32)


_LIBRARY = _Torch()
impedance_matrix = _LIBRARY.impedance_matrix
response_matrix = _LIBRARY.response_matrix
far_field = _LIBRARY.far_field
gram_matrix = _LIBRARY.gram_matrix


class Objective:
    """`fastfaa.Objective` as a differentiable function: a call returns F alone.

    Positions are (N, 2), or flat, or (..., N, 2) for a batch.
    """

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._reduced = Reduced(objective.Objective(problem, backend), problem.n_antennas)
        OPERATIONS[self._reduced.key] = self._reduced

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        OPERATIONS[self._reduced.key] = self._reduced

    def __call__(self, positions: Any) -> torch.Tensor:
        """The misfit F of these positions."""
        return _LIBRARY.objective(self._reduced, positions)
