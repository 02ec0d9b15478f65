"""Plane waves exp(j2π(xu + yv)): their matrix, their field, and a step of phase retrieval.

The caller folds the phase sign into x and y.
"""

import math

from ..dense import QUAD, add_rows, clear, row_products
from ..runtime.jit import Complexes, Reals, kernel, threaded
from ..runtime.simd import at, item, stack
from ..trig import phasor

# Directions that `field` sums at a time: their four arrays stay in the first-level cache.
_BLOCK = 256


@threaded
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


@threaded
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


# An iteration of phase retrieval, g ← amplitude·exp(j·arg(E·Eᴴ·g)), in one pass over E.


@threaded
@kernel
def project(
    part: int, parts: int, waves: Complexes, conjugate: Complexes, sums: Complexes, squares: Reals
) -> None:
    """Given ḡ, form E·Eᴴ·g and ‖Eᴴg‖², each as partial sums.

    Shapes:
        waves: (ports, K), Eᵀ padded with zeros to whole quads each way.
        conjugate: (K,), ḡ.
        sums: (blocks, K).
        squares: (blocks,).

    Overwrites: sums and squares.
    """
    ports, size = waves.shape
    for block in range(part, len(sums), parts):
        total = at(sums, (block, 0))
        square = 0.0
        clear(total, size)
        for port in range(QUAD * block, ports, QUAD * len(sums)):
            overlaps = row_products(at(waves, (port, 0)), size, at(conjugate, 0), size)
            add_rows(overlaps, at(waves, (port, 0)), size, total, size)
            for overlap in overlaps:
                square += overlap.real * overlap.real + overlap.imag * overlap.imag
        squares[block] = square


@kernel
def with_phase(amplitude: Reals, sums: Complexes, out: Complexes) -> None:
    """out ← amplitude·exp(j·arg(the sum of the rows of ``sums``)). The phase of 0 is 0.

    Shapes:
        amplitude, out: (K,).
        sums: (blocks, ≥ K).

    Overwrites: out.
    """
    for k in range(len(out)):
        field = item(sums, k)
        for block in range(1, len(sums)):
            field += item(sums, (block, k))
        length = math.sqrt(field.real * field.real + field.imag * field.imag)
        if length < 1e-150:  # the squares may have underflowed
            length = abs(field)
        unit = complex(field.real / length, field.imag / length) if length else 1 + 0j
        out[k] = amplitude[k] * unit
