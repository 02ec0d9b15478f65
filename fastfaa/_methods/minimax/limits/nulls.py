"""``nulls``: regions that lie a given depth under the pattern's peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._checks import checks
from ...._checks.types import set_fields
from ...._geometry.outline import Outline
from ...._geometry.region import Region, outline_of
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Beam, Problem
from ...._model.samples import Directions
from ...._model.sampling import region_samples
from ...._model.zones import Sector, sector_outline
from ..constraint import (
    DECIBEL,
    Constraint,
    FinalArray,
    Gradient,
    Group,
    PeakRatio,
    Reading,
    State,
    checked_depth,
    checked_list,
    lower_limit,
)
from ..directions import checking_search, fill, halved_step, search_grid
from ..schedule import is_small

# The name of its drawn figure, by its index.
NULL_LEVEL = "null_{}_db"
# Steps across a null at the search's own fineness: however narrow, it has a few ripples.
_STEPS_ACROSS = 6
# While antennas move, a null counts only this many dB under the peak sidelobe. A deeper one would
# make every step tiny, and the currents can deepen it afterwards at little cost.
_DEEPEST_WHILE_MOVING = 25.0


@dataclass(frozen=True)
class Null:
    """A region that must lie ``depth_db`` under the pattern's peak. Angles are as for a `Beam`.

    Half widths of 0 give a single direction.
    """

    theta: float
    phi: float
    depth_db: float
    half_width_theta: float = 2.0
    half_width_phi: float = 2.0

    def __post_init__(self) -> None:
        centre = Beam(self.theta, self.phi)
        set_fields(self, theta=centre.theta, phi=centre.phi)
        set_fields(self, depth_db=checked_depth("depth_db", self.depth_db))
        for name in ("half_width_theta", "half_width_phi"):
            set_fields(self, **{name: checks.real(name, getattr(self, name), 0, inf=True)})


def checked(value: object) -> tuple[Null, ...]:
    """The option as it is kept."""
    return checked_list("nulls", value, Null, "Null(theta, phi, depth_db)")


def constraints(problem: Problem, nulls: Sequence[Null]) -> list["NullDepth"]:
    """One for each null."""
    return [NullDepth(problem, index, null) for index, null in enumerate(nulls)]


def nulls_of(options: object) -> Sequence[Null]:
    """Those that any method's options ask for."""
    return getattr(options, "nulls", ())


def steps_across(problem: Problem, size: int) -> int:
    """The least over any suppressed region, on a grid of ``size``."""
    return round(_STEPS_ACROSS * (size - 1) / (search_grid(problem) - 1))


def null_region(problem: Problem, null: Null, size: int) -> tuple[Outline, Directions]:
    """Its outline, and directions that fill it twice as closely as a grid of ``size``."""
    sector = Sector(null.theta, null.phi, null.half_width_theta, null.half_width_phi)
    size = halved_step(size)
    samples = fill(problem, sector, size, least=steps_across(problem, size) + 1)
    return sector_outline(*sector), samples


class Suppression(PeakRatio):
    """(highest power in a region)·depth ≤ the beams' highest power."""

    def __init__(
        self, problem: Problem, region: Outline, samples: Directions, depth_db: float
    ) -> None:
        super().__init__(Group(samples, Reading.HIGHEST, depth_db, has_margin=True), -depth_db)
        self._problem = problem
        self._search = checking_search(problem, region)
        self.depth_db = depth_db

    def relaxation(self, sidelobe: float) -> float:
        # A large array has so many currents to spare that its layout need not prepare for a null.
        under_db = _DEEPEST_WHILE_MOVING if is_small(self._problem.n_antennas) else 0.0
        deepest_db = under_db - 20 * np.log10(sidelobe)
        return DECIBEL * max(self.depth_db - deepest_db, 0)


class UnderThePeak(Constraint):
    """A `Suppression` against the highest power in any direction."""

    def __init__(self, problem: Problem, strict: Suppression) -> None:
        self._strict = strict
        self.drawn_figure = strict.drawn_figure
        everywhere = region_samples(problem, outline_of(Region.disk(0, 0, 2)), search_grid(problem))
        self.groups = [*strict.groups, Group(everywhere, Reading.HIGHEST)]

    def excess(self, state: State) -> float:
        return state.levels[0] - state.levels[1] + DECIBEL * self._strict.depth_db

    def gradient(self, state: State) -> Gradient:
        return Gradient(levels=[1, -1])

    def check(self, array: FinalArray) -> Limit:
        return self._strict.check(array)

    def limit(self, figure_db: float) -> Limit:
        return self._strict.limit(figure_db)

    def relaxation(self, sidelobe: float) -> float:
        return self._strict.relaxation(sidelobe)


class NullDepth(Suppression):
    """Of one `Null`.

    The check takes the depth under the pattern's peak. That can be far higher, since a null beside
    a beam pushes the lobe's top away from it. A first search keeps the top in the beam if it can.
    """

    def __init__(self, problem: Problem, index: int, null: Null) -> None:
        super().__init__(problem, *null_region(problem, null, search_grid(problem)), null.depth_db)
        self._index = index
        self.drawn_figure = NULL_LEVEL.format(index)

    def check(self, array: FinalArray) -> Limit:
        return self.limit(-decibels(array.peak / array.highest(self._search)))

    def limit(self, figure_db: float) -> Limit:
        return lower_limit(f"depth of nulls[{self._index}]", self.depth_db, -figure_db)

    def as_checked(self) -> UnderThePeak:
        return UnderThePeak(self._problem, self)
