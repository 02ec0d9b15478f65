"""The best layout of each draw: of some fixed ones, and of what several starts lead to."""

from numba import int64

from ..dense import QUAD
from ..runtime.jit import Complexes, Indices, Reals, kernel, stage
from ..runtime.simd import Pointer, at
from .ascent import RepairSpace, ascended, is_repaired
from .ends import Places, Room, copy_points, is_free
from .matching import Network
from .matrices import IN_USE, IS_STOPPED, LINE, STARTS_BEGUN, Matrix, new_indices
from .ports import GAIN, columns_of, exchange, fields_at, rate_of, relocate
from .rate import Draws, Link, link_of, new_layout

# The random starts take turns, and these are the sweeps of `relocate` in each. Many suit the rates
# that its determinant resembles, and one the others. With none, the start is a kick.
_SWEEPS = (0, 3, 1)
# A kick sends every third antenna of the best layout to its random port.
_KICKED = 3


@stage
def _best_of_fixed(
    link: Link, network: Network, places: tuple[Places, Places], given: Pointer, best: Pointer,
    work: Pointer,
) -> float:  # fmt: skip
    """best ← the best pair of the two ends' layouts, among which are the given ones."""
    n, m = link.n_transmit, link.n_receive
    trial = new_layout(link, work)
    rate = rate_of(link, network, given, work)
    for i in range(-1, len(places[0].layouts)):
        copy_points(at(places[0].layouts, (i, 0)) if i >= 0 else given, n, trial)
        for j in range(-1 if i >= 0 else 0, len(places[1].layouts)):
            copy_points(at(places[1].layouts, (j, 0)) if j >= 0 else at(given, n), m, at(trial, n))
            found = rate_of(link, network, trial, work)
            if found > (1.0 + GAIN) * rate:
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
                columns = columns_of(link, end, at_ports[end], layout, work)
                has_moved |= relocate(columns, room, at(places[end].ports, 0), picks, layout, work)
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
            if may_overlap or is_free(port, room.spacing - room.slack, points, room.moving, n):
                points[n] = port


@kernel
def search(
    part: int,
    parts: int,
    draws: Draws,
    network: Network,
    starts: int,
    stays_on_ports: bool,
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

    The antennas then move freely, or if ``stays_on_ports`` only from port to port.

    Shapes:
        layouts: (D, N + M). At first they are the given ones, which must keep the limits.
        rates: (D,).
        spaces: (≥ parts, words), a work space for each part.

    Overwrites: layouts, rates, spaces and for_repair.
    """
    rooms = transmit_room, receive_room
    places = transmit_places, receive_places
    count = layouts.shape[1]
    work = at(spaces, (part, 0))
    for k in range(part, len(rates), parts):
        work[IN_USE] = LINE
        link = link_of(draws, k)
        best = at(layouts, (k, 0))
        trial = new_layout(link, work)
        copy_points(best, count, trial)
        rates[k] = _best_of_fixed(link, network, places, trial, best, work)
        at_ports = (
            fields_at(link, int64(0), at(places[0].ports, 0), len(places[0].ports) - QUAD, work),
            fields_at(link, int64(1), at(places[1].ports, 0), len(places[1].ports) - QUAD, work),
        )
        used = work[IN_USE]
        for start in range(starts):
            if work[IS_STOPPED]:
                return
            work[STARTS_BEGUN] += 1
            work[IN_USE] = used
            if _SWEEPS[start % len(_SWEEPS)]:
                _relocated_start(link, rooms, places, at_ports, start, trial, work)
            elif start:
                copy_points(best, count, trial)
                for end in range(2):
                    _kick(rooms[end], places[end], start, not stays_on_ports, trial)
            if stays_on_ports:
                exchange(link, network, rooms, places, trial, work)
            else:
                is_kept = ascended(link, network, rooms, trial, rates[k], work)
                for room in rooms:
                    if is_kept and room.moving:
                        is_kept = is_repaired(room, trial, for_repair, part)
                if not is_kept:
                    continue
            rate = rate_of(link, network, trial, work)
            if rate > (1.0 + GAIN) * rates[k]:
                rates[k] = rate
                copy_points(trial, count, best)
