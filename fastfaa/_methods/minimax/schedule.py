"""The stages of a minimax search, and how firmly they hold the limits."""

from typing import NamedTuple

from .constraint import DECIBEL


class Stage(NamedTuple):
    """One run of L-BFGS."""

    order: int  # the p of the norms
    share: float  # of the iterations
    stiffness: float = 0.0  # of the limits on the positions, for 100 antennas; 0 holds the layout
    fineness: int | None = None  # samples in 1/L, if fewer than the search's own will do
    stepped: float = 1.0  # the share of any shifters' phases that are held on their steps


class Schedule(NamedTuple):
    """What differs between the searches of a small array, a large one, and equal amplitudes."""

    moving: tuple[Stage, ...]  # the stages before the layout is repaired
    settling: tuple[Stage, ...]  # those after that, before the limits are first checked
    final: tuple[Stage, ...]  # those after each of which they are checked
    correction: Stage  # repeated as long as a limit is missed, or kept with needless room
    stiffness_divisor: int  # the antennas for which the stiffness is scaled
    first_weight: float  # of the `Lagrangian`
    first_margin: float  # by which each limit is aimed at; it doubles when a correction misses
    clearance: float = 0.0  # by which the penalty aims above ``min_spacing``, in wavelengths

    def resumed(self) -> "Schedule":
        """For a search that goes on from another's result, which a blunt norm would undo."""
        sharp = tuple(stage for stage in self.moving if stage.order >= _LEAST_RESUMED)
        return self._replace(moving=sharp or self.moving[-1:])

    def stepped(self) -> "Schedule":
        """For a search that takes another's phases onto a shifter's steps."""
        return self._replace(moving=_STEPPING, settling=())


# On the paper's problem, ten times more or less stiffness changed the result by 0.02 dB, and four
# times the steps by as little.
_SMALL_ARRAY = (
    Stage(8, 0.10, 1.0),
    Stage(16, 0.12, 2.5),
    Stage(32, 0.12, 6.0),
    Stage(64, 0.12, 15.0),
    Stage(128, 0.12, 40.0),
)
# Thousands of lobes must all come down, which a blunt norm does in far fewer steps. At 2,500
# antennas and 1,000 steps, these orders end 8 dB under those above.
_LARGE_ARRAY = (
    Stage(2, 0.10, 1.0),
    Stage(2, 0.08, 10.0),
    Stage(4, 0.06, 60.0),
)
# Its sharper norms gain next to nothing from movement, and nulls are only cheap on a held layout.
_LARGE_SETTLING = (Stage(2, 0.06), Stage(4, 0.08), Stage(8, 0.10), Stage(32, 0.10))
# The most antennas of a small array.
_SMALL = 1024
# A small array's limits first have this weight in the Lagrangian, and this margin.
_SMALL_WEIGHT = 2.0
_SMALL_MARGIN = 0.004 * DECIBEL
# A large array's SNR barely answers to the sharp norms, so the first stages must already meet it.
_LARGE_WEIGHT = 30.0
_LARGE_MARGIN = 0.02 * DECIBEL

# With the layout repaired and held. At the last order the norm is within 0.02 dB of the maximum.
_HELD: tuple[Stage, ...] = (Stage(256, 0.06), Stage(1024, 0.06))
_HELD_CORRECTION = Stage(1024, 0.05)
MOST_CORRECTIONS = 6
_LEAST_RESUMED = 32

# With equal amplitudes the currents cannot make up for an antenna that the repair moves. So the
# antennas move to the end, ever more firmly held to their limits. Blunt norms need few samples. On
# the lines and disks of the records, a first stiffness from 0.001 to 3 gave the same levels to
# 0.1 dB.
_EQUAL = (
    Stage(2, 0.04, 0.1, 4),
    Stage(4, 0.08, 0.2, 4),
    Stage(8, 0.10, 0.4, 4),
    Stage(16, 0.12, 1.0, 6),
    Stage(32, 0.12, 3.0, 6),
    Stage(64, 0.12, 10.0, 6),
    Stage(128, 0.10, 40.0),
)
_EQUAL_FINAL: tuple[Stage, ...] = (Stage(512, 0.08, 200.0), Stage(2048, 0.08, 2000.0))
_EQUAL_CORRECTION = Stage(2048, 0.04, 2000.0)
# More than that stiffness lets pass, so that a dense layout needs no repair.
_EQUAL_CLEARANCE = 2e-4

# With its phases held, an array cannot make up for a repair either, so these stages end very stiff.
# At a stiffness of 40, the repair cost a design of −45 dB 2 dB.
_STEPPING = (
    *(Stage(16, 0.08, 40.0, stepped=share) for share in (0.5, 0.75, 0.9, 0.97, 1.0)),
    Stage(64, 0.15, 1000.0),
    Stage(256, 0.12, 30000.0),
)


def is_small(count: int) -> bool:
    """Whether so many antennas take a small array's schedule."""
    return count <= _SMALL


def schedule_for(count: int, feed: str, beams: int = 1) -> Schedule:
    """For so many antennas and beams, and a feed.

    On a held layout the beams have nothing in common, so several get no stage that holds it.

    In a small array, each antenna's gradient falls with their number. In a large one the sidelobes
    are so much lower, and so much more sensitive, that the stiffness must not fall.
    """
    if feed != "free":
        last = (_EQUAL_FINAL, _EQUAL_CORRECTION)
        return Schedule(_EQUAL, (), *last, 100, _SMALL_WEIGHT, _SMALL_MARGIN, _EQUAL_CLEARANCE)
    settling, held = (_LARGE_SETTLING, _HELD) if beams == 1 else ((), ())
    last = (held, _HELD_CORRECTION)
    if is_small(count):
        return Schedule(_SMALL_ARRAY, (), *last, count, _SMALL_WEIGHT, _SMALL_MARGIN)
    return Schedule(_LARGE_ARRAY, settling, *last, 100, _LARGE_WEIGHT, _LARGE_MARGIN)
