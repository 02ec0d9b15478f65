"""Plane waves exp(j2π(xu + yv)) for any positions and directions.

The caller folds the phase sign into x and y.
"""

from numba import int64, prange

from .runtime.jit import Complexes, Reals, kernel, parallel_kernel
from .runtime.simd import stack
from .trig import phasor

# Directions that `field` sums at a time: their four arrays stay in the first-level cache.
_BLOCK = 256


@kernel
def matrix(
    part: int, parts: int, x: Reals, y: Reals, u: Reals, v: Reals, factor: Complexes, out: Complexes
) -> None:
    """out[l, n] ← factor[l]·exp(j2π(x_n·u_l + y_n·v_l)).

    Shapes:
        x, y: (N,).
        u, v, factor: (M,).
        out: (≥ M, ≥ N).

    Overwrites: out[:M, :N].
    """
    for k in range(len(u) * part // parts, len(u) * (part + 1) // parts):
        row = out[k]
        uk = u[k]
        vk = v[k]
        scale = factor[k]
        for n in range(len(x)):
            row[n] = scale * phasor(x[n] * uk + y[n] * vk)


@parallel_kernel
def matrix_parallel(
    parts: int, x: Reals, y: Reals, u: Reals, v: Reals, factor: Complexes, out: Complexes
) -> None:
    """`matrix` on ``parts`` threads."""
    for part in prange(parts):
        matrix(int64(part), parts, x, y, u, v, factor, out)


@kernel
def field(
    part: int,
    parts: int,
    x: Reals,
    y: Reals,
    currents: Complexes,
    u: Reals,
    v: Reals,
    out: Complexes,
) -> None:
    """out[l] ← Σ_n currents[n]·exp(j2π(x_n·u_l + y_n·v_l)), with no matrix stored.

    The phase is symmetric in positions and directions, so swapping them gives the transpose.

    Shapes:
        x, y, currents: (N,).
        u, v, out: (M,).

    Overwrites: out.
    """
    real, imag = stack(0.0, _BLOCK), stack(0.0, _BLOCK)
    for first in range(part * _BLOCK, len(u), parts * _BLOCK):
        us, vs = u[first : first + _BLOCK], v[first : first + _BLOCK]
        for k in range(len(us)):
            real[k] = imag[k] = 0.0
        for n in range(len(x)):
            xn = x[n]
            yn = y[n]
            current = currents[n]
            for k in range(len(us)):
                wave = current * phasor(xn * us[k] + yn * vs[k])
                real[k] += wave.real
                imag[k] += wave.imag
        for k in range(len(us)):
            out[first + k] = complex(real[k], imag[k])


@parallel_kernel
def field_parallel(
    parts: int, x: Reals, y: Reals, currents: Complexes, u: Reals, v: Reals, out: Complexes
) -> None:
    """`field` on ``parts`` threads."""
    for part in prange(parts):
        field(int64(part), parts, x, y, currents, u, v, out)
