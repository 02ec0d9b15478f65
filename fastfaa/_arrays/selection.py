"""The coupling-aware OMP."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _errors as errors
from .._conventions import ENERGY_FLOOR, SINGULAR, SPACING_SLACK, TIE
from .._threads import IN_A_RUN, spread
from .._types import Complexes, Indices, Reals, Tick, no_tick
from ..kernels import selection as kernels
from ..kernels.dense import QUAD
from ..kernels.selection import CURRENTS, ECHO, ECHO_WEIGHTS, OVERLAP, VOLTAGES
from ..kernels.sums import direct, direct_parallel
from .buffers import aligned, padded
from .convolver import ENTRY_TIME, Convolver, direct_picks
from .rows import Rows, dense_rows
from .system import checked_system


def select_ports(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    count: int,
    *,
    regularization: float = 1e-6,
    positions: ArrayLike | None = None,
    min_spacing: float = 0.0,
) -> Indices:
    """The indices of ``count`` ports, in the order in which coupling-aware OMP picks them.

    Each step takes the best of `innovation_scores`; of tied ports, the lowest index. Given the
    candidates' ``positions``, it passes over those within ``min_spacing`` of a chosen port.
    """
    g, b, c, ridge = checked_system(gram, correlation, network, regularization)
    count, points, spacing = arguments.selection(len(b), count, positions, min_spacing)
    return select(dense_rows(g, c), b, count, ridge, points, spacing, no_tick)


def select(
    rows: Rows,
    correlation: Complexes,
    count: int,
    ridge: float,
    positions: Reals,
    spacing: float,
    tick: Tick,
) -> Indices:
    """`select_ports` on checked arguments. The loop stays in Python, where Ctrl-C is heard."""
    size, slots = padded(count, QUAD), QUAD * len(rows.blocks)
    wanted, sums = np.zeros(slots, complex), aligned((5, slots))
    candidates, owners = _candidates(rows, positions), np.zeros(slots, np.int64)
    wanted[rows.slots], owners[rows.slots] = correlation, np.arange(len(correlation))
    places, support = np.stack([rows.slots, rows.offsets, rows.origins]), []
    ports, vectors = np.zeros((3, size), np.int64), aligned((kernels.VECTORS, size))
    held = direct_picks(rows, count)
    network, symmetric = aligned((padded(held, QUAD),) * 2), rows.lattice is not None
    columns, factor, *others = aligned((3 - symmetric, size, size))
    triangles = (columns, others[0] if others else columns)
    convolve = Convolver(rows, rows.lattice) if rows.lattice and held < count else None
    chosen, origins = ports[kernels.SLOTS], ports[kernels.ORIGINS]
    over_gram, over_network = (
        (vectors[:OVERLAP], sums[:OVERLAP]),
        (vectors[OVERLAP:], sums[OVERLAP:]),
    )
    reach, energy = max(spacing - SPACING_SLACK, 0.0), 0.0

    for k in range(count):
        tick("selecting ports", k, count)
        slot = kernels.pick(sums, wanted, ridge, energy, TIE, reach, candidates)
        if slot < 0:
            raise errors.ports_exhausted(k, count, spacing)
        support.append(owners[slot])
        ports[:, k], n = places[:, support[k]], k + 1
        grown = (ports, k, SINGULAR, symmetric, *triangles, network, vectors)
        if not kernels.grow_network(rows.network, *grown):
            raise errors.singular_network()
        if n == count:
            break
        if convolve and k >= held:
            convolve(convolve.over_network, chosen, n, vectors[ECHO_WEIGHTS:], sums[:1])
            vectors[ECHO, :n] = sums[0, chosen[:n]]
        if not kernels.grow_fit(rows.gram, ports, k, wanted, ridge, network, factor, vectors):
            raise errors.indefinite_gram()
        if convolve and k >= held:
            vectors[OVERLAP] = vectors[CURRENTS]  # a free row, for v̄ = C̄·ī
            convolve(convolve.over_gram, chosen, n, vectors, sums[: OVERLAP + 1])
            vectors[VOLTAGES, :n] = sums[OVERLAP, chosen[:n]]
            energy = kernels.overlap_weights(sums, ports, k, *triangles, vectors)
            convolve(convolve.over_network, chosen, n, *over_network)
        else:
            time = IN_A_RUN * ENTRY_TIME * n * slots
            spread(
                direct, direct_parallel, 2 * time, rows.gram, origins, n, rows.blocks, *over_gram
            )
            energy = kernels.overlap_weights(sums, ports, k, *triangles, vectors)
            args = (rows.network, origins, n, rows.blocks, *over_network)
            spread(direct, direct_parallel, 3 * time, *args)
    return np.array(support, np.int64)


def _candidates(rows: Rows, positions: Reals) -> Reals:
    """The table of `kernels.pick` before the first pick. Slots that hold no port are not free."""
    table = np.zeros((5, QUAD * len(rows.blocks)))
    table[kernels.SCORE] = -1
    diagonal = rows.gram[rows.origins + rows.offsets].real
    table[:, rows.slots] = [diagonal, ENERGY_FLOOR * diagonal, 0 * diagonal, *positions.T]
    return table
