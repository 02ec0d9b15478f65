"""The pattern of a line, and its mask, as levels against one direction cosine.

Each cone about the line has the level of its strongest direction. A part of the mask may cover
only weaker directions of a cone. It is then raised by the difference, so that the pattern touches
the mask just where the limit is reached.
"""

from typing import NamedTuple

import numpy as np

from .._checks.types import Reals
from .._geometry.outline import Outline
from .._geometry.region import outline_of
from .._methods.minimax.limits.ceilings import ceilings_of
from .._methods.minimax.limits.nulls import nulls_of
from .._methods.minimax.limits.ripple import DEFAULT_RIPPLE_DB, LEAST_LEVEL
from .._model.design import Design
from .._model.problem import AnyBeam, sides
from .._model.region_samples import Zone, points_of, region_samples, zone_samples
from .._model.samples import Directions
from .._model.shaped_beam import ShapedBeam, relative_level
from .._model.zones import Zones, sector_outline, top_of
from .pixels import along_a_line

# Samples in 1/L. A lobe's top is then missed by at most 0.04 dB.
_FINENESS = 16
# So many samples at least, which near the line's axis are a degree apart.
_LEAST_SIZE = 12001
# A beam that misses its ripple by more than this factor has its band at its median.
_NEAR_MISS = 2.0
_TINY = 1e-300


class Trace(NamedTuple):
    """Levels in dB against the peak, at rising direction cosines along the line."""

    cosines: Reals
    levels: Reals


class Wanted(NamedTuple):
    """What one beam should be, and what it is."""

    trace: Trace
    excess: Reals  # the pattern less the trace, in dB
    ripple_db: float | None


def _decibels(ratio: Reals) -> Reals:
    return 10 * np.log10(np.maximum(ratio, _TINY))


class Cones:
    """The levels of a design whose antennas lie along ``axis``.

    Attributes:
        step: The most by which neighbouring cosines of any `Trace` differ, but across a gap.
        peak: The highest |y|.
        pattern: In all visible cones.
    """

    def __init__(self, design: Design, axis: int) -> None:
        self._design = design
        self._axis = axis
        self._size = max(int(2 * _FINENESS * max(sides(design.problem))), _LEAST_SIZE) | 1
        self.step = 2 / (self._size - 1)
        everywhere = Zone(lambda points: np.ones(len(points), bool), [])
        self._strongest = zone_samples(design.problem, everywhere, self._size)
        cosines = self._strongest.cosines[axis]
        power = self._strongest.gains * along_a_line(design, axis, self._size) ** 2
        self.peak = float(np.sqrt(power.max()))
        self.pattern = Trace(cosines, _decibels(power / power.max()))

    def _raised(self, samples: Directions, levels: Reals | float) -> Trace:
        cosines = samples.cosines[self._axis]
        strongest = np.interp(cosines, self.pattern.cosines, self._strongest.gains)
        rise = np.maximum(_decibels(strongest) - _decibels(samples.gains), 0)
        return Trace(cosines, levels + rise)

    def _over(self, outline: Outline) -> Directions:
        return region_samples(self._design.problem, outline, self._size)

    def sidelobes(self) -> Trace:
        """The PSLL beyond the guards, and any depth that was asked of the far sidelobes."""
        design = self._design
        zones = Zones(design.problem)
        beyond = Zone(lambda points: ~zones.beams.holds(points), zones.near.borders)
        samples = zone_samples(design.problem, beyond, self._size)
        depths = getattr(design.options, "far_depth_db", 0) * zones.far.holds(points_of(samples))
        return self._raised(samples, design.converged_metrics.psll_db - depths)

    def ceilings(self) -> list[Trace]:
        """One for each."""
        return [
            self._raised(self._over(outline_of(ceiling.region)), ceiling.level_db)
            for ceiling in ceilings_of(self._design)
        ]

    def nulls(self) -> list[Trace]:
        """One for each."""
        traces = []
        for null in nulls_of(self._design):
            widths = null.half_width_theta, null.half_width_phi
            samples = self._over(sector_outline(null.theta, null.phi, *widths))
            traces.append(self._raised(samples, -null.depth_db))
        return traces

    def wanted(self, beam: AnyBeam) -> Wanted:
        """A limit on ripple leaves the beam's height free, so its band is laid over the pattern."""
        design = self._design
        samples = self._over(top_of(beam))
        share = beam.amplitude / max(other.amplitude for other in design.problem.beams)
        field = np.full(len(samples.gains), share)
        ripple_db = getattr(design.options, "ripple_db", None)
        if isinstance(beam, ShapedBeam) and beam.level is not None:
            field *= relative_level(beam, points_of(samples))
            if ripple_db is None and design.method == "minimax":
                ripple_db = DEFAULT_RIPPLE_DB
        is_held = field >= LEAST_LEVEL * field.max()
        cosines, levels = (own[is_held] for own in self._raised(samples, _decibels(field**2)))
        excess = np.interp(cosines, *self.pattern) - levels
        shift = 0.0
        if ripple_db:
            is_near = np.ptp(excess) <= _NEAR_MISS * ripple_db
            shift = (excess.max() + excess.min()) / 2 if is_near else np.median(excess)
        return Wanted(Trace(cosines, levels + shift), excess - shift, ripple_db)

    def span_of(self, beam: AnyBeam) -> tuple[float, float]:
        """The least and the greatest cosine of a beam, with its guard."""
        guard = beam.guard if isinstance(beam, ShapedBeam) else 0.0
        bounds = Zone.around(top_of(beam), guard).bounds
        return bounds[2 * self._axis], bounds[2 * self._axis + 1]
