"""From a user's arguments in compiled code to the one form that the kernels are compiled for.

Each public function here has no Python form. Its overload picks a body from the arguments' types.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import overload, register_jitable

Body = Callable[..., Any]


def axes_of(name: str, kind: Any, is_real: bool) -> int:
    """How many axes a value of this type has. Raise TypingError unless it holds such numbers."""
    if isinstance(kind, types.Array):
        return kind.ndim + axes_of(name, kind.dtype, is_real)
    if isinstance(kind, types.List | types.UniTuple):
        return 1 + axes_of(name, kind.dtype, is_real)
    if isinstance(kind, types.Tuple) and len(kind):
        return 1 + max(axes_of(name, member, is_real) for member in kind)
    is_number = isinstance(kind, types.Number | types.Boolean)
    if not is_number or (is_real and isinstance(kind, types.Complex)):
        wanted = "real" if is_real else "real or complex"
        raise TypingError(f"{name} must hold {wanted} numbers, got {kind}")
    return 0


def require_axes(axes: int, is_real: bool, **kinds: Any) -> None:
    """Raise TypingError unless each has that many. One that was left out is not a type."""
    for name, kind in kinds.items():
        is_given = isinstance(kind, types.Type) and not isinstance(kind, types.Omitted)
        if is_given and (found := axes_of(name, kind, is_real)) != axes:
            advice = "; compiled code takes one item at a time" if found > axes else ""
            raise TypingError(f"{name} must have ndim={axes}, got ndim={found}{advice}")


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


def reals(value: Any) -> Any:
    """A C-contiguous, writable array of float64."""


def complexes(value: Any) -> Any:
    """The same, of complex128."""


def factors(value: Any) -> Any:
    """`complexes`, with 1 for None."""


def directions(u: Any, v: Any, third: Any) -> Any:
    """Whether three such arrays broadcast together; the shape that they take; and each one flat.

    A flat array has an entry for every direction, or one for all.
    """


@overload(reals, strict=False)
def _reals(value: Any) -> Body:
    return _converter(value, types.float64)


@overload(complexes, strict=False)
def _complexes(value: Any) -> Body:
    return _converter(value, types.complex128)


@overload(factors, strict=False)
def _factors(value: Any) -> Body:
    if isinstance(value, types.NoneType | types.Omitted):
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


@overload(directions, strict=False)
def _directions(u: Any, v: Any, third: Any) -> Body:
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
