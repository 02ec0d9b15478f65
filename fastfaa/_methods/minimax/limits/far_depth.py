"""``far_depth_db`` and ``keep_far``: how far the far sidelobes lie under the peak sidelobe.

This limit is no `Constraint`. Raising the near sidelobes would meet such an inequality, so it is
kept by weighting the far sidelobes within the objective itself.
"""

import functools
import math
from typing import NamedTuple, Self

import numpy as np

from ...._checks.errors import warn_the_user
from ...._model.converged import PeakSearch
from ...._model.design import Limit
from ...._model.metrics import BeamGrid, Metrics, MetricsGrid, decibels
from ...._model.problem import Problem, sides
from ...._model.zones import Zones
from ..constraint import DECIBEL, FinalArray, lower_limit
from ..schedule import is_small

# The far sidelobes are kept this many dB under the baseline's: more than the last stages move them.
_LEAD_DB = 0.15


def warn_if_all_are_far(problem: Problem, metrics_grid: MetricsGrid) -> None:
    """Say so before a long search, which can then give only the nearest design."""
    if is_small(problem.n_antennas) or not isinstance(metrics_grid, BeamGrid):
        return
    if metrics_grid.side.any() and np.array_equal(metrics_grid.far, metrics_grid.side):
        warn_the_user(
            "far_depth_db cannot be met: in this aperture the beams' skirts are wider than 1/L, so "
            "every sidelobe is a far one, and none can lie under the peak sidelobe; leave it out"
        )


def _depth(psll_db: float, far_db: float) -> float:
    """It is unbounded where there is no far sample."""
    return psll_db - far_db if math.isfinite(far_db) else math.inf


class FarDepth:
    """The check of this limit."""

    def __init__(self, problem: Problem, depth_db: float) -> None:
        self._problem = problem
        self._depth_db = depth_db

    @functools.cached_property
    def _searches(self) -> list[PeakSearch]:
        zones = Zones(self._problem)
        spans = np.array(sides(self._problem))
        return [PeakSearch(self._problem, zone, spans) for zone in (zones.near, zones.far)]

    def check(self, array: FinalArray) -> Limit | None:
        """The limit as the user is told it, or None if no depth was asked for."""
        if not self._depth_db:
            return None
        near, far = (search.highest(array.pattern) for search in self._searches)
        converged = _depth(decibels(max(near, far)), decibels(far))
        reached_db = min(converged, _depth(array.metrics.psll_db, array.metrics.far_sidelobe_db))
        return lower_limit("depth of the far sidelobes", self._depth_db, reached_db)


class FarWeight(NamedTuple):
    """The weight of the far sidelobes in the objective, which is tuned between stages."""

    depth_db: float  # as it was asked for
    baseline: Metrics | None  # of the paper's method, while its far sidelobes are to be kept too
    level: float  # the weight, as a level that is added to the far sidelobes'
    sampling_error: float = 0.0  # by which the search's samples overstate the depth

    @classmethod
    def first(cls, depth_db: float, baseline: Metrics | None) -> Self:
        """Before any stage."""
        return cls(depth_db, baseline, DECIBEL * depth_db)

    def peak_sidelobe(self, near: float, far: float, order: int) -> tuple[float, float]:
        """The p-norm of the two levels, and its derivative in ``far``; in ``near`` it is 1 less."""
        gap = order * (far + self.level - near)
        lesser = math.exp(-abs(gap))
        level = near + (max(gap, 0) + math.log1p(lesser)) / order
        return level, (1 if gap > 0 else lesser) / (1 + lesser)

    def trails_baseline(self, metrics: Metrics) -> bool:
        """Whether these far sidelobes are still to be brought under the baseline's."""
        baseline = self.baseline
        return baseline is not None and metrics.far_sidelobe_db >= baseline.far_sidelobe_db

    def retuned(self, sidelobe: float, depth: float, margin: float, lead: float) -> Self:
        """For the next stage, so that it ends at the depth wanted.

        ``sidelobe`` is the peak sidelobe's field ratio, and ``depth`` the level now reached.
        Within one norm, a group with more samples near its top is pressed further down. Where the
        near sidelobes have room to spare, no weight would help, so the change is bounded: but
        for the ``lead``, the level by which this state's peak sidelobe lies under the worst one.
        """
        psll_db = 20 * math.log10(sidelobe)
        baseline = self.baseline
        if baseline and (psll_db > baseline.psll_db or math.isinf(baseline.far_sidelobe_db)):
            baseline = None  # no design is better in both
        wanted_db = self.depth_db
        if baseline:
            wanted_db = max(wanted_db, psll_db - baseline.far_sidelobe_db + _LEAD_DB)
        wanted = DECIBEL * wanted_db
        level = self.level
        if wanted:
            shortfall = wanted + self.sampling_error + 2 * margin - depth
            level = wanted + np.clip(level + shortfall - wanted, -DECIBEL, DECIBEL + lead)
        return self._replace(baseline=baseline, level=level)

    def calibrated(self, depth: float, checked: Limit | None) -> Self:
        """Learn from `FarDepth.check` by how much the samples' ``depth`` is too large."""
        if checked is None or not math.isfinite(checked.reached_db):
            return self
        error = depth - DECIBEL * checked.reached_db
        return self._replace(level=self.level + (error - self.sampling_error), sampling_error=error)
