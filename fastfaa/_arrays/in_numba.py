"""What the array functions need to be called from a user's ``@njit`` code.

Each has a *form*: a body that Numba compiles in its place. The form turns the arguments into the
one type that its kernel is compiled for, and calls that. A wrong type or number of axes is a
TypingError, and all else that is wrong is a `Refusal`.
"""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import overload, register_jitable

from .._runtime.threads import serial_kernels
from ..kernels.runtime.extension import tell_the_compiler
from ..reference._batches import ARRAYS

Body = Callable[..., Any]

_NO_CAUSE = "network is too close to singular for compiled code; call solve_currents from Python"


def register(function: Body, body_for: Callable[..., Body]) -> None:
    """Give the function a form: the body that ``body_for`` picks from the arguments' types."""
    # The body would inherit the caller's ``fastmath``, which removes tests for NaN. Its callees
    # inherit this.
    overload(function, strict=False, jit_options={"fastmath": False})(body_for)
    tell_the_compiler()


def form_of(function: Body) -> Callable[[Body], Body]:
    """The decorator of a form whose arguments must have the types and axes of `ARRAYS`."""

    def decorator(body: Body) -> Body:
        @functools.wraps(body)
        def body_for(*args: Any, **kwargs: Any) -> Body:
            for name, given in inspect.signature(body).bind(*args, **kwargs).arguments.items():
                _require_kind(name, given)
            return body

        register(function, body_for)
        return body

    return decorator


def by_types(body_for: Callable[..., Body]) -> Body:
    """The decorator of a helper of the forms, written as the choice of its body from the types."""
    overload(body_for, strict=False)(body_for)
    return body_for


def is_left_out(given: Any) -> bool:
    """Whether an argument whose default is None has that."""
    return given is None or isinstance(given, types.NoneType | types.Omitted)


def axes_of(name: str, given: Any, is_real: bool) -> int:
    """How many axes a value of this type has. Raise TypingError unless it holds such numbers."""
    if isinstance(given, types.Array):
        return given.ndim + axes_of(name, given.dtype, is_real)
    if isinstance(given, types.List | types.UniTuple):
        return 1 + axes_of(name, given.dtype, is_real)
    if isinstance(given, types.Tuple) and len(given):
        return 1 + max(axes_of(name, member, is_real) for member in given)
    is_number = isinstance(given, types.Number | types.Boolean)
    if not is_number or (is_real and isinstance(given, types.Complex)):
        wanted = "real" if is_real else "real or complex"
        raise TypingError(f"{name} must hold {wanted} numbers, got {given}")
    return 0


def _require_kind(name: str, given: Any) -> None:
    """An argument that was left out may come as its default value, which is not a type."""
    is_default = not isinstance(given, types.Type) or isinstance(given, types.Omitted)
    if name not in ARRAYS or is_default or (name == "factor" and is_left_out(given)):
        return
    is_real, axes = ARRAYS[name]
    found = axes_of(name, given, is_real)
    if found != len(axes) and "M" not in axes:
        advice = "; compiled code takes one item at a time" if found > len(axes) else ""
        raise TypingError(f"{name} must have ndim={len(axes)}, got ndim={found}{advice}")


def _converter(value: Any, dtype: Any) -> Body:
    if isinstance(value, types.Array) and value == types.Array(dtype, value.ndim, "C"):
        return lambda value: value

    def converted(value: Any) -> Any:
        array = np.asarray(value)
        out = np.empty(array.shape, dtype)
        for k, entry in enumerate(array.flat):
            out.flat[k] = entry
        return out

    return converted


@by_types
def reals(value: Any) -> Body:
    """A C-contiguous, writable array of float64."""
    return _converter(value, types.float64)


@by_types
def complexes(value: Any) -> Body:
    """The same, of complex128."""
    return _converter(value, types.complex128)


@by_types
def factors(value: Any) -> Body:
    """`complexes`, with 1 for None."""
    if is_left_out(value):
        return lambda value: complexes(1.0)
    return _converter(value, types.complex128)


@register_jitable
def count_of(shape: tuple[int, ...]) -> int:
    """The entries in an array of this shape."""
    count = 1
    for length in (1,) + shape:  # noqa: RUF005  (Numba cannot loop over an empty tuple)
        count *= length
    return count


@register_jitable
def _flat(array: Any) -> Any:
    return array.reshape(array.size)


def _one_direction(u: Any, v: Any, third: Any) -> Any:
    return True, (), _flat(u), _flat(v), _flat(third)


def _on_one_axis(u: Any, v: Any, third: Any) -> Any:
    count = 1
    for size in (u.size, v.size, third.size):
        count = count if size == 1 else size
    do_fit = True
    for size in (u.size, v.size, third.size):
        do_fit &= size == 1 or size == count
    return do_fit, (count,), _flat(u), _flat(v), _flat(third)


@register_jitable
def _spread_out(array: Any, shape: tuple[int, ...]) -> Any:
    if array.size == 1 or array.shape == shape:
        return _flat(array)
    return _flat(np.broadcast_to(array, shape).copy())


@by_types
def directions(u: Any, v: Any, third: Any) -> Body:
    """Whether three such arrays broadcast together; the shape that they take; and each one flat.

    A flat array has an entry for every direction, or one for all.
    """
    axes = max(u.ndim, v.ndim, third.ndim)
    if axes < 2:
        return _on_one_axis if axes else _one_direction
    ones = (1,) * axes

    def on_several_axes(u: Any, v: Any, third: Any) -> Any:
        try:
            shape = np.broadcast_shapes(ones, u.shape, v.shape, third.shape)
        except Exception:
            return False, ones, _flat(u), _flat(v), _flat(third)
        return True, shape, _spread_out(u, shape), _spread_out(v, shape), _spread_out(third, shape)

    return on_several_axes


def _cause(name: str, arguments: tuple[Any, ...]) -> str:
    import fastfaa

    function = getattr(fastfaa, name)
    named = zip(inspect.signature(function).parameters, arguments, strict=False)
    try:
        with serial_kernels():  # this may be a thread of the user's parallel loop
            function(**{key: value for key, value in named if value is not None})
    except ValueError as error:
        return str(error)
    return _NO_CAUSE  # only that function has routes in Python that its kernel lacks


class Refusal(ValueError):
    """A kernel has refused its input. The same call in Python gives the message.

    It takes the function's name, and its arguments in their order. Numba makes the error only once
    no compiled code has caught it. In a ``prange`` loop it may then drop it, with the rest of that
    thread's iterations. So there it is also printed.
    """

    def __init__(self, name: str, holds_gil: int, *arguments: Any) -> None:
        cause = _cause(name, arguments)
        super().__init__(cause)
        if not holds_gil and sys.stderr:
            sys.stderr.write(
                f"fastfaa.{name} failed: {cause}. In a prange loop, Numba may drop this error and "
                "leave the loop's results unfinished.\n"
            )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return ValueError, self.args
