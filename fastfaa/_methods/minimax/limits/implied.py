"""The limits that every request has: the beams keep their shares, and no guard hides a lobe."""

import math

from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ...._model.sampling import region_samples, sampling_of
from ...._model.zones import Zones, core_of
from ..constraint import FinalArray, Group, PeakRatio, Reading, lower_limit, upper_limit
from ..directions import search_grid

# A beam may lie this many dB from its share of the peak.
_LEEWAY_DB = 0.5
# The pattern may rise this many dB above the beams within their guards. A level that climbs to a
# region's edge, as a cosecant does, has its top just beyond it.
OVERSHOOT_DB = 1.0


def shares(problem: Problem) -> list["BeamShare"]:
    """With no SNR to reach, the search could lower the sidelobes by dropping all beams but one.

    Each beam must reach its share. A weak one is also kept from exceeding it, where that can be
    done: on a stronger beam's flank it cannot.
    """
    strongest = max(beam.amplitude for beam in problem.beams)
    at_least = []
    at_most = []
    for index, beam in enumerate(problem.beams):
        share_db = 2 * decibels(beam.amplitude / strongest)
        at_least.append(BeamShare(problem, index, share_db - _LEEWAY_DB, is_least=True))
        if share_db + _LEEWAY_DB < 0:
            at_most.append(BeamShare(problem, index, share_db + _LEEWAY_DB, is_least=False))
    return at_least + at_most


class BeamShare(PeakRatio):
    """A beam's highest power over the peak's is at least a level, or at most that."""

    def __init__(self, problem: Problem, index: int, level_db: float, is_least: bool) -> None:
        core = region_samples(problem, core_of(problem.beams[index]), search_grid(problem))
        super().__init__(Group(core, Reading.HIGHEST), level_db, is_least)
        self._index = index
        self.is_listed = is_least

    def check(self, array: FinalArray) -> Limit:
        """Against the strongest beam's own top."""
        reached_db = decibels(array.beam_tops[self._index] / max(array.beam_tops))
        limit = lower_limit if self._sign < 0 else upper_limit
        return limit(f"level of beams[{self._index}]", self.bound_db, reached_db)


class Overshoot(PeakRatio):
    """The highest power within the guards ≤ allowance·(the beams' highest).

    Nothing else holds a guard's level, and a wide one could hide the pattern's real main lobe.
    """

    is_listed = False

    def __init__(self, problem: Problem) -> None:
        size = search_grid(problem)
        self._samples = sampling_of(problem).zone_samples(Zones(problem).beams, size)
        super().__init__(Group(self._samples, Reading.HIGHEST), OVERSHOOT_DB)
        self._cores = [region_samples(problem, core_of(beam), size) for beam in problem.beams]

    def check(self, array: FinalArray) -> Limit:
        in_beams = max(array.powers(core).max() for core in self._cores)
        highest = array.powers(self._samples).max(initial=math.ulp(0))
        return upper_limit("level in the guards", OVERSHOOT_DB, decibels(highest / in_beams))
