"""The scale of a pattern's picture: its levels in dB, and how far down they go."""

import math
from collections.abc import Iterable

import numpy as np

from .._checks.types import Complexes, Reals
from .._geometry.region import Region, outline_of
from .._methods.minimax.limits.ceilings import ceilings_of
from .._methods.minimax.limits.nulls import nulls_of
from .._model.design import Design
from .._model.mean_samples import mean_samples
from .._model.metrics import Metrics
from .._model.problem import Problem, is_sampled_by_regions, line_axis
from .._model.region_samples import Zone, points_of
from .._model.shaped_beam import ShapedBeam, relative_level
from .pixels import has_narrow_lobes

LEVEL = "level under the peak (dB)"
_FLOOR_DB = -30.0
# For a large aperture, most of whose sidelobes lie under the other.
_DEEP_FLOOR_DB = -60.0
# For a line, whose curve has room for more than colours do.
_LINE_FLOOR_DB = -50.0
LOWEST_FLOOR_DB = -150.0
# The least room under the sidelobes, which shows their shapes, and under a level that was asked.
_UNDER_SIDELOBES_DB = 15.0
_UNDER_A_MASK_DB = 5.0
# A mask lowers the floor by at most this, or the sidelobes would be squeezed into the top.
_MOST_FOR_A_MASK_DB = 40.0


def _usual_floor(problem: Problem) -> float:
    if has_narrow_lobes(problem):
        return _DEEP_FLOOR_DB
    return _FLOOR_DB if line_axis(problem) is None else _LINE_FLOOR_DB


def _lowest_wanted_db(problem: Problem) -> Iterable[float]:
    strongest = max(beam.amplitude for beam in problem.beams)
    for beam in problem.beams:
        if isinstance(beam, ShapedBeam):
            points = points_of(mean_samples(problem, Zone.around(outline_of(beam.region)))[0])
            share = relative_level(beam, points).min() * beam.amplitude / strongest
            if share > 0:
                yield 20 * math.log10(share)


def floor_for(problem: Problem, metrics: Metrics, masks_db: Iterable[float] = ()) -> float:
    """A multiple of 10 dB that lies under the sidelobes, the wanted levels and ``masks_db``."""
    sidelobes = filter(math.isfinite, (metrics.psll_db, metrics.far_sidelobe_db))
    floor = min(_usual_floor(problem), min(sidelobes, default=0) - _UNDER_SIDELOBES_DB)
    lowest_mask = min([*masks_db, *_lowest_wanted_db(problem)], default=0) - _UNDER_A_MASK_DB
    floor = min(floor, max(lowest_mask, floor - _MOST_FOR_A_MASK_DB))
    return max(10.0 * math.floor(floor / 10), LOWEST_FLOOR_DB)


def fixed_floor(problem: Problem, metrics: Metrics) -> float | None:
    """The paper's kind of problem has one scale for all designs, unless it hides every sidelobe."""
    usual = _usual_floor(problem)
    has_regions = is_sampled_by_regions(problem) or isinstance(problem.aperture, Region)
    return None if has_regions or -math.inf < metrics.psll_db < usual else usual


def floor_of(design: Design) -> float:
    """The lowest level of a design's pictures."""
    ceilings = [ceiling.level_db for ceiling in ceilings_of(design)]
    nulls = [-null.depth_db for null in nulls_of(design)]
    fixed = None if ceilings else fixed_floor(design.problem, design.metrics)
    return fixed or floor_for(design.problem, design.metrics, ceilings + nulls)


def in_decibels(field: Reals | Complexes, peak: float, floor_db: float) -> Reals:
    """Under ``peak``, or under the field's own if that is higher."""
    level = np.abs(field)
    return 20 * np.log10(np.maximum(level / max(peak, level.max()), 10 ** (floor_db / 20)))


def signed(text: str) -> str:
    """With true minus signs."""
    return text.replace("-", "−")


def headline(metrics: Metrics) -> str:
    """SNR and PSLL, for a title."""
    return signed(f"SNR {metrics.snr_db:.2f} dB, PSLL {metrics.psll_db:.2f} dB")
