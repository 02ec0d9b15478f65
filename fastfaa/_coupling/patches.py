"""A law of (dx, dy) as the polynomial patches that `kernels.coupling.patches` reads."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from .._checks.types import Complexes, Reals
from .._radiation.wires import Wire
from .._runtime.machine import require_memory
from .._runtime.threads import blas_threads
from ..kernels.buffers import aligned
from ..kernels.coupling.patches import OF_A_MAP, OF_WIRES, P_AXIS, TERMS
from .tables import LawTables

# Of p and q, as arrays that broadcast.
Surface = Callable[[Reals, Reals], Complexes]

# The most buckets on an axis. Within that, one is as wide as the narrowest cell.
_MOST_BUCKETS = 1024
# A wire's cell is halved until its last Chebyshev term is under this share of the resistance,
_TOLERANCE = 2e-8
# or it is this narrow, in p and in q.
_NARROWEST = 2.0**-12, 2.0**-8
# The cells in p are tried at these q; and those in q at these σ less the focus, in wavelengths.
_TRIAL_QS = np.array([0.0, 0.3, 0.9])
_TRIAL_GAPS = np.array([0.005, 0.5, 10.0])


def _nodes(edges: Reals, terms: int) -> Reals:
    """Chebyshev's in each cell, (cells, terms)."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (chebyshev.chebpts1(terms) + 1) / 2


def _axis(edges: Reals, rows: int) -> Reals:
    """Each of its cells has so many ``rows`` of the table."""
    span = edges[-1] - edges[0]
    count = min(round(span / np.diff(edges).min()), _MOST_BUCKETS)
    starts = edges[0] + span * np.arange(count + 1) / count
    buckets = 4 + count + 4 * np.searchsorted(edges[1:-1], starts, "right")
    skipped = rows * np.arange(len(edges) - 1, dtype=np.int64)
    ends = np.append(edges[1:-1], np.inf)
    cells = np.column_stack([edges[:-1], ends, 1 / np.diff(edges), skipped.view(float)])
    return np.concatenate(
        [[edges[0], count / span, count], buckets.astype(np.int64).view(float), cells.ravel()]
    )


def _tables(
    surface: Surface, edges: tuple[Reals, Reals], terms: int, own: complex, frame: list[float]
) -> LawTables:
    """Patches of that many ``terms`` each way. ``frame`` is the kind, the focus and the bearing."""
    p, q = (_nodes(each, terms) for each in edges)
    inverse = np.linalg.inv(np.vander(_nodes(np.array([0.0, 1.0]), terms)[0], increasing=True))
    what = f"a coupling of {len(p):,} x {len(q):,} cells"
    require_memory(16.0 * len(p) * len(q) * terms * TERMS, what, "use a map with longer steps")
    table = aligned((len(p), len(q), terms, TERMS))
    with blas_threads(0):
        for nodes, patches in zip(p, table, strict=True):
            values = surface(nodes[:, None], q[:, None, :])
            corners = values[:, :1, :1]  # left in, its rounding would swamp the high powers
            patches[..., :terms] = inverse @ (values - corners) @ inverse.T
            patches[:, :1, :1] += corners
    p_axis, q_axis = _axis(edges[0], len(q) * terms), _axis(edges[1], terms)
    header = [frame[0], terms, *frame[1:], P_AXIS + len(p_axis)]
    rows = table.reshape(-1, TERMS)
    return LawTables(rows, rows, np.concatenate([header, p_axis, q_axis]), own)


def plane_tables(surface: Surface, dx: Reals, dy: Reals, terms: int, own: complex) -> LawTables:
    """For z(dx, dy), on the cells between these edges, where dy runs from 0."""
    return _tables(surface, (dx, dy), terms, own, [OF_A_MAP, 0, 0, 0])


def scaled_tables(tables: LawTables, factor: complex) -> LawTables:
    """Those of the mutual impedance times a factor."""
    rows = np.multiply(tables.values, factor, out=aligned(tables.values.shape))
    return tables._replace(values=rows, slopes=rows)


def _halved(curves: Callable[[Reals], Complexes], least: float, narrowest: float) -> Reals:
    """Edges from 0 to 1, between which some ``curves`` are polynomials. They add a last axis."""
    last_term = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(TERMS), TERMS - 1))[-1]
    edges, cells = [1.0], [(0.0, 1.0)]
    while cells:
        start, end = cells.pop()
        values = curves(_nodes(np.array([start, end]), TERMS).T)
        allowed = _TOLERANCE * np.maximum(np.abs(values).max(axis=0), least)
        if end - start > narrowest and (np.abs(last_term @ values) > allowed).any():
            cells += [(start, (start + end) / 2), ((start + end) / 2, end)]
        else:
            edges.append(start)
    return np.sort(edges)


@functools.lru_cache(maxsize=32)
def wire_tables(wire: Wire) -> LawTables:
    """For any step at which two of these wires do not touch.

    z is singular on a segment, whose ends are the two steps at which the wires' tips meet. With σ
    the mean distance from those foci, p = 1/(1 + σ − focus) runs from 0 far away to 1 on the
    segment. q is the square of the step's part along the wire, over σ².
    """
    focus, bearing = wire._shadow, wire._bearing or 1 + 0j

    def envelope(p: Reals, q: Reals) -> Complexes:
        gap = 1 / p - 1
        sigma = focus + gap
        steps = sigma * np.sqrt(q) + 1j * np.sqrt(gap * (sigma + focus) * (1 - q))
        return wire._reaction(steps * bearing) * np.exp(2j * np.pi * sigma) / p

    least = wire.self_impedance.real
    p_edges = _halved(lambda p: envelope(p, _TRIAL_QS), least, _NARROWEST[0])
    q_edges = _halved(lambda q: envelope(1 / (1 + _TRIAL_GAPS), q), least, _NARROWEST[1])
    frame = [OF_WIRES, focus, bearing.real, bearing.imag]
    return _tables(envelope, (p_edges, q_edges), TERMS, wire.self_impedance, frame)
