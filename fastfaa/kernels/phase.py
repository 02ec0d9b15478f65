"""An iteration of phase retrieval, g ← amplitude·exp(j·arg(E·Eᴴ·g)), in one pass over E."""

import math

from numba import int64, prange

from .dense import QUAD, add_rows, clear, row_products
from .runtime.jit import Complexes, Reals, kernel, parallel_kernel
from .runtime.simd import at, item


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


@parallel_kernel
def project_parallel(
    parts: int, waves: Complexes, conjugate: Complexes, sums: Complexes, squares: Reals
) -> None:
    """`project` on ``parts`` threads."""
    for part in prange(parts):
        project(int64(part), parts, waves, conjugate, sums, squares)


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
