"""The vector type of `simd`, and the LLVM code that its operations emit."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

INT = ir.IntType(32)


class Vector(types.Type):
    """The Numba type of ``count`` numbers of one ``dtype``."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.is_complex = isinstance(dtype, types.Complex)
        self.real = dtype.underlying_float if self.is_complex else dtype
        self.width = count * (1 + self.is_complex)
        super().__init__(f"{dtype}x{count}")

    def llvm(self) -> Any:
        """The same type in LLVM."""
        return ir.VectorType(
            ir.DoubleType() if self.real == types.float64 else ir.FloatType(), self.width
        )


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm())


def pick(builder: Any, vector: Any, lanes: Iterable[int], second: Any = None) -> Any:
    """The given lanes of ``vector``, or of it followed by ``second``."""
    chosen = list(lanes)
    mask = ir.Constant(ir.VectorType(INT, len(chosen)), chosen)
    return builder.shuffle_vector(vector, vector if second is None else second, mask)


def splat(builder: Any, value: Any, kind: Vector) -> Any:
    """A real number in every lane."""
    first = builder.insert_element(ir.Constant(kind.llvm(), None), value, INT(0))
    return pick(builder, first, [0] * kind.width)


def negate(builder: Any, vector: Any, kind: Vector, parity: int) -> Any:
    """Negate the real parts (parity 0) or the imaginary parts (1), off the multipliers' ports."""
    bits = kind.real.bitwidth
    integers = ir.VectorType(ir.IntType(bits), kind.width)
    signs = integers([(k % 2 == parity) << (bits - 1) for k in range(kind.width)])
    return builder.bitcast(builder.xor(builder.bitcast(vector, integers), signs), kind.llvm())


def swap(builder: Any, vector: Any, kind: Vector) -> Any:
    """Exchange the real and imaginary parts."""
    return pick(builder, vector, [k ^ 1 for k in range(kind.width)])


def call(builder: Any, name: str, *operands: Any) -> Any:
    """One of LLVM's own functions, on vectors of one type."""
    kind = operands[0].type
    symbol = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    shape = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), operands)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fmul(a, b) if c is None else call(builder, "fmuladd", a, b, c)


def product(context: Any, builder: Any, signature: Any, args: Any, conjugate: bool = False) -> Any:
    """a·b + c. Shuffles of a vector a, or else of b, are what a kernel's products share."""
    (factor, kind), (a, b, c) = signature.args[:2], [*args, None][:3]
    lanes = range(kind.width)
    if isinstance(factor, Vector) and not factor.is_complex:
        return _fma(builder, pick(builder, a, [k >> kind.is_complex for k in lanes]), b, c)
    if isinstance(factor, Vector):
        real = pick(builder, a, [k & ~1 for k in lanes])
        imag = negate(builder, pick(builder, a, [k | 1 for k in lanes]), kind, conjugate)
        turned = swap(builder, b, kind)
    elif isinstance(factor, types.Complex):
        parts = cgutils.unpack_tuple(builder, context.cast(builder, a, factor, kind.dtype), 2)
        real, imag = (splat(builder, part, kind) for part in parts)
        turned = negate(builder, swap(builder, b, kind), kind, conjugate)
    else:
        real = splat(builder, context.cast(builder, a, factor, kind.real), kind)
        return _fma(builder, real, b, c)
    return _fma(builder, imag, turned, _fma(builder, real, b, c))


def index_type(index: Any) -> Any:
    """The type to which an index is cast."""
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.intp, len(index))
    return types.intp


def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The place in the first argument that the second one indexes."""
    if isinstance(signature.args[0], types.CPointer):
        return builder.gep(args[0], [args[1]])
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if signature.args[1] == types.intp:
        return builder.gep(array.data, [args[1]])
    index = cgutils.unpack_tuple(builder, args[1])
    return cgutils.get_item_pointer(context, builder, signature.args[0], array, index)


def piecewise(builder: Any, table: Any, terms: int, places: Any) -> Any:
    """See `simd.piecewise`. All the polynomials lie in one long vector, which each step halves."""
    count, floors = places.type.count, call(builder, "floor", places)
    rows = builder.fptosi(floors, ir.VectorType(INT, count))
    table = builder.bitcast(table, ir.VectorType(ir.DoubleType(), 2 * terms).as_pointer())
    parts = [
        builder.load(builder.gep(table, [builder.extract_element(rows, INT(k))]), align=8)
        for k in range(count)
    ]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [pick(builder, a, range(2 * a.type.count), b) for a, b in pairs]
    value, powers = parts[0], [builder.fsub(places, floors)]
    while 2 ** len(powers) < terms:
        powers.append(builder.fmul(powers[-1], powers[-1]))
    for power in reversed(powers):
        half = value.type.count // count // 2
        lower = [2 * half * k + lane for k in range(count) for lane in range(half)]
        low, high = (pick(builder, value, [lane + up for lane in lower]) for up in (0, half))
        value = _fma(
            builder, pick(builder, power, [lane // half // 2 for lane in lower]), high, low
        )
    return value
