"""The kernels as JAX functions, with backward passes of their own. They run on the CPU.

They work under ``jit``, ``vmap`` and ``grad``, and give first derivatives in reverse mode. They
compute in double precision, which JAX keeps only with ``jax_enable_x64``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError('fastfaa.jax needs JAX: in a clone, run pip install ".[jax]"') from error

try:  # it spares a copy of every array, and most of a small call's time, but it is experimental
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None

from ._autodiff.library import Library, checked_constant
from ._autodiff.operation import FIRST_DERIVATIVES_ONLY, Array, Operation
from ._autodiff.reduced import Reduced
from ._common.batch_shapes import Shape
from ._model.problem import Problem

__all__ = ["Objective", "far_field", "gram_matrix", "impedance_matrix", "response_matrix"]


def _highest(is_complex: bool) -> Any:
    return jax.dtypes.canonicalize_dtype(np.complex128 if is_complex else np.float64)


def _on_host(function: Callable[..., list[Array]], results: list[Any], *arrays: Any) -> Any:
    """Call a function of NumPy arrays, which gives the shapes and dtypes of ``results``."""
    kinds = [jax.ShapeDtypeStruct(result.shape, result.dtype) for result in results]

    def returning(*given: Any) -> list[Array]:
        values = function(*map(np.asarray, given))
        return [np.asarray(value, kind.dtype) for value, kind in zip(values, kinds, strict=True)]

    def in_place(context: Any, outs: list[Any], *given: Any) -> None:
        for out, value in zip(outs, function(*map(np.asarray, given)), strict=True):
            np.asarray(out)[...] = value

    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        return list(map(jnp.asarray, returning(*arrays)))  # where an error stays a ValueError
    if buffer_callback and jax.default_backend() == "cpu":
        return buffer_callback(in_place, kinds, vmap_method="broadcast_all")(*arrays)
    return jax.pure_callback(returning, kinds, *arrays, vmap_method="broadcast_all")


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _applied(operation: Operation, *operands: Any) -> Any:
    shape = operation.shape(*(operand.shape for operand in operands))
    result = jax.ShapeDtypeStruct(shape, _highest(operation.is_complex))
    return _on_host(lambda *arrays: [operation.forward(arrays)], [result], *operands)[0]


def _forward(operation: Operation, *operands: Any) -> tuple[Any, Any]:
    """What is kept says which gradients are wanted by its structure, as a flag would be traced."""
    kept = [{"wanted" if each.perturbed else "fixed": each.value} for each in operands]
    return _applied(operation, *(each.value for each in operands)), kept


def _backward(operation: Operation, kept: list[dict[str, Any]], weights: Any) -> tuple[Any, ...]:
    if isinstance(weights, jax.custom_derivatives.SymbolicZero):
        return (None,) * len(kept)
    wanted = tuple("wanted" in each for each in kept)
    operands = [array for each in kept for array in each.values()]
    gradients = iter(_gradients(operation, wanted, weights, *operands))
    return tuple(next(gradients) if is_wanted else None for is_wanted in wanted)


_applied.defvjp(_forward, _backward, symbolic_zeros=True)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _gradients(operation: Operation, wanted: tuple[bool, ...], weights: Any, *operands: Any) -> Any:
    def backward(weights: Array, *arrays: Array) -> list[Array]:
        return operation.backward(wanted, weights, arrays)

    results = [operand for operand, is_wanted in zip(operands, wanted, strict=True) if is_wanted]
    return _on_host(backward, results, weights, *operands)


@_gradients.defjvp
def _no_second_derivative(*_: object) -> NoReturn:
    raise NotImplementedError(FIRST_DERIVATIVES_ONLY)


class _Jax(Library):
    def _converted(self, name: str, value: Any, is_real: bool) -> Any:
        is_foreign = not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value))
        array = jnp.asarray(checked_constant(name, value, is_real) if is_foreign else value)
        if is_real and jnp.iscomplexobj(array):
            raise ValueError(f"{name} must hold real numbers, got {array.dtype}")
        return array.astype(_highest(not is_real))

    def _broadcast_to(self, array: Any, shape: Shape) -> Any:
        return jnp.broadcast_to(array, shape)

    def _applied(self, operation: Operation, *operands: Any) -> Any:
        return _applied(operation, *operands)

    def _in_precision_of(self, positions: Any, result: Any) -> Any:
        if getattr(positions, "dtype", None) != np.float32:
            return result
        return result.astype(np.complex64 if jnp.iscomplexobj(result) else np.float32)


_LIBRARY = _Jax()


def impedance_matrix(positions: Any, loading: Any = 0) -> jax.Array:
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
) -> jax.Array:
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
) -> jax.Array:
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
) -> jax.Array:
    """`fastfaa.gram_matrix`, differentiable in all its arrays."""
    return _LIBRARY.gram_matrix(positions, u, v, weights, phase_sign, direction_axes)


class Objective:
    """`fastfaa.Objective` as a differentiable function: a call returns F alone.

    Positions are (N, 2), or flat, or (..., N, 2) for a batch.
    """

    def __init__(self, problem: Problem, backend: str = "numba") -> None:
        self._reduced = Reduced(problem, backend)

    def __call__(self, positions: Any) -> jax.Array:
        """F."""
        return _LIBRARY.objective(self._reduced, positions)
