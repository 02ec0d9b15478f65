"""The picture of a line's layout: each antenna's amplitude, and its spacing, against position."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._geometry.region import Region, outline_of
from .._model.design import Design
from .._model.problem import Problem, sides
from .canvas import legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more antennas than this, their stems would merge.
_MOST_STEMS = 150
# With more than this, the markers are one image in a vector file.
_MOST_PATHS = 2500
# Amplitudes or spacings that differ by less than this share look alike.
_ALIKE = 5e-3


def _stretches(problem: Problem, axis: int) -> list[tuple[float, float]]:
    """The ends of each part of the aperture."""
    if not isinstance(problem.aperture, Region):
        return [(0, sides(problem)[axis])]
    pieces = outline_of(problem.aperture).pieces
    return [(p.start.imag, p.end.imag) if axis else (p.start.real, p.end.real) for p in pieces]


def draw_line(axes: "Axes", design: Design, axis: int, with_start: bool) -> None:
    """Sources are shown where coupling sets them apart from the currents.

    Uneven spacings have a scale at the right, where they do not fall among a taper's stems.
    """
    order = np.argsort(design.positions[:, axis])
    along = design.positions[order, axis]
    currents, voltages = (np.abs(own[order]) for own in (design.currents, design.voltages))
    currents /= currents.max()
    voltages /= voltages.max()
    has_stems = len(along) <= _MOST_STEMS
    gaps = np.diff(along)
    is_uneven = len(gaps) and np.ptp(gaps) > _ALIKE * gaps.max()
    has_spacings = is_uneven and (np.ptp(currents) <= _ALIKE or not has_stems)
    size = float(np.clip(40 / len(along) ** 0.5, 1.5, 5))
    style: dict[str, Any] = {"markersize": size, "rasterized": len(along) > _MOST_PATHS}
    axes.plot(along, currents, "C0o", markeredgewidth=0, label="current", **style)
    if has_stems:
        axes.vlines(along, 0, currents, "C0", linewidth=size / 6, alpha=0.3 if has_spacings else 1)
    if np.abs(voltages - currents).max() > _ALIKE:
        axes.plot(along, voltages, "C3x", markeredgewidth=size / 6, label="source voltage", **style)
    if with_start and has_stems:
        start = design.start[:, axis]
        axes.plot(start, 0 * start, "C1^", fillstyle="none", label="start", **style)
    for ends in _stretches(design.problem, axis):
        axes.plot(ends, (0, 0), color="0.7", linewidth=3, solid_capstyle="butt", zorder=0.8)
    axes.set(xlabel=f"{'xy'[axis]} (λ)", ylabel="amplitude (share of the largest)")
    axes.set_ylim(-0.05, 1.08)
    if has_spacings:
        right = axes.twinx()
        right.plot(along[:-1] + gaps / 2, gaps, "C2s", markeredgewidth=0, **style)
        right.set_ylim(np.multiply(axes.get_ylim(), 1.15 * gaps.max()))  # the two zeros are level
        right.set_ylabel("spacing (λ)", color="C2")
        right.tick_params(axis="y", labelcolor="C2")
        axes.plot([], [], "C2s", markersize=4, label="spacing")
    legend_below(axes)
