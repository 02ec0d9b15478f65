"""One end of a link, as the search sees it."""

from typing import NamedTuple

from ..geometry.repair import nearest_point
from ..runtime.jit import Complexes, Indices, Reals, helper, inline
from ..runtime.simd import Pointer, keep_small
from .matrices import squared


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


class Places(NamedTuple):
    """What the search tries at one end."""

    layouts: Complexes  # (F, count): whole layouts, which keep the limits
    ports: Complexes  # (P + 4,): places for one antenna, and a quad of padding
    starts: Indices  # (starts − 1, count): the ports of each random start


@inline
def nearest(room: Room, point: complex) -> complex:
    """The aperture's nearest point."""
    if len(room.pieces):
        x, y = nearest_point(room.pieces, point.real, point.imag)
        return complex(x, y)
    return complex(min(max(point.real, 0.0), room.width), min(max(point.imag, 0.0), room.height))


@helper
def is_free(point: complex, least: float, points: Pointer, count: int, own: int) -> bool:
    """Whether a point is ``least`` or more from all the antennas but ``own``."""
    keep_small()
    for n in range(count):  # noqa: SIM110  (a kernel has no generators)
        if n != own and squared(points[n] - point) < least * least:
            return False
    return True


@helper
def copy_points(source: Pointer, count: int, out: Pointer) -> None:
    """out ← source."""
    keep_small()
    for n in range(count):
        out[n] = source[n]
