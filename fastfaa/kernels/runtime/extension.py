"""What it takes to be called from a user's compiled code, beyond Numba's `overload`."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import (
    NativeValue,
    box,
    make_attribute_wrapper,
    models,
    register_model,
    unbox,
)

from .internals import find

# Nonzero if this thread holds the GIL. No thread of a ``prange`` loop does.
holds_gil = types.ExternalFunction("PyGILState_Check", types.int32())


def tell_the_compiler() -> None:
    """Make what has just been registered known to a compilation that is under way.

    The package imports a function when it is first named, which may be by Numba, in the middle of
    a user's function. Numba reads its registries only as it starts on one.
    """
    is_locked = getattr(find("numba.core.compiler_lock:global_compiler_lock"), "is_locked", None)
    if is_locked is None or is_locked():
        numba.njit(lambda: None)()


class Packed(types.Type):
    """The type of a Python object that compiled code holds as a tuple, its attribute ``parts``.

    ``pack`` makes the tuple, whose type is ``parts``, and ``unpack`` makes the object again.
    """

    def __init__(
        self, name: str, parts: Any, pack: Callable[[Any], Any], unpack: Callable[[Any], Any]
    ) -> None:
        self.parts = parts
        self.pack = pack
        self.unpack = unpack
        super().__init__(name)


@register_model(Packed)
class _PackedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Packed) -> None:
        super().__init__(manager, kind, [("parts", kind.parts)])


make_attribute_wrapper(Packed, "parts", "parts")


def _holding(context: Any, builder: Any, kind: Packed, parts: Any) -> Any:
    return builder.insert_value(context.get_constant_undef(kind), parts, 0)


def _called(c: Any, function: Callable[[Any], Any], argument: Any) -> Any:
    callee = c.pyapi.unserialize(c.pyapi.serialize_object(function))
    result = c.pyapi.call_function_objargs(callee, [argument])
    c.pyapi.decref(callee)
    return result


@unbox(Packed)
def _from_python(kind: Packed, value: Any, c: Any) -> Any:
    packed = _called(c, kind.pack, value)
    with c.builder.if_then(c.builder.icmp_unsigned("==", packed, packed.type(None))):
        c.builder.ret(packed)  # with the error that `pack` raised
    parts = c.unbox(kind.parts, packed)
    c.pyapi.decref(packed)
    return NativeValue(_holding(c.context, c.builder, kind, parts.value), parts.is_error)


@box(Packed)
def _to_python(kind: Packed, value: Any, c: Any) -> Any:
    packed = c.box(kind.parts, c.builder.extract_value(value, 0))
    result = _called(c, kind.unpack, packed)
    c.pyapi.decref(packed)
    return result


def _as_constant(context: Any, builder: Any, kind: Packed, value: Any) -> Any:
    parts = context.get_constant_generic(builder, kind.parts, kind.pack(value))
    return _holding(context, builder, kind, parts)


if _lower_constant := find("numba.core.imputils:lower_constant"):
    _lower_constant(Packed)(_as_constant)
