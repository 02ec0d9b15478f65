"""Short vectors of real or complex numbers, for loops that LLVM does not vectorise by itself.

These are plain LLVM vector types, which it maps to whatever registers the processor has. Complex
numbers lie interleaved, as in NumPy. An index is a tuple with an entry for each axis, or one number
that counts from the start of the array. It is neither checked nor wrapped, and a vector runs on
past the end of a row. Every ``count`` must be a compile-time constant.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model

# What `at` and `stack` return. A helper that takes one is compiled once, for arrays of any shape.
Pointer = Any

_INT = ir.IntType(32)
_FEATURES = numba.config.CPU_FEATURES
# Kernels that hold eight running sums take vectors of this size, so that all stay in registers.
REGISTER_BYTES = (
    64
    if "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES)
    else 32
)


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


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _splat(builder: Any, value: Any, kind: Vector) -> Any:
    first = builder.insert_element(ir.Constant(kind.llvm(), None), value, _INT(0))
    return _pick(builder, first, [0] * kind.width)


def _negate(builder: Any, vector: Any, kind: Vector, parity: int) -> Any:
    """Negate the real parts (parity 0) or the imaginary parts (1), off the multipliers' ports."""
    bits = kind.real.bitwidth
    integers = ir.VectorType(ir.IntType(bits), kind.width)
    signs = integers([(k % 2 == parity) << (bits - 1) for k in range(kind.width)])
    return builder.bitcast(builder.xor(builder.bitcast(vector, integers), signs), kind.llvm())


def _swap(builder: Any, vector: Any, kind: Vector) -> Any:
    return _pick(builder, vector, [k ^ 1 for k in range(kind.width)])


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    if c is None:
        return builder.fmul(a, b)
    name = f"llvm.fmuladd.v{a.type.count}{a.type.element.intrinsic_name}"
    shape = ir.FunctionType(a.type, [a.type] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [a, b, c])


def _product(context: Any, builder: Any, signature: Any, args: Any, conjugate: bool = False) -> Any:
    """a·b + c. Shuffles of a vector a, or else of b, are what a kernel's products share."""
    (factor, kind), (a, b, c) = signature.args[:2], [*args, None][:3]
    lanes = range(kind.width)
    if isinstance(factor, Vector) and not factor.is_complex:
        return _fma(builder, _pick(builder, a, [k >> kind.is_complex for k in lanes]), b, c)
    if isinstance(factor, Vector):
        real = _pick(builder, a, [k & ~1 for k in lanes])
        imag = _negate(builder, _pick(builder, a, [k | 1 for k in lanes]), kind, conjugate)
        turned = _swap(builder, b, kind)
    elif isinstance(factor, types.Complex):
        parts = cgutils.unpack_tuple(builder, context.cast(builder, a, factor, kind.dtype), 2)
        real, imag = (_splat(builder, part, kind) for part in parts)
        turned = _negate(builder, _swap(builder, b, kind), kind, conjugate)
    else:
        real = _splat(builder, context.cast(builder, a, factor, kind.real), kind)
        return _fma(builder, real, b, c)
    return _fma(builder, imag, turned, _fma(builder, real, b, c))


def _index_type(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.intp, len(index))
    return types.intp


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if isinstance(signature.args[0], types.CPointer):
        return builder.gep(args[0], [args[1]])
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if signature.args[1] == types.intp:
        return builder.gep(array.data, [args[1]])
    index = cgutils.unpack_tuple(builder, args[1])
    return cgutils.get_item_pointer(context, builder, signature.args[0], array, index)


def _number(context: Any, builder: Any, vector: Any, kind: Vector) -> Any:
    if not kind.is_complex:
        return builder.extract_element(vector, _INT(0))
    number = context.make_complex(builder, kind.dtype)
    number.real, number.imag = (builder.extract_element(vector, _INT(k)) for k in (0, 1))
    return number._getvalue()


def _halves(builder: Any, vector: Any) -> tuple[Any, Any]:
    lanes = list(range(vector.type.count))
    half = len(lanes) // 2
    return _pick(builder, vector, lanes[:half]), _pick(builder, vector, lanes[half:])


def _with_constants(typer: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(typer)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's numbers fill a register; a compile-time constant."""
    count = 8 * REGISTER_BYTES // array.dtype.bitwidth
    return types.literal(count)(array), lambda context, *_: context.get_constant(types.intp, count)


@_with_constants
def stack(typing: Any, like: Any, count: Any) -> Any:
    """A pointer to ``count`` unset numbers on the stack, of the type of the value ``like``."""
    dtype = types.unliteral(like)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(dtype), count.literal_value)
        data.align = 64
        return data

    return types.CPointer(dtype)(like, count), build


@intrinsic
def at(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to ``index``. It can stand for an array here, and be indexed like a flat one."""
    return types.CPointer(array.dtype)(array, _index_type(index)), _address


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """The one number at ``index``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return array.dtype(array, _index_type(index)), build


@_with_constants
def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """The ``count`` numbers from ``index`` on."""
    kind = Vector(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, kind.llvm().as_pointer()), align=4)

    return kind(array, _index_type(index), count), build


@_with_constants
def zeros(typing: Any, array: Any, count: Any) -> Any:
    """``count`` zeros of the array's type."""
    kind = Vector(array.dtype, count.literal_value)
    return kind(array, count), lambda *_: ir.Constant(kind.llvm(), None)


@_with_constants
def splat(typing: Any, number: Any, count: Any) -> Any:
    """``count`` copies of a complex number."""
    kind = Vector(number, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = ir.Constant(Vector(number, 1).llvm(), None)
        for k, part in enumerate(cgutils.unpack_tuple(builder, args[0], 2)):
            pair = builder.insert_element(pair, part, _INT(k))
        return _pick(builder, pair, [0, 1] * kind.count)

    return kind(number, count), build


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Vector) -> Any:
    """Write ``vector`` from ``index`` on, in the array's precision."""
    target = Vector(array.dtype, vector.count)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, address = args[2], _address(context, builder, signature, args)
        if target.real != vector.real:
            convert = builder.fptrunc if target.real == types.float32 else builder.fpext
            value = convert(value, target.llvm())
        builder.store(value, builder.bitcast(address, target.llvm().as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(array, _index_type(index), vector), build


@intrinsic
def scatter(typing: Any, array: Any, index: Any, vector: Vector, stride: Any) -> Any:
    """Write the numbers of a complex ``vector`` ``stride`` apart, from ``index`` on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, stride = _address(context, builder, signature, args), args[3]
        for k in range(vector.count):
            number = _pick(builder, args[2], [2 * k, 2 * k + 1])
            builder.store(number, builder.bitcast(address, number.type.as_pointer()), align=4)
            address = builder.gep(address, [stride])
        return context.get_dummy_value()

    return types.void(array, _index_type(index), vector, types.intp), build


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring the cache line at ``index`` in. The index may lie outside the array."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        byte = ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [byte, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, args), byte)
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.void(array, _index_type(index)), build


@intrinsic
def add(typing: Any, a: Vector, b: Vector) -> Any:
    """a + b."""
    return a(a, a), lambda context, builder, signature, args: builder.fadd(*args)


@intrinsic
def sub(typing: Any, a: Vector, b: Vector) -> Any:
    """a − b."""
    return a(a, a), lambda context, builder, signature, args: builder.fsub(*args)


@intrinsic
def mul(typing: Any, a: Any, b: Vector) -> Any:
    """a·b, where ``a`` is a number or a vector, and may be real where ``b`` is complex."""
    return b(a, b), _product


@intrinsic
def fma(typing: Any, a: Any, b: Vector, c: Vector) -> Any:
    """a·b + c, with ``a`` as in `mul`."""
    return b(a, b, b), _product


@intrinsic
def fma_conj(typing: Any, a: Any, b: Vector, c: Vector) -> Any:
    """ā·b + c."""
    return b(a, b, b), functools.partial(_product, conjugate=True)


@intrinsic
def conj(typing: Any, a: Vector) -> Any:
    """ā."""
    return a(a), lambda context, builder, signature, args: _negate(builder, args[0], a, 1)


@intrinsic
def times_j(typing: Any, a: Vector) -> Any:
    """j·a."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _negate(builder, _swap(builder, args[0], a), a, 0)

    return a(a), build


@intrinsic
def total(typing: Any, vector: Vector) -> Any:
    """The sum of a vector whose count is a power of 2."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        while value.type.count > 1 + vector.is_complex:
            value = builder.fadd(*_halves(builder, value))
        return _number(context, builder, value, vector)

    return vector.dtype(vector), build


@intrinsic
def polynomial(typing: Any, vector: Vector, t: Any) -> Any:
    """Σ c_k·t^k by Estrin's scheme, for a vector of coefficients whose count is a power of 2."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, powers = args[0], [args[1]]
        while 2 ** len(powers) < vector.count:
            powers.append(builder.fmul(powers[-1], powers[-1]))
        for power in reversed(powers):
            low, high = _halves(builder, value)
            weight = _splat(builder, power, Vector(vector.real, low.type.count))
            value = _fma(builder, weight, high, low)
        return _number(context, builder, value, vector)

    return vector.dtype(vector, vector.real), build
