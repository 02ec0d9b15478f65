"""Pictures of a line's pattern: level against angle, under its mask."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.types import Reals
from .._model.design import Design
from .._model.problem import sides
from .canvas import legend_below
from .cones import Cones, Trace
from .outlines import CEILING_COLOUR
from .scale import LEVEL, floor_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP_DB = 3.0
# Columns of an envelope: about the pixels across a panel.
_COLUMNS = 720
# With more lobes in view than this, they merge, and their envelope is drawn.
_MOST_LOBES = 300
# A beam that is under this many degrees wide, with its guards, gets a close-up;
_NARROW_DEGREES = 6.0
# which has so many sidelobes on each side.
_CLOSE_LOBES = 8
# A part of the mask that is narrower than this share of the view gets a marker.
_LEAST_SHARE = 0.006
_MASK_LINE: dict[str, Any] = {"linewidth": 1, "markevery": [0], "markersize": 6}


def from_broadside(cosines: Reals) -> Reals:
    """The angles of cones, in degrees."""
    return np.degrees(np.arcsin(np.clip(cosines, -1, 1)))


def _complement(degrees: Any) -> Any:
    return 90 - degrees


def label_angles(axes: "Axes", axis: int) -> None:
    """All angles from broadside. An upper scale has the same cones by their angle from the line."""
    name = "xy"[axis]
    axes.set(xlim=(-90, 90), xticks=np.arange(-90, 91, 30))
    axes.set_xlabel(f"angle from broadside toward +{name}, arcsin {'uv'[axis]} (degrees)")
    upper = axes.secondary_xaxis("top", functions=(_complement, _complement))
    upper.set_xticks(np.arange(0, 181, 30))
    upper.set_xlabel(f"angle from the +{name} axis (degrees)")


def _envelope(angles: Reals, levels: Reals) -> tuple[Reals, Reals]:
    """The highest sample of each column, at its own angle, so that no lobe is made wider."""
    columns = ((angles - angles[0]) * (_COLUMNS / np.ptp(angles))).astype(int)
    order = np.lexsort((-levels, columns))
    highest = order[np.unique(columns[order], return_index=True)[1]]
    return angles[highest], levels[highest]


class LinePicture:
    """The panels of the pattern of a design whose antennas lie along ``axis``."""

    def __init__(self, design: Design, axis: int) -> None:
        self._cones = cones = Cones(design, axis)
        self._length = max(*sides(design.problem), 1)
        self._floor = floor_of(design)
        self._axis = axis
        self._wanted = [cones.wanted(beam) for beam in design.problem.beams]
        self._limits = [
            (cones.sidelobes(), "red", "sidelobe level"),
            *((trace, CEILING_COLOUR, "ceiling") for trace in cones.ceilings()),
            *((trace, "m", "null") for trace in cones.nulls()),
        ]
        strongest = max(design.problem.beams, key=lambda beam: beam.amplitude)
        self._span = np.array(cones.span_of(strongest))

    @property
    def has_narrow_beam(self) -> bool:
        """Whether the whole view shows the main lobe only as a spike."""
        is_long = self._length > 4 * _CLOSE_LOBES
        return is_long and bool(np.ptp(from_broadside(self._span)) < _NARROW_DEGREES)

    @property
    def has_ripple(self) -> bool:
        """Whether any beam has a band, and some width over which to ripple."""
        return any(own.ripple_db and np.ptp(own.trace.cosines) > 0 for own in self._wanted)

    def _runs(self, cosines: Reals, levels: Reals) -> Iterator[tuple[Reals, Reals]]:
        """Angles and levels of each unbroken part, without the inner points of level stretches."""
        gaps = np.flatnonzero(np.diff(cosines) > 1.5 * self._cones.step) + 1
        for own, heights in zip(np.split(cosines, gaps), np.split(levels, gaps), strict=True):
            if len(own):
                is_kept = np.ones(len(own), bool)
                is_kept[1:-1] = np.abs(heights[2:] - heights[:-2]) > 1e-9
                yield from_broadside(own[is_kept]), heights[is_kept]

    def _draw_pattern(self, axes: "Axes", low: float, high: float) -> None:
        cosines, levels = self._cones.pattern
        is_in_view = (cosines >= low) & (cosines <= high)
        angles = from_broadside(cosines[is_in_view])
        levels = np.maximum(levels[is_in_view], self._floor - 1)
        lobes = (high - low) * self._length
        if lobes <= _MOST_LOBES:
            axes.plot(angles, levels, "C0", linewidth=1.2 if lobes < 80 else 0.7, label="pattern")
            return
        angles, levels = _envelope(angles, levels)
        axes.plot(angles, levels, "C0", linewidth=0.7, label="pattern (highest in each pixel)")
        axes.fill_between(angles, self._floor, levels, color="C0", alpha=0.35, linewidth=0)

    def _draw_limit(self, axes: "Axes", trace: Trace, colour: str, label: str) -> None:
        """A line, over which the forbidden levels are tinted."""
        least_width = _LEAST_SHARE * np.ptp(axes.get_xlim())
        for angles, levels in self._runs(trace.cosines, trace.levels.clip(self._floor, _TOP_DB)):
            marker = "v" if np.ptp(angles) < least_width else ""
            axes.plot(angles, levels, color=colour, marker=marker, label=label, **_MASK_LINE)
            axes.fill_between(angles, levels, _TOP_DB, color=colour, alpha=0.1, linewidth=0)

    def _draw_wanted(self, axes: "Axes") -> None:
        least_width = _LEAST_SHARE * np.ptp(axes.get_xlim())
        for trace, _, ripple_db in self._wanted:
            for angles, levels in self._runs(*trace):
                marker = "+" if np.ptp(angles) < least_width else ""
                axes.plot(angles, levels, "k--", marker=marker, label="target", **_MASK_LINE)
                if ripple_db:
                    _draw_band(axes, angles, levels, ripple_db)

    def _draw(self, axes: "Axes", low: float, high: float) -> None:
        axes.set(xlim=from_broadside(np.array([low, high])), ylim=(self._floor, _TOP_DB))
        self._draw_pattern(axes, low, high)
        self._draw_wanted(axes)
        for limit in self._limits:
            self._draw_limit(axes, *limit)
        axes.grid(True, alpha=0.3)

    def draw(self, axes: "Axes") -> None:
        """All angles."""
        self._draw(axes, -1, 1)
        label_angles(axes, self._axis)
        axes.set_ylabel(LEVEL)
        legend_below(axes)

    def _draw_close(self, axes: "Axes") -> None:
        low, high = np.clip(self._span + _CLOSE_LOBES / self._length * np.array([-1, 1]), -1, 1)
        self._draw(axes, low, high)

    def draw_main_lobe(self, axes: "Axes") -> None:
        """The strongest beam and its first sidelobes."""
        self._draw_close(axes)
        axes.set(title="main lobe", xlabel="angle from broadside (degrees)", ylabel=LEVEL)

    def draw_inset(self, axes: "Axes") -> None:
        """The same in an upper corner of `draw`, away from the beam."""
        left = 0.66 if self._span.mean() <= 0 else 0.06
        inset = axes.inset_axes((left, 0.68, 0.32, 0.3))
        self._draw_close(inset)
        inset.tick_params(labelsize="x-small", pad=1)

    def draw_ripple(self, axes: "Axes") -> None:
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


def _draw_band(axes: "Axes", angles: Reals, levels: Reals, ripple_db: float) -> None:
    edges = levels - ripple_db / 2, levels + ripple_db / 2
    label = f"{ripple_db:g} dB of ripple"
    axes.fill_between(angles, *edges, color="C2", alpha=0.3, linewidth=0, label=label)
