"""Jumps of one antenna at a time to another port, which a gradient cannot make."""

import math

from numba import boolean

from ..dense import QUAD
from ..runtime.jit import helper, stage
from ..runtime.simd import Pointer, add, at, dot, keep_small, load, store, zeros
from .ends import Places, Room, is_free
from .factors import equal_factors, whitened
from .matching import Network
from .matrices import (
    IN_USE,
    IS_STOPPED,
    PLAIN,
    TRANSPOSED,
    Matrix,
    new_reals,
    product,
    row,
    zero_matrix,
)
from .paths import scattered, waves
from .rate import Link, evaluated

# A jump must gain this share, or rounding could send an antenna to and fro.
GAIN = 1e-9
_MOST_SWEEPS = 100


@helper
def fields_at(link: Link, end: int, points: Pointer, count: int, work: Pointer) -> Matrix:
    """Σ·B_t at points of end 0, or B_r at those of end 1. The bare H is the product of the two."""
    keep_small()
    paths = link.paths
    if end:
        return waves(paths.arrivals, paths.gains.rows, points, count, work)
    return scattered(paths, waves(paths.departures, paths.n_departures, points, count, work), work)


@helper
def _column_energies(a: Matrix, work: Pointer) -> Pointer:
    keep_small()
    out = new_reals(work, a.stride)
    for n in range(0, a.columns, QUAD):
        sums = zeros(out, QUAD)
        for m in range(a.rows):
            part = load(row(a, m), n, QUAD)
            sums = add(sums, dot(part, part))
        store(out, n, sums)
    return out


@helper
def relocate(
    columns: Matrix, room: Room, ports: Pointer, all_picks: Pointer, layout: Pointer, work: Pointer
) -> bool:
    """Move each antenna in turn to the free port with the highest det(I + H·Hᴴ/streams).

    That stands in for the rate, with equal powers and no coupling. ``columns`` has the column h of
    H at each port, and ``all_picks`` each antenna's port. Given the others, h multiplies the
    determinant by 1 + ‖L⁻¹·h‖²/streams, which one product gives for all ports. Return whether any
    antenna moved.
    """
    keep_small()
    count, least = room.moving, room.spacing - room.slack
    picks, points = at(all_picks, room.first), at(layout, room.first)
    h = zero_matrix(work, columns.rows, count)
    for m in range(h.rows):
        for n in range(count):
            row(h, m)[n] = row(columns, m)[picks[n]]
    factors = equal_factors(1.0 / math.sqrt(min(h.rows, count)), h.rows, work)
    used = work[IN_USE]
    has_moved = False
    for n in range(count):
        if work[IS_STOPPED]:
            break
        for m in range(h.rows):
            row(h, m)[n] = 0.0
        inverse_factor = whitened(factors, h, work)[1]
        scores = _column_energies(product(inverse_factor, PLAIN, columns, work), work)
        may_stay = is_free(points[n], least, points, count, n)
        best = (1.0 + GAIN) * scores[picks[n]] if may_stay else -1.0
        for port in range(columns.columns):
            if scores[port] > best and is_free(ports[port], least, points, count, n):
                best = scores[port]
                picks[n] = port
                has_moved = True
        points[n] = ports[picks[n]]
        for m in range(h.rows):
            row(h, m)[n] = row(columns, m)[picks[n]]
        work[IN_USE] = used
    return has_moved


@helper
def columns_of(link: Link, end: int, at_ports: Matrix, layout: Pointer, work: Pointer) -> Matrix:
    """What each port of one end would add to the bare H, with the other end where it is."""
    keep_small()
    if not link.n_receive:
        return at_ports
    first, count = (0, link.n_transmit) if end else (link.n_transmit, link.n_receive)
    other = fields_at(link, 1 - end, at(layout, first), count, work)
    return product(other, TRANSPOSED, at_ports, work)


@stage
def rate_of(link: Link, network: Network, layout: Pointer, work: Pointer) -> float:
    """The exact rate."""
    used = work[IN_USE]
    rate = evaluated(link, network, layout, boolean(False), layout, work).rate
    work[IN_USE] = used
    return rate


@helper
def exchange(
    link: Link,
    network: Network,
    rooms: tuple[Room, Room],
    places: tuple[Places, Places],
    layout: Pointer,
    work: Pointer,
) -> None:
    """Move each antenna in turn to the free port with the highest exact rate, until none moves."""
    keep_small()
    best = rate_of(link, network, layout, work)
    for _ in range(_MOST_SWEEPS):
        before = best
        for end in range(2):
            room, ports = rooms[end], places[end].ports
            points = at(layout, room.first)
            for n in range(room.moving):
                kept = points[n]
                for port in range(len(ports) - QUAD):
                    if is_free(ports[port], room.spacing - room.slack, points, room.moving, n):
                        points[n] = ports[port]
                        rate = rate_of(link, network, layout, work)
                        if rate > (1.0 + GAIN) * best:
                            best = rate
                            kept = points[n]
                points[n] = kept
        if best == before:
            break
