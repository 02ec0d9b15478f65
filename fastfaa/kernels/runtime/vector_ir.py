"""The vector type of `simd`, the processor that it is for, and the LLVM code that it emits."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import models, register_model

INT = ir.IntType(32)


class Vector(types.Type):
    """The Numba type of ``count`` numbers of one ``dtype``."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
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


def members(builder: Any, aggregate: Any) -> list[Any]:
    """Those of a tuple, or the two parts of a complex number."""
    return [builder.extract_value(aggregate, k) for k in range(len(aggregate.type.elements))]


def complex_number(builder: Any, real: Any, imag: Any) -> Any:
    """From its parts."""
    empty = ir.Constant(ir.LiteralStructType([real.type, imag.type]), ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, real, 0), imag, 1)


def on_the_stack(builder: Any, kind: Any, count: int = 1) -> Any:
    """Room for ``count`` values, which is set aside once a call, even inside a loop."""
    with builder.goto_entry_block():
        return builder.alloca(kind, count)


def declared(builder: Any, symbol: str, shape: Any) -> Any:
    """A function that is defined elsewhere."""
    return builder.module.globals.get(symbol) or ir.Function(builder.module, shape, symbol)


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
    return builder.call(declared(builder, symbol, shape), operands)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fmul(a, b) if c is None else call(builder, "fmuladd", a, b, c)


def product(context: Any, builder: Any, signature: Any, args: Any, conjugate: bool = False) -> Any:
    """a·b + c. Shuffles of a vector a, or else of b, are what a kernel's products share."""
    factor, kind = signature.args[:2]
    a, b, c = [*args, None][:3]
    lanes = range(kind.width)
    if isinstance(factor, Vector) and not factor.is_complex:
        return _fma(builder, pick(builder, a, [k >> kind.is_complex for k in lanes]), b, c)
    if isinstance(factor, Vector):
        real = pick(builder, a, [k & ~1 for k in lanes])
        imag = negate(builder, pick(builder, a, [k | 1 for k in lanes]), kind, conjugate)
        turned = swap(builder, b, kind)
    elif isinstance(factor, types.Complex):
        parts = members(builder, context.cast(builder, a, factor, kind.dtype))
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
    flat, *others = members(builder, args[1])
    for length, index in zip(members(builder, array.shape)[1:], others, strict=True):
        flat = builder.add(builder.mul(flat, length), index)  # the array is C-contiguous
    return builder.gep(array.data, [flat])


def piecewise(builder: Any, table: Any, terms: int, places: Any) -> Any:
    """See `simd.piecewise`."""
    count = places.type.count
    floors = call(builder, "floor", places)
    rows = builder.fptosi(floors, ir.VectorType(INT, count))
    each = [builder.extract_element(rows, INT(k)) for k in range(count)]
    return polynomials(builder, table, terms, each, builder.fsub(places, floors))


def polynomials(builder: Any, table: Any, terms: int, rows: list[Any], x: Any) -> Any:
    """These rows, each at its own x. All lie in one long vector, which each step halves."""
    count = len(rows)
    table = builder.bitcast(table, ir.VectorType(ir.DoubleType(), 2 * terms).as_pointer())
    parts = [builder.load(builder.gep(table, [row]), align=8) for row in rows]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [pick(builder, a, range(2 * a.type.count), b) for a, b in pairs]
    value = parts[0]
    powers = [x]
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


def architecture() -> str:
    """LLVM's name for it."""
    return getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()


def register_bytes() -> int:
    """The size of its vector registers: 64 with AVX-512, or else 32, which LLVM may split."""
    features = getattr(numba.config, "CPU_FEATURES", None)
    if features is None and getattr(numba.config, "ENABLE_AVX", True):
        with contextlib.suppress(RuntimeError):  # LLVM cannot tell on every system
            features = binding.get_host_cpu_features().flatten()
    return 64 if "+avx512f" in (features or "") else 32
