"""From one start to the nearest maximum that keeps the aperture and the spacing.

L-BFGS minimises the augmented Lagrangian

    −rate/unit + κ/2·Σ max(d_min − d_mn + s_mn, 0)² + κ/2·Σ (distance of r_n + t_n outside)²

With the shifts s and t at 0 its minimum overrates the layout, so a start that cannot win ends
there. For one that can, the shifts take up what is broken, round by round. The repair then has
next to nothing to do.
"""

import math
from typing import NamedTuple

from numba import boolean, int64

from ..geometry.repair import REPAIRED, nearest_point, repair
from ..runtime.jit import Indices, Reals, helper, inline
from ..runtime.simd import Pointer, at, keep_small, viewed
from .channel import MatchingNetwork
from .lbfgs import minimiser, new_history
from .matrices import IN_USE, copy_points, squared, zero_reals
from .rate import Link, mean_rate, new_layout

# The unit gives the rate a second derivative of about this, in any one coordinate.
_CURVATURE = 5.0
# κ at first. A stiffer penalty needs more steps, and a softer one more rounds.
_STIFFNESS = 30.0
# κ grows by this factor after a round that does not halve what is broken.
_STIFFER = 8.0
_MOST_ROUNDS = 12
# The gain in the Lagrangian, for each antenna, at which L-BFGS stops: at first, and in the rounds.
_ROUGH = 3e-4
_FINE = 1e-7
# The rounds end once no limit is broken by more than this many wavelengths.
_NEARLY_KEPT = 1e-5
# A layout that still breaks one by this share of the spacing is jammed, and is dropped.
_JAMMED = 0.01


class Room(NamedTuple):
    """Where the layout's antennas from ``first`` on may go. At a fixed end none is moving."""

    first: int
    moving: int
    spacing: float
    slack: float
    sweeps: int  # the most that a repair may take
    pieces: Reals  # as in `kernels.geometry.repair`, with the box that follows
    left: float
    bottom: float
    width: float
    height: float


@inline
def _nearest(room: Room, point: complex) -> complex:
    """The aperture's nearest point."""
    if len(room.pieces):
        x, y = nearest_point(room.pieces, point.real, point.imag)
        return complex(x, y)
    return complex(min(max(point.real, 0.0), room.width), min(max(point.imag, 0.0), room.height))


class Ascent(NamedTuple):
    """All that the Lagrangian depends on. It varies the layout's points from ``first`` on."""

    link: Link
    network: MatchingNetwork
    rooms: tuple[Room, Room]
    layout: Pointer
    first: int
    moving: int
    unit: float
    stiffness: float
    shifts: tuple[Pointer, Pointer]  # of each end: t, as pairs of reals, and then s


@helper
def _penalty(
    room: Room, points: Pointer, shifts: Pointer, is_update: bool, gradient: Pointer
) -> tuple[float, float]:
    """One end's penalty over κ, whose gradient it adds; and the most that a shift would change.

    With ``is_update`` the shifts do change.
    """
    keep_small()
    outward = viewed(shifts, 0j)
    pair = 2 * room.moving
    total = change = 0.0
    for m in range(room.moving):
        shifted = points[m] + outward[m]
        outside = shifted - _nearest(room, shifted)
        total += squared(outside)
        gradient[m] += outside
        change = max(change, squared(outside - outward[m]))
        if is_update:
            outward[m] = outside
        for n in range(m + 1, room.moving):
            step = points[n] - points[m]
            reach = room.spacing + shifts[pair]
            overlap = 0.0
            if squared(step) < reach * reach:
                distance = math.sqrt(squared(step))
                overlap = reach - distance
                total += overlap * overlap
                if distance == 0.0:  # they part along the longer side
                    step = 1.0 + 0j if room.width >= room.height else 1j
                    distance = 1.0
                gradient[m] += overlap / distance * step
                gradient[n] -= overlap / distance * step
            change = max(change, (overlap - shifts[pair]) ** 2)
            if is_update:
                shifts[pair] = overlap
            pair += 1
    return 0.5 * total, math.sqrt(change)


@helper
def _lagrangian(problem: Ascent, x: Pointer, gradient: Pointer, work: Pointer) -> float:
    keep_small()
    used = work[IN_USE]
    link, layout = problem.link, problem.layout
    copy_points(viewed(x, 0j), problem.moving, at(layout, problem.first))
    of_rate, of_penalty = new_layout(link, work), new_layout(link, work)
    rate = mean_rate(link, problem.network, layout, boolean(True), of_rate, work)
    value = -rate / problem.unit
    for end in range(2):
        room = problem.rooms[end]
        points, own = at(layout, room.first), at(of_penalty, room.first)
        penalty, _ = _penalty(room, points, problem.shifts[end], boolean(False), own)
        value += problem.stiffness * penalty
        for n in range(room.first, room.first + room.moving):
            whole = (
                problem.stiffness * of_penalty[n] - (1.0 / (link.draws * problem.unit)) * of_rate[n]
            )
            gradient[2 * (n - problem.first)] = whole.real if room.width else 0.0
            gradient[2 * (n - problem.first) + 1] = whole.imag if room.height else 0.0
    work[IN_USE] = used
    return value


_minimise = minimiser(_lagrangian, longest_step=0.15, most_steps=400)


class RepairSpace(NamedTuple):
    """The arrays of the repair for the larger end, with a row for each part of the work."""

    layouts: Reals  # (parts, 3, N, 2): its points, listed_at and confined_at
    cells: Indices
    pairs: Indices  # with room for all


@helper
def is_repaired(room: Room, layout: Pointer, space: RepairSpace, part: int) -> bool:
    """Repair one end, with free travel."""
    keep_small()
    count = room.moving
    arrays = space.layouts[part]
    points = arrays[0][:count]
    copy_points(at(layout, room.first), count, viewed(at(points, 0), 0j))
    limits = room.left, room.bottom, room.width, room.height, room.spacing, room.slack, math.inf
    scratch = arrays[1], arrays[2], space.cells[part], space.pairs[part]
    outcome = repair(points, points, room.pieces, *limits, room.sweeps, int64(0), *scratch)
    copy_points(viewed(at(points, 0), 0j), count, at(layout, room.first))
    return outcome == REPAIRED


@helper
def ascended(
    link: Link,
    network: MatchingNetwork,
    rooms: tuple[Room, Room],
    layout: Pointer,
    to_beat: float,
    work: Pointer,
) -> bool:
    """Move the layout. Return whether it nearly keeps the limits, and may beat that rate."""
    keep_small()
    first = rooms[0].first if rooms[0].moving else rooms[1].first
    count = rooms[0].moving + rooms[1].moving
    streams = min(link.n_receive or link.paths.gains.rows, link.n_transmit)
    rate = max(mean_rate(link, network, layout, boolean(False), layout, work), to_beat)
    if not rate > 0.0:
        return False
    unit = min(rate, streams) / max(rooms[0].moving, rooms[1].moving)
    sizes = (
        rooms[0].moving * (rooms[0].moving + 3) // 2,
        rooms[1].moving * (rooms[1].moving + 3) // 2,
    )
    shifts = zero_reals(work, sizes[0]), zero_reals(work, sizes[1])
    x = zero_reals(work, 2 * count)
    copy_points(at(layout, first), count, viewed(x, 0j))
    unread = new_layout(link, work)
    history = new_history(2 * count, _CURVATURE, work)
    stiffness = _STIFFNESS
    broken = math.inf
    for done in range(_MOST_ROUNDS):
        problem = Ascent(link, network, rooms, layout, first, count, unit, stiffness, shifts)
        value = _minimise(problem, x, history, count * (_FINE if done else _ROUGH), work)
        if not done and not -value * unit > to_beat:
            return False
        copy_points(viewed(x, 0j), count, at(layout, first))
        before = broken
        broken = 0.0
        for end in range(2):
            points = at(layout, rooms[end].first)
            _, change = _penalty(rooms[end], points, shifts[end], boolean(True), unread)
            broken = max(broken, change)
        if done and broken <= _NEARLY_KEPT:
            break
        if done > 1 and broken > 0.5 * before:
            stiffness *= _STIFFER
            for end in range(2):
                for k in range(sizes[end]):
                    shifts[end][k] /= _STIFFER
    return broken <= max(_JAMMED * max(rooms[0].spacing, rooms[1].spacing), _NEARLY_KEPT)
