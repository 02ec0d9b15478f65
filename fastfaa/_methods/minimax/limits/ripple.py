"""``ripple_db``: how much the level may vary over each beam's flat top, or about its ``level``."""

import math
from functools import partial

import numpy as np

from ...._checks import checks
from ...._checks.types import Complexes, Reals
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Beam, Problem
from ...._model.samples import Directions, points_of
from ...._model.sampling import region_samples, sampling_of
from ...._model.shaped_beam import ShapedBeam, relative_level
from ...._model.zones import Sector, top_of
from ..constraint import (
    DECIBEL,
    MOST_DB,
    Constraint,
    Enforcement,
    FinalArray,
    Gradient,
    Group,
    Reading,
    State,
    upper_limit,
)
from ..directions import checking_search, fill, halved_step, search_grid

# A ``level`` is held to this many dB unless the request says.
DEFAULT_RIPPLE_DB = 1.0
# Where it wants under this share of the beam's highest field, it is not held at all.
LEAST_LEVEL = 0.01
# As in a filter, halving the ripple raises the sidelobes by about 3 dB. So a dB of ripple is worth
# this many, over the ripple. A search that is not told so first narrows the beam to a pencil.
_COST_DB = 4.0
# A ripple under this many dB is held more closely, and to within so many dB of that. The cost rises
# in steps, one for each ripple more, and a lighter hold stalled at their edges.
_LOOSEST_DB = 0.7
_FAR_OFF_DB = 0.005


def checked(value: object) -> float:
    """The option as it is kept."""
    return checks.real("ripple_db", value, 1e-3, MOST_DB)


def constraints(problem: Problem, ripple_db: float) -> list["Ripple"]:
    """One for each beam."""
    return [Ripple(problem, index, ripple_db) for index in range(len(problem.beams))]


def of_shaped_levels(problem: Problem) -> list["Ripple"]:
    """For a request with no ``ripple_db``: one for each beam that has a ``level``."""
    return [
        Ripple(problem, index, DEFAULT_RIPPLE_DB)
        for index, beam in enumerate(problem.beams)
        if isinstance(beam, ShapedBeam) and beam.level is not None
    ]


class Ripple(Constraint):
    """The highest power on a beam's top ≤ ripple·(the lowest), each over the wanted power."""

    def __init__(self, problem: Problem, index: int, ripple_db: float) -> None:
        self._problem = problem
        self._index = index
        self.ripple_db = ripple_db
        samples = self._top(search_grid(problem))
        sharpness = 1
        if sampling_of(problem).by_regions and samples.gains.size > 1:
            tightness = max(_LOOSEST_DB / ripple_db, 1)
            far_off = _FAR_OFF_DB * DECIBEL / tightness
            self.enforcement = Enforcement(_COST_DB / ripple_db, tightness, far_off)
            # The norms then resolve the ripple as finely as they do the sidelobes.
            sharpness = 2 ** max(round(-math.log2(DECIBEL * ripple_db)), 0)
        readings = (Reading.HIGHEST, Reading.LOWEST)
        self.groups = [Group(samples, reading, sharpness=sharpness) for reading in readings]

    def _top(self, size: int) -> Directions:
        beam = self._problem.beams[self._index]
        if isinstance(beam, Beam):
            return fill(self._problem, Sector.of(beam, beam.flat_top), size)
        samples = region_samples(self._problem, top_of(beam), size)
        wanted = relative_level(beam, points_of(samples))
        is_held = wanted >= LEAST_LEVEL * wanted.max()
        return Directions(
            samples.cosines[:, is_held], samples.gains[is_held] / wanted[is_held] ** 2
        )

    def excess(self, state: State) -> float:
        highest, lowest = state.levels
        return highest - lowest - DECIBEL * self.ripple_db

    def gradient(self, state: State) -> Gradient:
        return Gradient(levels=[1, -1])

    def _between_samples(self, array: FinalArray, beam: ShapedBeam) -> list[float]:
        """The highest and the lowest of a plane's: a table's ``level`` can have a kink anywhere."""
        search = checking_search(self._problem, top_of(beam))

        def over_wanted(points: Complexes, exponent: int) -> Reals:
            wanted = relative_level(beam, points)
            ratios = (array.pattern(points) + math.ulp(array.peak)) / wanted.clip(LEAST_LEVEL) ** 2
            return np.where(wanted >= LEAST_LEVEL, ratios**exponent, 0)

        return [search.highest(partial(over_wanted, exponent=k)) ** k for k in (1, -1)]

    def check(self, array: FinalArray) -> Limit:
        powers = array.powers(self._top(halved_step(array.metrics_grid.size)))
        beam = self._problem.beams[self._index]
        if (
            isinstance(beam, ShapedBeam)
            and beam.level
            and sampling_of(self._problem).fills_the_disk
        ):
            powers = np.append(powers, self._between_samples(array, beam))
        reached_db = decibels(powers.max() / powers.min())
        return upper_limit(f"ripple of beams[{self._index}]", self.ripple_db, reached_db)
