"""Short vectors of doubles, for the table look-ups that LLVM does not vectorise by itself.

These are plain LLVM vector types, which it maps to whatever registers the processor has.
Offsets count doubles from the start of an array, whatever its shape, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_INT = ir.IntType(32)


class Vector(types.Type):
    """The Numba type of ``width`` doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float64x{width}")


def _llvm_type(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _llvm_type(vector.width))


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.Constant(_llvm_type(width), None), value, _INT(0))
    return _pick(builder, first, [0] * width)


def _fma(builder: Any, width: int, *operands: Any) -> Any:
    shape = ir.FunctionType(_llvm_type(width), [_llvm_type(width)] * 3)
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{width}f64")
    return builder.call(function, [_spread(builder, value, width) for value in operands])


def _address(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    doubles = builder.bitcast(data, ir.DoubleType().as_pointer())
    return builder.bitcast(builder.gep(doubles, [args[1]]), _llvm_type(width).as_pointer())


def _constructors(width: int) -> tuple[Any, Any]:
    @intrinsic
    def load(typing: Any, array: Any, offset: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, width), align=8)

        return Vector(width)(array, types.intp), build

    @intrinsic
    def zeros(typing: Any) -> Any:
        return Vector(width)(), lambda *_: ir.Constant(_llvm_type(width), None)

    return load, zeros


load8, zeros8 = _constructors(8)
load16, zeros16 = _constructors(16)


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Vector) -> Any:
    """Write ``vector`` into ``array`` at ``offset``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector.width), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, vector), build


@intrinsic
def fma(typing: Any, a: Any, b: Vector, c: Vector) -> Any:
    """a·b + c, lane by lane; ``a`` may be a float."""
    return b(a, b, c), lambda context, builder, signature, args: _fma(builder, b.width, *args)


@intrinsic
def twice(typing: Any, vector: Vector) -> Any:
    """(a, b, …) → (a, a, b, b, …): real weights for interleaved complex numbers."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], [k // 2 for k in range(2 * vector.width)])

    return Vector(2 * vector.width)(vector), build


@intrinsic
def polynomial(typing: Any, vector: Vector, t: Any) -> Any:
    """Σ c_k·t^k by Estrin's scheme, for interleaved complex c_k. With t = 1, their sum."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, powers, width = args[0], [args[1]], vector.width
        while 2 ** (len(powers) + 1) < width:
            powers.append(builder.fmul(powers[-1], powers[-1]))
        for power in reversed(powers):
            width //= 2
            low = _pick(builder, value, list(range(width)))
            high = _pick(builder, value, list(range(width, 2 * width)))
            value = _fma(builder, width, power, high, low)
        number = context.make_complex(builder, types.complex128)
        number.real = builder.extract_element(value, _INT(0))
        number.imag = builder.extract_element(value, _INT(1))
        return number._getvalue()

    return types.complex128(vector, types.float64), build
