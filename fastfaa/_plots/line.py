"""Pictures of a line's pattern: level against angle, under its mask.

Each cone about the line has the level of its strongest direction. A part of the mask may cover
only weaker directions of a cone. It is then raised by the difference, so that the pattern touches
the mask just where the limit is reached.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks.types import Reals
from .._geometry.outline import Outline
from .._geometry.region import outline_of
from .._methods.backends import get_backend, uses_numba
from .._methods.minimax.limits.ceilings import ceilings_of
from .._methods.minimax.limits.nulls import nulls_of
from .._methods.minimax.limits.ripple import DEFAULT_RIPPLE_DB, LEAST_LEVEL
from .._model.design import Design
from .._model.grid import Grid
from .._model.problem import AnyBeam, sides
from .._model.samples import Directions, gains_at, points_of
from .._model.sampling import region_samples, sampling_of
from .._model.shaped_beam import ShapedBeam, relative_level
from .._model.zones import Zone, Zones, sector_outline, top_of
from .canvas import legend_below
from .layout import layout
from .view import (
    CEILING_COLOUR,
    CHANGE,
    LEVEL,
    PIXELS,
    SAMPLES_A_WAVELENGTH,
    Fields,
    View,
    in_decibels,
    nearest_pixels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Samples in 1/L. A lobe's top is then missed by at most 0.04 dB.
_FINENESS = 16
# So many samples at least, which near the line's axis are a degree apart.
_LEAST_SIZE = 12001
# A beam that misses its ripple by more than this factor has its band at its median.
_NEAR_MISS = 2.0
_TINY = 1e-300

_INCHES = (11.0, 8.4)
_TOP_DB = 3.0
# A curve has room for more levels than colours do.
_FLOOR_DB = -50.0
# With fewer samples in 1/L than this, a curve through them would show lobes that are not there.
_LEAST_FINENESS = 4
# Columns in which merged lobes are drawn: about the pixels across a panel.
_COLUMNS = 720
# With more lobes in view than this, they merge, and their envelope is drawn.
_MOST_LOBES = 300
# A beam that is under this many degrees wide, with its guards, gets a close-up;
_NARROW_DEGREES = 6.0
# which has so many sidelobes on each side.
_CLOSE_LOBES = 8
# A part of the mask that is narrower than this share of the view gets a marker.
_LEAST_SHARE = 0.006
_COLOURS = {"sidelobe level": "red", "ceiling": CEILING_COLOUR, "null": "m"}
_MASK_LINE: dict[str, Any] = {"linewidth": 1, "markevery": [0], "markersize": 6}


class Trace(NamedTuple):
    """Levels in dB against the peak, at rising direction cosines along the line."""

    cosines: Reals
    levels: Reals


class Wanted(NamedTuple):
    """What one beam should be, and what it is."""

    trace: Trace
    excess: Reals  # the pattern less the trace, in dB
    ripple_db: float | None


def _along_a_line(design: Design, axis: int, size: int) -> Reals:
    """The magnitude of a line's array factor at an odd number of cosines, evenly from −1 to 1."""
    x = design.problem.phase_sign * design.positions[:, axis]
    if not uses_numba(design.backend):
        layout = np.column_stack([x, 0 * x])
        far_field = get_backend(design.backend).far_field
        cosines = np.linspace(-1, 1, size)
        return np.abs(
            far_field(layout, design._radiating_currents, cosines, 0 * cosines, phase_sign=1)
        )
    from .._fourier.line import LineWaves

    waves = LineWaves(2 / (size - 1), size // 2, len(x))
    waves.locate(x - x.mean())
    field = np.empty(size, complex)
    waves.field(np.array(design._radiating_currents, complex), field)
    return np.abs(field)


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
        self._strongest = sampling_of(design.problem).zone_samples(everywhere, self._size)
        cosines = self._strongest.cosines[axis]
        power = self._strongest.gains * _along_a_line(design, axis, self._size) ** 2
        self.peak = float(np.sqrt(power.max()))
        self.pattern = Trace(cosines, _decibels(power / power.max()))

    def _raised(self, samples: Directions, levels: Reals | float) -> Trace:
        cosines = samples.cosines[self._axis]
        strongest = np.interp(cosines, self.pattern.cosines, self._strongest.gains)
        rise = np.maximum(_decibels(strongest) - _decibels(samples.gains), 0)
        return Trace(cosines, levels + rise)

    def _over(self, outline: Outline) -> Directions:
        return region_samples(self._design.problem, outline, self._size)

    def _sidelobes(self) -> Trace:
        """The PSLL beyond the guards, and any depth that was asked of the far sidelobes."""
        design = self._design
        zones = Zones(design.problem)
        beyond = Zone(lambda points: ~zones.beams.holds(points), zones.near.borders)
        samples = sampling_of(design.problem).zone_samples(beyond, self._size)
        depths = getattr(design.options, "far_depth_db", 0) * zones.far.holds(points_of(samples))
        return self._raised(samples, design.converged_metrics.psll_db - depths)

    @cached_property
    def limits(self) -> list[tuple[str, Trace]]:
        """The parts of the mask, each with its label."""
        limits = [("sidelobe level", self._sidelobes())]
        for ceiling in ceilings_of(self._design.options):
            samples = self._over(outline_of(ceiling.region))
            limits.append(("ceiling", self._raised(samples, ceiling.level_db)))
        for null in nulls_of(self._design.options):
            widths = null.half_width_theta, null.half_width_phi
            samples = self._over(sector_outline(null.theta, null.phi, *widths))
            limits.append(("null", self._raised(samples, -null.depth_db)))
        return limits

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


def _from_broadside(cosines: Reals) -> Reals:
    """The angles of cones, in degrees."""
    return np.degrees(np.arcsin(np.clip(cosines, -1, 1)))


def _complement(degrees: Any) -> Any:
    return 90 - degrees


def _label_angles(axes: "Axes", axis: int) -> None:
    """All angles from broadside. An upper scale has the same cones by their angle from the line."""
    name = "xy"[axis]
    axes.set(xlim=(-90, 90), xticks=np.arange(-90, 91, 30))
    axes.set_xlabel(f"angle from broadside toward +{name}, arcsin {'uv'[axis]} (degrees)")
    upper = axes.secondary_xaxis("top", functions=(_complement, _complement))
    upper.set_xticks(np.arange(0, 181, 30))
    upper.set_xlabel(f"angle from the +{name} axis (degrees)")


def _column_tops(angles: Reals, levels: Reals) -> tuple[Reals, Reals]:
    """The highest sample of each column, at its own angle, so that no lobe is made wider."""
    columns = ((angles - angles[0]) * (_COLUMNS / np.ptp(angles))).astype(int)
    order = np.lexsort((-levels, columns))
    highest = order[np.unique(columns[order], return_index=True)[1]]
    return angles[highest], levels[highest]


def _draw_band(axes: "Axes", angles: Reals, levels: Reals, ripple_db: float) -> None:
    edges = levels - ripple_db / 2, levels + ripple_db / 2
    label = f"{ripple_db:g} dB of ripple"
    axes.fill_between(angles, *edges, color="C2", alpha=0.3, linewidth=0, label=label)


class LineView(View):
    """The `View` of a design whose antennas lie along ``axis``."""

    def __init__(self, design: Design, axis: int) -> None:
        super().__init__(design, _FLOOR_DB, _INCHES)
        self._axis = axis
        self._length = max(*sides(design.problem), 1)

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self.design, self._axis)

    @cached_property
    def _wanted(self) -> list[Wanted]:
        return [self._cones.wanted(beam) for beam in self.design.problem.beams]

    @cached_property
    def _span(self) -> Reals:
        """The least and the greatest cosine of the strongest beam, with its guard."""
        beam = max(self.design.problem.beams, key=lambda beam: beam.amplitude)
        guard = beam.guard if isinstance(beam, ShapedBeam) else 0.0
        return np.reshape(Zone.around(top_of(beam), guard).bounds, (2, 2))[self._axis]

    def peak(self) -> float:
        return self._cones.peak

    def highest_in_pixels(self) -> Reals:
        problem = self.design.problem
        count = max(int(2 * SAMPLES_A_WAVELENGTH * max(sides(problem))), 2 * PIXELS) | 1
        nearest = nearest_pixels(np.linspace(-1, 1, count))
        row = np.zeros(PIXELS)
        np.maximum.at(row, nearest, _along_a_line(self.design, self._axis, count))
        centres = Grid(PIXELS).axis
        gains = gains_at(problem, centres[:, None] + 1j * centres)
        return (row if self._axis else row[:, None]) * np.sqrt(gains)

    def draw_pattern(self, axes: "Axes") -> None:
        """A narrow beam has a close-up in an upper corner, away from it."""
        self._draw_all_angles(axes)
        if self._has_narrow_beam():
            left = 0.66 if self._span.mean() <= 0 else 0.06
            inset = axes.inset_axes((left, 0.68, 0.32, 0.3))
            self._draw_close_up(inset)
            inset.tick_params(labelsize="x-small", pad=1)

    def draw_overview(self, figure: "Figure") -> None:
        """The pattern across the top. Under it the layout, and what is too small to see above."""
        details = [self._draw_main_lobe] if self._has_narrow_beam() else []
        if any(own.ripple_db and np.ptp(own.trace.cosines) > 0 for own in self._wanted):
            details.append(self._draw_ripple)
        widths = [1.6, *[1.0] * len(details)]
        cells = figure.add_gridspec(2, len(widths), height_ratios=(1.4, 1), width_ratios=widths)
        layout(self.design, figure.add_subplot(cells[1, 0]))
        self._draw_all_angles(figure.add_subplot(cells[0, :]))
        for column, draw in enumerate(details, 1):
            draw(figure.add_subplot(cells[1, column]))

    def draw_comparison(self, figure: "Figure", grid: Grid, fields: Fields, floor: float) -> "Axes":
        """Both patterns share one axes."""
        model, solved = (field.max(axis=1 - self._axis) for field in fields.values())
        angles = _from_broadside(grid.axis)
        is_resolved = len(angles) > 2 * _LEAST_FINENESS * max(sides(self.design.problem))
        style = "-" if is_resolved else "o"
        peak = max(model.max(), solved.max())
        levels, change = figure.subplots(1, 2)
        levels.plot(angles, in_decibels(model, peak, floor), style, markersize=2.5, label="model")
        levels.plot(angles, in_decibels(solved, peak, floor), "x", markersize=3.5, label="NEC-2")
        levels.set(ylabel=LEVEL, ylim=(floor + 0.1, _TOP_DB))
        levels.set_title("; ".join(fields), fontsize="medium")
        legend_below(levels)
        change.plot(angles, 100 * (solved - model) / model.max(), style, markersize=2.5)
        change.set_ylabel(CHANGE)
        for axes in (levels, change):
            _label_angles(axes, self._axis)
            axes.grid(True, alpha=0.3)
        return change

    def _has_narrow_beam(self) -> bool:
        """Whether the whole view shows the main lobe only as a spike."""
        is_long = self._length > 4 * _CLOSE_LOBES
        return is_long and bool(np.ptp(_from_broadside(self._span)) < _NARROW_DEGREES)

    def _runs(self, cosines: Reals, levels: Reals) -> Iterator[tuple[Reals, Reals]]:
        """Angles and levels of each unbroken part, without the inner points of level stretches."""
        gaps = np.flatnonzero(np.diff(cosines) > 1.5 * self._cones.step) + 1
        for own, heights in zip(np.split(cosines, gaps), np.split(levels, gaps), strict=True):
            if len(own):
                is_kept = np.ones(len(own), bool)
                is_kept[1:-1] = np.abs(heights[2:] - heights[:-2]) > 1e-9
                yield _from_broadside(own[is_kept]), heights[is_kept]

    def _draw_levels(self, axes: "Axes", low: float, high: float) -> None:
        cosines, levels = self._cones.pattern
        is_in_view = (cosines >= low) & (cosines <= high)
        angles = _from_broadside(cosines[is_in_view])
        levels = np.maximum(levels[is_in_view], self.floor - 1)
        lobes = (high - low) * self._length
        if lobes <= _MOST_LOBES:
            axes.plot(angles, levels, "C0", linewidth=1.2 if lobes < 80 else 0.7, label="pattern")
            return
        angles, levels = _column_tops(angles, levels)
        axes.plot(angles, levels, "C0", linewidth=0.7, label="pattern (highest in each pixel)")
        axes.fill_between(angles, self.floor, levels, color="C0", alpha=0.35, linewidth=0)

    def _draw_mask(self, axes: "Axes") -> None:
        """Each target, and each limit as a line over which the forbidden levels are tinted."""
        least_width = _LEAST_SHARE * np.ptp(axes.get_xlim())
        for trace, _, ripple_db in self._wanted:
            for angles, levels in self._runs(*trace):
                marker = "+" if np.ptp(angles) < least_width else ""
                axes.plot(angles, levels, "k--", marker=marker, label="target", **_MASK_LINE)
                if ripple_db:
                    _draw_band(axes, angles, levels, ripple_db)
        for label, trace in self._cones.limits:
            colour = _COLOURS[label]
            for angles, levels in self._runs(trace.cosines, trace.levels.clip(self.floor, _TOP_DB)):
                marker = "v" if np.ptp(angles) < least_width else ""
                axes.plot(angles, levels, color=colour, marker=marker, label=label, **_MASK_LINE)
                axes.fill_between(angles, levels, _TOP_DB, color=colour, alpha=0.1, linewidth=0)

    def _draw(self, axes: "Axes", low: float, high: float) -> None:
        axes.set(xlim=_from_broadside(np.array([low, high])), ylim=(self.floor, _TOP_DB))
        self._draw_levels(axes, low, high)
        self._draw_mask(axes)
        axes.grid(True, alpha=0.3)

    def _draw_all_angles(self, axes: "Axes") -> None:
        self._draw(axes, -1, 1)
        _label_angles(axes, self._axis)
        axes.set(title=self.title(), ylabel=LEVEL)
        legend_below(axes)

    def _draw_close_up(self, axes: "Axes") -> None:
        low, high = np.clip(self._span + _CLOSE_LOBES / self._length * np.array([-1, 1]), -1, 1)
        self._draw(axes, low, high)

    def _draw_main_lobe(self, axes: "Axes") -> None:
        """The strongest beam and its first sidelobes."""
        self._draw_close_up(axes)
        axes.set(title="main lobe", xlabel="angle from broadside (degrees)", ylabel=LEVEL)

    def _draw_ripple(self, axes: "Axes") -> None:
        """The pattern less the wanted level, which is too small to see in the whole view."""
        widest = max(own.ripple_db or 0 for own in self._wanted)
        for trace, excess, ripple_db in self._wanted:
            for angles, levels in self._runs(trace.cosines, excess) if ripple_db else ():
                axes.plot(angles, levels, "C0", linewidth=1.2)
                _draw_band(axes, angles[[0, -1]], np.zeros(2), ripple_db or 0)
        reach = max(np.abs(own.excess).max() for own in self._wanted if own.ripple_db)
        reach = np.clip(1.1 * reach, 0.75 * widest, 10 + widest)
        axes.set(title="ripple", xlabel="angle from broadside (degrees)", ylim=(-reach, reach))
        axes.set_ylabel("level over the target (dB)")
        axes.grid(True, alpha=0.3)
