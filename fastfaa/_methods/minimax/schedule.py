"""The stages of a minimax search, and how firmly they hold the limits."""

from typing import NamedTuple

from .lagrangian import FIRST_WEIGHT
from .units import DECIBEL


class Stage(NamedTuple):
    """One run of L-BFGS."""

    order: int  # the p of the norms
    share: float  # of the iterations
    stiffness: float = 0.0  # of the limits on the positions, for 100 antennas; 0 holds the layout


class Schedule(NamedTuple):
    """What differs between a small array's search and a large one's."""

    moving: tuple[Stage, ...]  # the stages before the layout is repaired
    settling: tuple[Stage, ...]  # those after that, before the limits are first checked
    stiffness_divisor: int  # the antennas for which the stiffness is scaled
    first_weight: float  # of the `Lagrangian`
    first_margin: float  # by which each limit is aimed at; it doubles when a correction misses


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
# A small array's limits are first aimed at with this margin.
_SMALL_MARGIN = 0.004 * DECIBEL
# A large array's SNR barely answers to the sharp norms, so the first stages must already meet it.
_LARGE_WEIGHT = 30.0
_LARGE_MARGIN = 0.02 * DECIBEL

# With the layout repaired and held. At the last order the norm is within 0.02 dB of the maximum.
HELD_STAGES = (Stage(256, 0.06), Stage(1024, 0.06))
# These follow only as long as a limit is missed, or kept with needless room.
CORRECTIONS = (Stage(1024, 0.05),) * 6


def is_small(count: int) -> bool:
    """Whether so many antennas take a small array's schedule."""
    return count <= _SMALL


def schedule_for(count: int) -> Schedule:
    """For so many antennas.

    In a small array, each antenna's gradient falls with their number. In a large one the sidelobes
    are so much lower, and so much more sensitive, that the stiffness must not fall.
    """
    if is_small(count):
        return Schedule(_SMALL_ARRAY, (), count, FIRST_WEIGHT, _SMALL_MARGIN)
    return Schedule(_LARGE_ARRAY, _LARGE_SETTLING, 100, _LARGE_WEIGHT, _LARGE_MARGIN)
