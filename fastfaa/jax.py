"""The kernels as JAX functions, with derivatives of their own. They run on the CPU.

They work under ``jit``, ``vmap`` and ``shard_map``, and give first derivatives in forward and in
reverse mode. They compute in double precision, which JAX keeps only with ``jax_enable_x64``.
"""

from itertools import compress
from typing import Any

import numpy as np

try:
    import jax
    import jax.numpy as jnp
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ImportError as error:
    raise ImportError('fastfaa.jax needs JAX: in a clone, run pip install ".[jax]"') from error

try:  # it spares a copy of every array, and most of a small call's time, but it is experimental
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None

from ._arrays.derivatives import Operation, Reduced
from ._arrays.libraries import Library, Pass, checked_constant
from ._checks.types import Array, Shape
from ._methods import objective
from ._model.problem import Problem

__all__ = ["Objective", "far_field", "gram_matrix", "impedance_matrix", "response_matrix"]


def _highest(is_complex: bool) -> Any:
    return jax.dtypes.canonicalize_dtype(np.complex128 if is_complex else np.float64)


# A `Pass`, as its parameter ``call``. Each function below is its rule for one kind of transform.
_PASS = Primitive("fastfaa")
_PASS.multiple_results = True


@_PASS.def_abstract_eval
def _types(*arrays: Any, call: Pass) -> list[Any]:
    """Each result is split over the devices as the batch of positions is, or as its operand."""
    if call.mode == "gradients":
        return list(compress(arrays, call.wanted))
    positions = arrays[0]
    batch_spec = jax.sharding.PartitionSpec(*tuple(positions.sharding.spec)[:-2])
    sharding = positions.sharding.update(spec=batch_spec)
    return [
        positions.update(shape=shape, dtype=_highest(is_complex), sharding=sharding)
        for shape, is_complex in call.results(arrays)
    ]


@_PASS.def_impl
def _at_once(*arrays: Any, call: Pass) -> list[Any]:
    """Outside ``jit``, where an error stays a ValueError."""
    results = list(map(jnp.asarray, call.run(list(map(np.asarray, arrays)))))
    if not jax.sharding.get_abstract_mesh().explicit_axes:
        return results
    kinds = _types(*map(jax.typeof, arrays), call=call)
    return jax.device_put(results, [kind.sharding.spec for kind in kinds])


def _by_callback(*arrays: Any, call: Pass) -> Any:
    """Inside ``jit``."""
    kinds = [
        jax.ShapeDtypeStruct(shape, _highest(is_complex))
        for shape, is_complex in call.results(arrays)
    ]

    def returning(*given: Any) -> list[Array]:
        values = call.run(list(map(np.asarray, given)))
        return [np.asarray(value, kind.dtype) for value, kind in zip(values, kinds, strict=True)]

    def in_place(context: Any, outs: list[Any], *given: Any) -> None:
        for out, value in zip(outs, returning(*given), strict=True):
            np.asarray(out)[...] = value

    if buffer_callback and jax.default_backend() == "cpu":
        return buffer_callback(in_place, kinds)(*arrays)
    return jax.pure_callback(returning, kinds, *arrays)


def _batched(arrays: Any, axes: Any, *, call: Pass) -> tuple[Any, list[int]]:
    pairs = list(zip(arrays, axes, strict=True))
    size = next(array.shape[axis] for array, axis in pairs if axis is not None)
    results = _PASS.bind(*(batching.bdim_at_front(*pair, size) for pair in pairs), call=call)
    return results, [0] * len(results)


def _with_tangents(arrays: Any, steps: Any, *, call: Pass) -> tuple[Any, Any]:
    moving = tuple(not isinstance(step, ad.Zero) for step in steps)
    tangent, taken = call.derivative("tangent", moving)
    vectors = map(ad.instantiate_zeros, compress(steps, taken))
    operands = arrays[: len(call.wanted)]
    return _PASS.bind(*arrays, call=call), _PASS.bind(*operands, *vectors, call=tangent)


def _transposed(weights: Any, *arrays: Any, call: Pass) -> list[Any]:
    if call.mode == "value":
        raise NotImplementedError("fastfaa's functions have no linear_transpose; use jax.vjp")
    transpose, _ = call.derivative("gradients", tuple(map(ad.is_undefined_primal, arrays)))
    operands = arrays[: len(call.wanted)]
    gradients = _PASS.bind(*operands, *map(ad.instantiate_zeros, weights), call=transpose)
    return [None] * len(operands) + gradients


mlir.register_lowering(_PASS, mlir.lower_fun(_by_callback, multiple_results=True))
batching.primitive_batchers[_PASS] = _batched
ad.primitive_jvps[_PASS] = _with_tangents
ad.primitive_transposes[_PASS] = _transposed


class _Jax(Library[jax.Array]):
    def _converted(self, name: str, value: Any, is_real: bool) -> Any:
        is_foreign = not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value))
        array = jnp.asarray(checked_constant(name, value, is_real) if is_foreign else value)
        if is_real and jnp.iscomplexobj(array):
            raise ValueError(f"{name} must hold real numbers, got {array.dtype}")
        return array.astype(_highest(not is_real))

    def _broadcast_to(self, array: Any, shape: Shape) -> Any:
        return jnp.broadcast_to(array, shape)

    def _applied(self, operation: Operation, *operands: Any) -> Any:
        if jax.sharding.get_abstract_mesh().manual_axes:
            # Under shard_map, this makes an operand that the devices share vary as the others do.
            # JAX then sums its gradient over them.
            zero = sum(jnp.zeros_like(operand, float, shape=()) for operand in operands)
            operands = tuple(operand + zero for operand in operands)
        return _PASS.bind(*operands, call=Pass(operation, "value", (False,) * len(operands)))[0]

    def _in_precision_of(self, positions: Any, result: Any) -> Any:
        if getattr(positions, "dtype", None) != np.float32:
            return result
        return result.astype(np.complex64 if jnp.iscomplexobj(result) else np.float32)


_LIBRARY = _Jax()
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

    def __call__(self, positions: Any) -> jax.Array:
        """The misfit F of these positions."""
        return _LIBRARY.objective(self._reduced, positions)
