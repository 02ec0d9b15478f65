"""SciPy's BLAS and LAPACK, callable from kernels, for row-major matrices.

Fortran sees each matrix transposed; the helpers here hide that. Importing this module imports
SciPy, so a design loads it only if it has to fall back on it.
"""

import numpy as np

from .runtime.blas import routine
from .runtime.jit import Complexes, Indices, Reals, allocating_kernel, helper, kernel

zgemm, zgemv, zherk = (routine("blas", name) for name in ("zgemm", "zgemv", "zherk"))
zgecon, zgetrf, zgetri, zhetrd, zposv, zunmtr = (
    routine("lapack", name) for name in ("zgecon", "zgetrf", "zgetri", "zhetrd", "zposv", "zunmtr")
)
PLAIN, _TRANSPOSE, ADJOINT, _LOWER, _INFINITY = (np.uint8(ord(c)) for c in "NTCLI")
# Another meaning of the same letter.
_LEFT = _LOWER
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


@kernel
def add_gram(a: Complexes, scale: float, out: Complexes) -> None:
    """out ← out + scale·AᴴA.

    Shapes:
        a: (M, N).
        out: (N, N).

    Overwrites: the upper triangle of out.
    """
    n = len(out)
    zherk(_LOWER, PLAIN, n, len(a), scale, a, n, 1.0, out, n)


@allocating_kernel
def lu_factor(a: Complexes, one_norm: float, pivots: Indices) -> float:
    """Factor Aᵀ = P·L·U, given the 1-norm of A.

    Shapes:
        a: (N, N).
        pivots: (N,), LAPACK's own scratch, to be handed on to `lu_invert`.

    Overwrites: a with the factors, and pivots.
    Returns: an estimate of the reciprocal condition number, or 0 if A is singular.
    """
    n = len(a)
    if zgetrf(n, n, a, n, pivots) != 0:
        return 0.0
    result = np.empty(1)
    zgecon(_INFINITY, n, a, n, one_norm, result, np.empty(4 * n), np.empty(2 * n))
    return result[0]


@allocating_kernel
def lu_invert(a: Complexes, pivots: Indices) -> None:
    """a ← A⁻¹.

    Shapes:
        a: (N, N), the factors from `lu_factor`.
        pivots: (N,), from the same.

    Overwrites: a.
    """
    n = len(a)
    zgetri(n, a, n, pivots, np.empty(2 * _BLOCK * n), _BLOCK * n)


@allocating_kernel
def tridiagonalise(a: Complexes, scales: Complexes, values: Reals, beside: Reals) -> None:
    """Find Hermitian A = Q·T·Qᴴ, where T is real, with the diagonals ``values`` and ``beside``.

    Q stays in A and ``scales`` as reflections, for `reflect`.

    Shapes:
        a: (N, N).
        scales, values, beside: (N,).

    Overwrites: all four.
    """
    n = len(a)
    zhetrd(_LOWER, n, a, n, values, beside, scales, np.empty(2 * _BLOCK * n), _BLOCK * n)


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
