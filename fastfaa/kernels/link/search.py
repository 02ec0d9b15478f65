"""The best layout of each draw: of some fixed ones, and of what several starts lead to.

Beside the `ascent`, antennas jump one at a time to other ports, which a gradient cannot do.
"""

import math
from typing import NamedTuple

from numba import boolean, int64

from ..dense import QUAD
from ..runtime.jit import Complexes, Indices, Reals, helper, kernel, stage
from ..runtime.simd import Pointer, add, at, dot, keep_small, load, store, zeros
from .ascent import RepairSpace, Room, ascended, is_repaired
from .channel import MatchingNetwork, scattered, waves
from .matrices import (
    IN_USE,
    IS_STOPPED,
    LINE,
    PLAIN,
    STARTS_BEGUN,
    TRANSPOSED,
    Matrix,
    copy_points,
    equal_factors,
    new_indices,
    new_reals,
    product,
    row,
    squared,
    whitened,
    zero_matrix,
)
from .rate import Draws, Link, link_of, mean_rate, new_layout

# A jump must gain this share, or rounding could send an antenna to and fro.
_GAIN = 1e-9
_MOST_SWEEPS = 100
# The random starts take turns, and these are the sweeps of `_relocate` in each. Many suit the rates
# that its determinant resembles, and one the others. With none, the start is a kick.
_SWEEPS = (0, 3, 1)
# A kick sends every third antenna of the best layout to its random port.
_KICKED = 3


class Places(NamedTuple):
    """What the search tries at one end."""

    layouts: Complexes  # (F, count): whole layouts, which keep the limits
    ports: Complexes  # (P + 4,): places for one antenna, and a quad of padding
    starts: Indices  # (starts − 1, count): the ports of each random start


@helper
def _is_free(point: complex, least: float, points: Pointer, count: int, own: int) -> bool:
    """Whether a point is ``least`` or more from all the antennas but ``own``."""
    keep_small()
    for n in range(count):  # noqa: SIM110  (a kernel has no generators)
        if n != own and squared(points[n] - point) < least * least:
            return False
    return True


@helper
def _fields_at(link: Link, end: int, points: Pointer, count: int, work: Pointer) -> Matrix:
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
def _relocate(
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
        may_stay = _is_free(points[n], least, points, count, n)
        best = (1.0 + _GAIN) * scores[picks[n]] if may_stay else -1.0
        for port in range(columns.columns):
            if scores[port] > best and _is_free(ports[port], least, points, count, n):
                best = scores[port]
                picks[n] = port
                has_moved = True
        points[n] = ports[picks[n]]
        for m in range(h.rows):
            row(h, m)[n] = row(columns, m)[picks[n]]
        work[IN_USE] = used
    return has_moved


@helper
def _columns_of(link: Link, end: int, at_ports: Matrix, layout: Pointer, work: Pointer) -> Matrix:
    """What each port of one end would add to the bare H, with the other end where it is."""
    keep_small()
    if not link.n_receive:
        return at_ports
    first, count = (0, link.n_transmit) if end else (link.n_transmit, link.n_receive)
    other = _fields_at(link, 1 - end, at(layout, first), count, work)
    return product(other, TRANSPOSED, at_ports, work)


@stage
def _rate_of(link: Link, network: MatchingNetwork, layout: Pointer, work: Pointer) -> float:
    """The exact rate."""
    return mean_rate(link, network, layout, boolean(False), layout, work)


@helper
def _exchange(
    link: Link,
    network: MatchingNetwork,
    rooms: tuple[Room, Room],
    places: tuple[Places, Places],
    layout: Pointer,
    work: Pointer,
) -> None:
    """Move each antenna in turn to the free port with the highest exact rate, until none moves."""
    keep_small()
    best = _rate_of(link, network, layout, work)
    for _ in range(_MOST_SWEEPS):
        before = best
        for end in range(2):
            room, ports = rooms[end], places[end].ports
            points = at(layout, room.first)
            for n in range(room.moving):
                kept = points[n]
                for port in range(len(ports) - QUAD):
                    if _is_free(ports[port], room.spacing - room.slack, points, room.moving, n):
                        points[n] = ports[port]
                        rate = _rate_of(link, network, layout, work)
                        if rate > (1.0 + _GAIN) * best:
                            best = rate
                            kept = points[n]
                points[n] = kept
        if best == before:
            break


@stage
def _best_of_fixed(
    link: Link,
    network: MatchingNetwork,
    places: tuple[Places, Places],
    given: Pointer,
    best: Pointer,
    work: Pointer,
) -> float:
    """best ← the best pair of the two ends' layouts, among which are the given ones."""
    n, m = link.n_transmit, link.n_receive
    trial = new_layout(link, work)
    rate = _rate_of(link, network, given, work)
    for i in range(-1, len(places[0].layouts)):
        copy_points(at(places[0].layouts, (i, 0)) if i >= 0 else given, n, trial)
        for j in range(-1 if i >= 0 else 0, len(places[1].layouts)):
            copy_points(at(places[1].layouts, (j, 0)) if j >= 0 else at(given, n), m, at(trial, n))
            found = _rate_of(link, network, trial, work)
            if found > (1.0 + _GAIN) * rate:
                rate = found
                copy_points(trial, n + m, best)
    return rate


@stage
def _relocated_start(
    link: Link,
    rooms: tuple[Room, Room],
    places: tuple[Places, Places],
    at_ports: tuple[Matrix, Matrix],
    start: int,
    layout: Pointer,
    work: Pointer,
) -> None:
    """Put the antennas that move on the start's ports, and then on better ones."""
    picks = new_indices(work, link.n_transmit + link.n_receive)
    for end in range(2):
        for n in range(rooms[end].moving):
            port = picks[rooms[end].first + n] = places[end].starts[start - 1, n]
            layout[rooms[end].first + n] = places[end].ports[port]
    used = work[IN_USE]
    for _ in range(_SWEEPS[start % len(_SWEEPS)]):
        has_moved = False
        for end in range(2):
            room = rooms[end]
            if room.moving:
                columns = _columns_of(link, end, at_ports[end], layout, work)
                has_moved |= _relocate(columns, room, at(places[end].ports, 0), picks, layout, work)
                work[IN_USE] = used
        if not has_moved:
            break


@stage
def _kick(room: Room, places: Places, start: int, may_overlap: bool, layout: Pointer) -> None:
    """At one end. The antennas take turns from kick to kick."""
    points = at(layout, room.first)
    for n in range(room.moving):
        if (n + start // len(_SWEEPS)) % min(_KICKED, room.moving) == 0:
            port = places.ports[places.starts[start - 1, n]]
            if may_overlap or _is_free(port, room.spacing - room.slack, points, room.moving, n):
                points[n] = port


@kernel
def search(
    part: int,
    parts: int,
    draws: Draws,
    network: MatchingNetwork,
    starts: int,
    stays_on_ports: bool,
    is_shared: bool,
    transmit_room: Room,
    receive_room: Room,
    transmit_places: Places,
    receive_places: Places,
    layouts: Complexes,
    rates: Reals,
    spaces: Indices,
    for_repair: RepairSpace,
) -> None:
    """Each draw's best layout and its rate. Start 0 is the given layout, and the rest are random.

    The antennas then move freely, or if ``stays_on_ports`` only from port to port. If
    ``is_shared``, all draws have one layout and their mean rate, and each row is one start's.

    Shapes:
        layouts: (D or starts, N + M). At first they are the given ones, which must keep the limits.
        rates: (D or starts,).
        spaces: (≥ parts, words), a work space for each part.

    Overwrites: layouts, rates, spaces and for_repair.
    """
    rooms = transmit_room, receive_room
    places = transmit_places, receive_places
    count = layouts.shape[1]
    work = at(spaces, (part, 0))
    for k in range(part, len(rates), parts):
        work[IN_USE] = LINE
        one = link_of(draws, k % len(draws.gains), int64(1))  # it alone guides the jumps
        link = link_of(draws, int64(0), len(draws.gains)) if is_shared else one
        best = at(layouts, (k, 0))
        trial = new_layout(link, work)
        copy_points(best, count, trial)
        rates[k] = _best_of_fixed(link, network, places, trial, best, work)
        at_ports = (
            _fields_at(one, int64(0), at(places[0].ports, 0), len(places[0].ports) - QUAD, work),
            _fields_at(one, int64(1), at(places[1].ports, 0), len(places[1].ports) - QUAD, work),
        )
        used = work[IN_USE]
        for start in range(k if is_shared else 0, k + 1 if is_shared else starts):
            if work[IS_STOPPED]:
                return
            work[STARTS_BEGUN] += 1
            work[IN_USE] = used
            if _SWEEPS[start % len(_SWEEPS)]:
                _relocated_start(one, rooms, places, at_ports, start, trial, work)
            elif start:
                copy_points(best, count, trial)
                for end in range(2):
                    _kick(rooms[end], places[end], start, not stays_on_ports, trial)
            if stays_on_ports:
                _exchange(link, network, rooms, places, trial, work)
            else:
                is_kept = ascended(link, network, rooms, trial, rates[k], work)
                for room in rooms:
                    if is_kept and room.moving:
                        is_kept = is_repaired(room, trial, for_repair, part)
                if not is_kept:
                    continue
            rate = _rate_of(link, network, trial, work)
            if rate > (1.0 + _GAIN) * rates[k]:
                rates[k] = rate
                copy_points(trial, count, best)
