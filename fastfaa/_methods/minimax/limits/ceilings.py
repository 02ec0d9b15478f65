"""``ceilings``: regions over which the pattern stays under a given level."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...._checks import checks
from ...._checks.types import set_fields
from ...._geometry.outline import Outline
from ...._geometry.region import Region, outline_of
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ...._model.samples import Directions
from ...._model.sampling import region_samples
from ...._model.shaped_beam import checked_directions
from ..constraint import MOST_DB, FinalArray, checked_list, upper_limit
from ..directions import search_grid
from .implied import OVERSHOOT_DB
from .nulls import Suppression, steps_across

# The name of its drawn figure, by its index.
CEILING_LEVEL = "ceiling_{}_db"


@dataclass(frozen=True)
class Ceiling:
    """A `Region` of (u, v) in which no level is above ``level_db``, against the pattern's peak."""

    region: Region
    level_db: float

    def __post_init__(self) -> None:
        checked_directions(self.region)
        level = checks.real("level_db", self.level_db, -MOST_DB)
        if level > 0:
            raise ValueError(
                f"level_db is taken against the peak, so write {-level:g} for {level:g} dB under it"
            )
        set_fields(self, level_db=level)


def checked(value: object) -> tuple[Ceiling, ...]:
    """The option as it is kept."""
    return checked_list("ceilings", value, Ceiling, "Ceiling(region, level_db)")


def constraints(problem: Problem, ceilings: Sequence[Ceiling]) -> list["CeilingLevel"]:
    """One for each ceiling."""
    return [CeilingLevel(problem, index, ceiling) for index, ceiling in enumerate(ceilings)]


def ceilings_of(options: object) -> Sequence[Ceiling]:
    """Those that any method's options ask for."""
    return getattr(options, "ceilings", ())


def ceiling_region(problem: Problem, ceiling: Ceiling, size: int) -> tuple[Outline, Directions]:
    """Its outline, and directions that fill it at least as closely as a grid of ``size``."""
    outline = outline_of(ceiling.region)
    return outline, region_samples(problem, outline, size, steps_across(problem, size))


class CeilingLevel(Suppression):
    """The highest power in the region ≤ level·(the peak's power).

    A peak that lies well above the beams does not count, or giving them up would meet any ceiling.
    """

    def __init__(self, problem: Problem, index: int, ceiling: Ceiling) -> None:
        region = ceiling_region(problem, ceiling, search_grid(problem))
        super().__init__(problem, *region, -ceiling.level_db)
        self._index = index
        self.drawn_figure = CEILING_LEVEL.format(index)

    def check(self, array: FinalArray) -> Limit:
        highest_that_counts = max(array.beam_tops) * 10 ** (OVERSHOOT_DB / 10)
        peak = min(array.peak, highest_that_counts)
        return self.limit(decibels(array.highest(self._search) / peak))

    def limit(self, figure_db: float) -> Limit:
        return upper_limit(f"level of ceilings[{self._index}]", self.bound_db, figure_db)
