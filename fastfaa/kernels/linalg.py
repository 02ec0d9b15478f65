"""SciPy's BLAS and LAPACK, callable from kernels, for row-major matrices.

Routines are linked by symbol name, which, unlike a ctypes pointer, survives Numba's disk cache.
Fortran sees each matrix transposed; the helpers here hide that. Importing this module imports
SciPy, so a design loads it only if it has to fall back on it.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .jit import Complexes, Indices, Reals, allocating_kernel, helper, kernel


def _routine(library: str, name: str) -> Any:
    """Bind a routine. Scalars go by reference; LAPACK's last argument, INFO, is returned."""
    symbol = f"fastfaa_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    pointer = ir.IntType(8).as_pointer()

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slots = []
        for kind, value in zip(
            signature.args[0], cgutils.unpack_tuple(builder, args[0]), strict=True
        ):
            if isinstance(kind, types.Array):
                slots.append(context.make_array(kind)(context, builder, value).data)
                continue
            if isinstance(kind, types.Integer) and kind.bitwidth > 32:
                value = builder.trunc(value, ir.IntType(32))
            slots.append(cgutils.alloca_once_value(builder, value))
        info = cgutils.alloca_once_value(builder, ir.IntType(32)(0))
        if library == "lapack":
            slots.append(info)
        shape = ir.FunctionType(ir.VoidType(), [pointer] * len(slots))
        function = cgutils.get_or_insert_function(builder.module, shape, symbol)
        builder.call(function, [builder.bitcast(slot, pointer) for slot in slots])
        return builder.load(info)

    def typer(typing: Any, *args: Any) -> Any:
        return types.int32(types.StarArgTuple.from_types(args)), build

    typer.__name__ = name
    return intrinsic(typer)


zgemm, zgemv, zherk, ztrmm = (
    _routine("blas", name) for name in ("zgemm", "zgemv", "zherk", "ztrmm")
)
dstedc, zgecon, zgetrf, zgetri, zhetrd, zposv, zunmtr = (
    _routine("lapack", name)
    for name in ("dstedc", "zgecon", "zgetrf", "zgetri", "zhetrd", "zposv", "zunmtr")
)
PLAIN, _TRANSPOSE, ADJOINT, _LOWER, _INFINITY, _RIGHT = (np.uint8(ord(c)) for c in "NTCLIR")
_LEFT, _FROM_IDENTITY = _LOWER, _INFINITY  # the same letters
_ONE, _ZERO = 1 + 0j, 0j

# Workspace a row for blocked routines: at least any LAPACK's block size.
_BLOCK = 64


@helper
def _conjugate(x: Complexes) -> None:
    for k in range(len(x)):
        x[k] = x[k].conjugate()


@helper
def matvec(a: Complexes, x: Complexes, out: Complexes) -> None:
    """out ← A·x."""
    zgemv(_TRANSPOSE, len(a), len(a), _ONE, a, len(a), x, 1, _ZERO, out, 1)


@helper
def adjoint_matvec(a: Complexes, x: Complexes, out: Complexes) -> None:
    """out ← Aᴴ·x. Overwrites x."""
    _conjugate(x)
    zgemv(PLAIN, len(a), len(a), _ONE, a, len(a), x, 1, _ZERO, out, 1)
    _conjugate(out)


@helper
def matmul(how_a: np.uint8, a: Complexes, b: Complexes, out: Complexes) -> None:
    """out ← A·B, with A PLAIN or its ADJOINT."""
    rows, n = out.shape
    zgemm(PLAIN, how_a, n, rows, len(b), _ONE, b, n, a, a.shape[1], _ZERO, out, n)


@helper
def upper_matmul(a: Complexes, b: Complexes) -> None:
    """B ← (the upper triangle of A)·B."""
    rows, n = b.shape
    ztrmm(_RIGHT, _LOWER, PLAIN, PLAIN, n, rows, _ONE, a, rows, b, n)


@kernel
def add_gram(a: Complexes, scale: float, out: Complexes) -> None:
    """out ← out + scale·AᴴA, in the upper triangle."""
    n = len(out)
    zherk(_LOWER, PLAIN, n, len(a), scale, a, n, 1.0, out, n)


@allocating_kernel
def lu_factor(a: Complexes, one_norm: float, pivots: Indices) -> float:
    """Overwrite A with its LU factors, and estimate its reciprocal condition number.

    ``pivots`` is LAPACK's own scratch, to be handed on to `lu_invert`.
    """
    n = len(a)
    if zgetrf(n, n, a, n, pivots) != 0:
        return 0.0
    result = np.empty(1)
    zgecon(_INFINITY, n, a, n, one_norm, result, np.empty(4 * n), np.empty(2 * n))
    return result[0]


@allocating_kernel
def lu_invert(a: Complexes, pivots: Indices) -> None:
    """Overwrite the factors from `lu_factor` with A⁻¹."""
    n = len(a)
    zgetri(n, a, n, pivots, np.empty(2 * _BLOCK * n), _BLOCK * n)


@allocating_kernel
def decompose(a: Complexes, scales: Complexes, values: Reals, vectors: Reals) -> bool:
    """Find Hermitian A = Q·Zᵀ·diag(values)·Z·Qᴴ, with real Z in ``vectors``. False if that fails.

    Q stays in A and ``scales`` as reflections, for `reflect`: forming Q·Zᵀ would double the work.
    """
    n = len(a)
    beside, size, integers = np.empty(n), n * n + 2 * _BLOCK * n + 1, 5 * n + 3
    work = np.empty(size)
    zhetrd(_LOWER, n, a, n, values, beside, scales, work, _BLOCK * n)
    return (
        dstedc(
            _FROM_IDENTITY, n, values, beside, vectors, n, work, size, np.empty(integers), integers
        )
        == 0
    )


@helper
def reflect(how: np.uint8, a: Complexes, scales: Complexes, x: Complexes) -> None:
    """x ← Q·x for PLAIN, or Qᴴ·x for ADJOINT."""
    _conjugate(x)
    zunmtr(_LEFT, _LOWER, how, len(a), 1, a, len(a), scales, x, len(a), 0j, 1)
    _conjugate(x)


@helper
def solve_conjugate(a: Complexes, x: Complexes) -> bool:
    """x ← Ā⁻¹·x, from the upper triangle of A, which is overwritten. False if A is not definite."""
    return zposv(_LOWER, len(a), 1, a, len(a), x, len(a)) == 0
