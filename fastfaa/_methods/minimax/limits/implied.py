"""What every request means, though no field of it says so."""

import math

from ...._model.limit import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ...._model.region_samples import region_samples, zone_samples
from ...._model.samples import Directions
from ...._model.zones import Zones, core_of
from ..constraint import (
    Constraint,
    FinalArray,
    Gradient,
    Group,
    Reading,
    State,
    lower_limit,
    upper_limit,
)
from ..directions import search_grid
from ..units import DECIBEL

# A beam may fall this many dB short of its share of the peak.
_SHORTFALL_DB = 0.5
# The pattern may rise this many dB above the beams within their guards. A level that climbs to a
# region's edge, as a cosecant does, has its top just beyond it.
_OVERSHOOT_DB = 1.0


class BeamShare(Constraint):
    """A beam's highest power ≥ (its share of the strongest's amplitude)²·(the peak's power).

    With no SNR to reach, the lowest sidelobes would otherwise come from dropping all beams but one.
    """

    def __init__(self, problem: Problem, index: int) -> None:
        self._problem = problem
        self._index = index
        strongest = max(beam.amplitude for beam in problem.beams)
        self._wanted_db = 2 * decibels(problem.beams[index].amplitude / strongest) - _SHORTFALL_DB
        self.groups = [Group(self._core(search_grid(problem)), Reading.HIGHEST)]

    def _core(self, size: int) -> Directions:
        return region_samples(self._problem, core_of(self._problem.beams[self._index]), size)

    def excess(self, state: State) -> float:
        """See `Constraint`."""
        return state.peak - state.levels[0] + DECIBEL * self._wanted_db

    def gradient(self, state: State) -> Gradient:
        """See `Constraint`."""
        return Gradient(levels=[-1], peak=1)

    def check(self, array: FinalArray) -> Limit:
        """Against the highest of the beams' own regions, since a guard may hold a higher level."""
        size = array.metrics_grid.size
        cores = (region_samples(self._problem, core_of(beam), size) for beam in self._problem.beams)
        tops = [array.powers(core).max() for core in cores]
        reached_db = decibels(tops[self._index] / max(tops))
        return lower_limit(f"level of beams[{self._index}]", self._wanted_db, reached_db)


class Overshoot(Constraint):
    """The highest power within the guards ≤ allowance·(the beams' highest).

    Nothing else holds a guard's level, and a wide one could hide the pattern's real main lobe.
    """

    is_listed = False

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        size = search_grid(problem)
        self._samples = zone_samples(problem, Zones(problem).beams, size)
        self.groups = [Group(self._samples, Reading.HIGHEST)]
        self._cores = [region_samples(problem, core_of(beam), size) for beam in problem.beams]

    def excess(self, state: State) -> float:
        """See `Constraint`."""
        return state.levels[0] - state.peak - DECIBEL * _OVERSHOOT_DB

    def gradient(self, state: State) -> Gradient:
        """See `Constraint`."""
        return Gradient(levels=[1], peak=-1)

    def check(self, array: FinalArray) -> Limit:
        """See `Constraint`."""
        in_beams = max(array.powers(core).max() for core in self._cores)
        highest = array.powers(self._samples).max(initial=math.ulp(0))
        return upper_limit("level in the guards", _OVERSHOOT_DB, decibels(highest / in_beams))
