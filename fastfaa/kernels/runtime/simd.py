"""Short vectors of real or complex numbers, for loops that LLVM does not vectorise by itself.

These are plain LLVM vector types, which it maps to whatever registers the processor has. Complex
numbers lie interleaved, as in NumPy. An index is a tuple with an entry for each axis, or one number
that counts from the start of the array. It is neither checked nor wrapped, and a vector runs on
past the end of a row. Every ``count`` must be a compile-time constant.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from . import vector_ir
from .vector_ir import Vector, register_bytes

# What `at` and `stack` return. A helper that takes one is compiled once, for arrays of any shape.
Pointer = Any

# Kernels that hold eight running sums take vectors of this size, so that all stay in registers.
REGISTER_BYTES = register_bytes()


def _with_constants(typer: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(typer)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's numbers fill a register; a compile-time constant."""
    count = 8 * REGISTER_BYTES // array.dtype.bitwidth
    return types.literal(count)(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def keep_small(typing: Any) -> Any:
    """Have LLVM neither unroll nor inline the calling function, whose loops gain nothing by that.

    Every compiled caller, up to a user's own, optimises all the code of its callees again.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.void(), build


@_with_constants
def stack(typing: Any, like: Any, count: Any) -> Any:
    """A pointer to ``count`` unset numbers on the stack, of the type of the value ``like``."""
    dtype = types.unliteral(like)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = vector_ir.on_the_stack(builder, context.get_data_type(dtype), count.literal_value)
        data.align = 64
        return data

    return types.CPointer(dtype)(like, count), build


@intrinsic
def at(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to ``index``. It can stand for an array here, and be indexed like a flat one."""
    return types.CPointer(array.dtype)(array, vector_ir.index_type(index)), vector_ir.address


@intrinsic
def viewed(typing: Any, pointer: Any, like: Any) -> Any:
    """The same address, as a pointer to numbers of the type of the value ``like``."""
    kind = types.CPointer(types.unliteral(like))

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(kind))

    return kind(pointer, like), build


@intrinsic
def address_of(typing: Any, array: Any) -> Any:
    """Where the array starts, in bytes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(array), build


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """The one number at ``index``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(vector_ir.address(context, builder, signature, args))

    return array.dtype(array, vector_ir.index_type(index)), build


@_with_constants
def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """The ``count`` numbers from ``index`` on."""
    kind = Vector(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = vector_ir.address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, kind.llvm().as_pointer()), align=4)

    return kind(array, vector_ir.index_type(index), count), build


@_with_constants
def zeros(typing: Any, array: Any, count: Any) -> Any:
    """``count`` zeros of the array's type."""
    kind = Vector(array.dtype, count.literal_value)
    return kind(array, count), lambda *_: ir.Constant(kind.llvm(), None)


@_with_constants
def splat(typing: Any, number: Any, count: Any) -> Any:
    """``count`` copies of a real or complex number."""
    kind = Vector(number, count.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not kind.is_complex:
            return vector_ir.splat(builder, args[0], kind)
        pair = ir.Constant(Vector(number, 1).llvm(), None)
        for k, part in enumerate(vector_ir.members(builder, args[0])):
            pair = builder.insert_element(pair, part, vector_ir.INT(k))
        return vector_ir.pick(builder, pair, [0, 1] * kind.count)

    return kind(number, count), build


@intrinsic
def join(typing: Any, real: Vector, imag: Vector) -> Any:
    """real + j·imag, from two vectors of float64."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = [k + part * real.count for k in range(real.count) for part in (0, 1)]
        return vector_ir.pick(builder, args[0], lanes, args[1])

    return Vector(types.complex128, real.count)(real, real), build


@_with_constants
def part_of(typing: Any, a: Vector, which: Any) -> Any:
    """The real parts (0) or the imaginary parts (1) of a complex vector."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return vector_ir.pick(builder, args[0], range(which.literal_value, a.width, 2))

    return Vector(a.real, a.count)(a, which), build


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Vector) -> Any:
    """Write ``vector`` from ``index`` on, in the array's precision."""
    target = Vector(array.dtype, vector.count)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[2]
        address = vector_ir.address(context, builder, signature, args)
        if target.real != vector.real:
            convert = builder.fptrunc if target.real == types.float32 else builder.fpext
            value = convert(value, target.llvm())
        builder.store(value, builder.bitcast(address, target.llvm().as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(array, vector_ir.index_type(index), vector), build


@intrinsic
def scatter(typing: Any, array: Any, index: Any, vector: Vector, stride: Any) -> Any:
    """Write the numbers of a complex ``vector`` ``stride`` apart, from ``index`` on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = vector_ir.address(context, builder, signature, args)
        stride = args[3]
        for k in range(vector.count):
            number = vector_ir.pick(builder, args[2], [2 * k, 2 * k + 1])
            builder.store(number, builder.bitcast(address, number.type.as_pointer()), align=4)
            address = builder.gep(address, [stride])
        return context.get_dummy_value()

    return types.void(array, vector_ir.index_type(index), vector, types.intp), build


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring the cache line at ``index`` in. The index may lie outside the array."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        byte = ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [byte, vector_ir.INT, vector_ir.INT, vector_ir.INT])
        function = vector_ir.declared(builder, "llvm.prefetch.p0", shape)
        address = builder.bitcast(vector_ir.address(context, builder, signature, args), byte)
        builder.call(function, [address, vector_ir.INT(0), vector_ir.INT(3), vector_ir.INT(1)])
        return context.get_dummy_value()

    return types.void(array, vector_ir.index_type(index)), build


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
    return b(a, b), vector_ir.product


@intrinsic
def fma(typing: Any, a: Any, b: Vector, c: Vector) -> Any:
    """a·b + c, with ``a`` as in `mul`."""
    return b(a, b, b), vector_ir.product


@intrinsic
def fma_conj(typing: Any, a: Any, b: Vector, c: Vector) -> Any:
    """ā·b + c."""
    return b(a, b, b), functools.partial(vector_ir.product, conjugate=True)


@intrinsic
def fma_parts(typing: Any, a: Vector, b: Vector, c: Vector) -> Any:
    """a·b + c, for the real parts and the imaginary parts apart. It needs no shuffle."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return vector_ir.call(builder, "fmuladd", *args)

    return a(a, a, a), build


@intrinsic
def conj(typing: Any, a: Vector) -> Any:
    """ā."""
    return a(a), lambda context, builder, signature, args: vector_ir.negate(builder, args[0], a, 1)


@intrinsic
def times_j(typing: Any, a: Vector) -> Any:
    """j·a."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return vector_ir.negate(builder, vector_ir.swap(builder, args[0], a), a, 0)

    return a(a), build


@intrinsic
def flip(typing: Any, a: Vector) -> Any:
    """The numbers of a real vector, from the last to the first."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return vector_ir.pick(builder, args[0], reversed(range(a.count)))

    return a(a), build


@intrinsic
def div(typing: Any, a: Vector, b: Vector) -> Any:
    """a/b, for real vectors."""
    return a(a, a), lambda context, builder, signature, args: builder.fdiv(*args)


@intrinsic
def minimum(typing: Any, a: Any, b: Vector) -> Any:
    """The lesser of a and b, for real vectors; ``a`` may be a float."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = args[0] if isinstance(a, Vector) else vector_ir.splat(builder, args[0], b)
        return builder.select(builder.fcmp_ordered("<", first, args[1]), first, args[1])

    return b(a, b), build


@intrinsic
def sqrt(typing: Any, a: Vector) -> Any:
    """√a, for a real vector."""
    return a(a), lambda context, builder, signature, args: vector_ir.call(builder, "sqrt", *args)


@intrinsic
def rint(typing: Any, a: Vector) -> Any:
    """The nearest whole numbers, for a real vector."""
    return a(a), lambda context, builder, signature, args: vector_ir.call(builder, "rint", *args)


@intrinsic
def dot(typing: Any, a: Vector, b: Vector) -> Any:
    """Re(ā·b), as a real vector."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = builder.fmul(*args)
        return builder.fadd(*(vector_ir.pick(builder, parts, range(k, a.width, 2)) for k in (0, 1)))

    return Vector(a.real, a.count)(a, a), build


@intrinsic
def reaches(typing: Any, a: Vector, bound: Any) -> Any:
    """Whether any number of a real vector is at least ``bound``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.fcmp_ordered(">=", args[0], vector_ir.splat(builder, args[1], a))
        bits = ir.IntType(a.count)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(a, a.dtype), build


@intrinsic
def total(typing: Any, vector: Vector) -> Any:
    """The sum of a vector whose count is a power of 2."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        while (width := value.type.count) > (2 if vector.is_complex else 1):
            halves = range(width // 2), range(width // 2, width)
            value = builder.fadd(*(vector_ir.pick(builder, value, half) for half in halves))
        parts = [builder.extract_element(value, vector_ir.INT(k)) for k in range(width)]
        return vector_ir.complex_number(builder, *parts) if vector.is_complex else parts[0]

    return vector.dtype(vector), build


@_with_constants
def piecewise(typing: Any, table: Any, terms: Any, places: Vector) -> Any:
    """Σ_k table[⌊x⌋, k]·(x − ⌊x⌋)^k at each x ≥ 0 of ``places``, by Estrin's scheme.

    The table is complex. Its ``terms`` a row, and the count of the places, are powers of 2.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return vector_ir.piecewise(builder, args[0], terms.literal_value, args[2])

    return Vector(table.dtype, places.count)(table, terms, places), build


@_with_constants
def polynomials(typing: Any, table: Any, terms: Any, x: Vector) -> Any:
    """Σ_k table[n, k]·x[n]^k for each n, as `piecewise` has it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = list(map(vector_ir.INT, range(x.count)))
        return vector_ir.polynomials(builder, args[0], terms.literal_value, rows, args[2])

    return Vector(table.dtype, x.count)(table, terms, x), build
