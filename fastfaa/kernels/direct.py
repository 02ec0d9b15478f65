"""Rows of Z·i, summed pair by pair with no matrix: N_a a row, and exact for any law."""

from numba import boolean, int64, prange

from .dense import QUAD
from .impedance import RUN, distances_from, values_at
from .runtime.jit import Complexes, Indices, Reals, kernel, parallel_kernel
from .runtime.simd import at, fma, item, load, stack, total, zeros


@kernel
def mutual_voltages(
    part: int,
    parts: int,
    table: Complexes,
    guide: Reals,
    rows: Complexes,
    wanted: Indices,
    out: Complexes,
) -> None:
    """out[k] ← Σ z(‖r_m − r_n‖)·i_n over n ≠ m, for m = wanted[k].

    Shapes:
        table, guide: of z, as in `impedance.matrix`.
        rows: (2, N + 4), the points and i, padded as in `impedance`.
        wanted, out: (K,).

    Overwrites: out.
    """
    order = rows.shape[1] - QUAD
    distance = stack(0.0, RUN)
    values = stack(0j, RUN)
    least = stack(0.0, QUAD)  # not wanted here
    for k in range(QUAD):
        least[k] = 0.0
    for k in range(part, len(wanted), parts):
        m = item(wanted, k)
        sums = zeros(out, QUAD)
        for first in range(0, order, RUN):
            count = min(RUN, order - first)
            distances_from(item(rows, m), at(rows, first), count, least, distance)
            values_at(at(table, 0), at(guide, 0), boolean(False), distance, count, values)
            if first <= m < first + count:
                values[m - first] = 0
            for n in range(0, count, QUAD):
                sums = fma(load(values, n, QUAD), load(rows, (1, first + n), QUAD), sums)
        out[k] = total(sums)


@parallel_kernel
def mutual_voltages_parallel(
    parts: int, table: Complexes, guide: Reals, rows: Complexes, wanted: Indices, out: Complexes
) -> None:
    """`mutual_voltages` on ``parts`` threads."""
    for part in prange(parts):
        mutual_voltages(int64(part), parts, table, guide, rows, wanted, out)
