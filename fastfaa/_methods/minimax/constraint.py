"""What a limit is to the search: an object with a value, a gradient and a check.

A level is the natural logarithm of a power. The search's currents have an arbitrary scale, and
count as scaled to the whole voltage budget. So a limit must compare two levels: one of its own with
another, with the peak, or with the source power. Users give and get decibels.
"""

import enum
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes, Reals
from ..._model.converged import PeakSearch, power_pattern
from ..._model.design import Limit
from ..._model.metrics import figures
from ..._model.samples import Directions
from ..._model.sampling import region_samples
from ..._model.zones import core_of
from ..interface import Context

# 1 dB as a level.
DECIBEL = math.log(10) / 10
# The deepest level that can be asked for, in dB: below it the field's rounding shows.
MOST_DB = 120.0
# The excess at which a limit is usually far from met.
FAR_OFF = 0.1 * DECIBEL
# A share of the peak's power, 300 dB down, under which a level is rounding.
_NOTHING = 1e-30


class Reading(enum.Enum):
    """Which level of a group counts. The search smooths the highest and the lowest by a p-norm."""

    HIGHEST = 1
    SUM = 0
    LOWEST = -1


class Group(NamedTuple):
    """Directions whose level a limit reads. ``directions`` makes them for regions and angles."""

    directions: Directions
    reading: Reading
    # How far under the peak the group must lie, if that is far: `NullPreconditioner` then helps.
    depth_db: float | None = None
    # A power of 2 by which its p is higher than the stage's, if its levels span far under 1 dB.
    sharpness: int = 1
    # Whether, in a request with errors, each sample is raised by what those may add to it.
    has_margin: bool = False


class State(NamedTuple):
    """The array at one point of the search, as one limit sees it."""

    levels: Sequence[float]  # of the limit's own groups, in their order
    peak: float  # the level of the pattern's peak
    source_power: float  # the level of ‖v_s‖², or more if one port meets its own limit first
    currents: Complexes  # those that radiate, (N,); `Network.feed_currents` has the ports' own
    voltages: Complexes  # v_s = C·i, (N,)
    positions: Reals  # (N, 2)
    order: float  # the p of the smoothing, for `smooth_maximum`; inf where none is wanted
    # Under errors, what they may add to each current, over ‖v_s‖. It is held for a whole stage.
    port_margins: Reals | None = None


class Gradient(NamedTuple):
    """The derivatives of a limit's excess in each part of the `State`, with the others held.

    In complex numbers it is ∂/∂Re + j·∂/∂Im, so that of |x|² is 2x.
    """

    levels: Sequence[float] = ()
    peak: float = 0.0
    source_power: float = 0.0
    currents: Complexes | None = None
    voltages: Complexes | None = None
    positions: Reals | None = None


def smooth_maximum(powers: Reals, order: float) -> tuple[float, Reals]:
    """The level (1/p)·log Σ powers^p of any positive numbers, and its derivative in each.

    For an ``order`` of inf it is the level of the largest.
    """
    largest = powers.item(powers.argmax())
    terms = (powers / largest) ** order
    whole = terms.sum()
    level = math.log(largest) + math.log(whole) / order
    return level, terms / (whole * np.maximum(powers, _NOTHING * largest))


class FinalArray:
    """An array that is driven as strongly as the budget allows, as a limit's check sees it.

    An even grid says little of a region's edge, or of the horizon. So a check takes its own
    region's level, as `checking_search` finds it or from samples closer than the search's.

    Attributes:
        positions, currents, voltages: In wavelengths, amperes and volts.
        metrics_grid: The evaluation grid, whose ``size`` says how closely to sample.
        metrics: The figures of merit on it.
        peak: The highest power on it.
        pattern: The power in any directions u + jv.
    """

    def __init__(
        self, context: Context, positions: Reals, currents: Complexes, voltages: Complexes
    ) -> None:
        self._problem = problem = context.problem
        self._far_field = context.backend.far_field
        self.positions = positions.copy()
        self.currents = currents
        self.voltages = voltages
        self.metrics_grid = context.metrics_grid
        powers = self.metrics_grid.powers(self.positions, self.currents)
        self.metrics = figures(problem, powers, self.voltages)
        self.peak = powers.peak
        self.pattern = power_pattern(problem, self._far_field, self.positions, currents)

    def powers(self, directions: Directions) -> Reals:
        """The power of each sample, summed directly. None is 0."""
        u, v = directions.cosines
        field = self._far_field(
            self.positions, self.currents, u, v, phase_sign=self._problem.phase_sign
        )
        return directions.gains * np.abs(field) ** 2 + _NOTHING * self.peak

    def highest(self, search: PeakSearch) -> float:
        """The highest power in its zone. It is never 0."""
        return search.highest(self.pattern) + _NOTHING * self.peak

    @functools.cached_property
    def beam_tops(self) -> list[float]:
        """The highest power in each beam's own region. A guard may hold a higher one."""
        problem = self._problem
        size = self.metrics_grid.size
        cores = (region_samples(problem, core_of(beam), size) for beam in problem.beams)
        return [float(self.powers(core).max()) for core in cores]


class Enforcement(NamedTuple):
    """How firmly the search holds a limit."""

    first_multiplier: float = 0.0  # a guess at the dB of sidelobes that one dB of the limit costs
    tightness: float = 1.0  # a limit that spans far under 1 dB is held this many times more closely
    far_off: float = FAR_OFF  # a stage that ends with more excess than this had too little weight


class Constraint(ABC):
    """One inequality, excess ≤ 0. It becomes one `Limit` of the design."""

    groups: Sequence[Group] = ()
    enforcement = Enforcement()
    is_listed = True  # if not, it only guides the search, and no design is refused for it
    drawn_figure = ""  # one of `Builds`, by which it holds under errors; with none it is nominal
    reads_ports = False  # whether it wants `State.port_margins`

    @abstractmethod
    def excess(self, state: State) -> float:
        """By how much the array breaks the limit, as a level: negative if it keeps it."""

    @abstractmethod
    def gradient(self, state: State) -> Gradient:
        """That of `excess`."""

    @abstractmethod
    def check(self, array: FinalArray) -> Limit:
        """The limit as the user is told it. Its margin is −excess in dB, but for the sampling."""

    def limit(self, figure_db: float) -> Limit:
        """The limit as the user is told it, if its ``drawn_figure`` has this level."""
        raise NotImplementedError(f"{type(self).__name__} names a figure, and must define limit")

    def relaxation(self, sidelobe: float) -> float:
        """An excess that is let pass while antennas move, given the peak sidelobe's field ratio."""
        return 0.0

    def as_checked(self) -> "Constraint | None":
        """If `excess` is stricter than `check`, a constraint that is not: for a second search."""
        return None

    def advice(self) -> str | None:
        """What to tell the user if the limit is missed, beside by how much."""
        return None


class PeakRatio(Constraint):
    """The highest level in some directions, over the peak, is at most a bound or at least that."""

    def __init__(self, group: Group, bound_db: float, is_least: bool = False) -> None:
        self.groups = [group]
        self.bound_db = bound_db
        self._sign = -1 if is_least else 1

    def excess(self, state: State) -> float:
        return self._sign * (state.levels[0] - state.peak - DECIBEL * self.bound_db)

    def gradient(self, state: State) -> Gradient:
        return Gradient(levels=[self._sign], peak=-self._sign)


def lower_limit(name: str, wanted_db: float, reached_db: float) -> Limit:
    """The result of a check, for a figure that must not be lower."""
    return Limit(name, wanted_db, reached_db, reached_db - wanted_db)


def upper_limit(name: str, wanted_db: float, reached_db: float, unit: str = "dB") -> Limit:
    """The result of a check, for a figure that must not be higher."""
    return Limit(name, wanted_db, reached_db, wanted_db - reached_db, unit)


def checked_list(name: str, value: object, kind: type, example: str) -> tuple[Any, ...]:
    """Any number of objects of one ``kind``. One alone may come without a list."""
    items = tuple(value) if isinstance(value, Iterable) else (value,)
    if not all(isinstance(item, kind) for item in items):
        raise ValueError(f"{name} must be a list of {example}, got {checks.show(value)}")
    return items


def checked_depth(name: str, value: object) -> float:
    """Decibels under some other level."""
    depth = checks.real(name, value, high=MOST_DB)
    if depth < 0:
        raise ValueError(
            f"{name} must count downward, so write {-depth:g} for a level of {depth:g} dB"
        )
    return depth
