"""Pictures of a pattern over the (u, v) disk, with the outlines of its beams and its mask.

Where lobes are narrow, a pixel has the highest level in it.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .._geometry.outline import Outline
from .._geometry.region import outline_of
from .._methods.minimax.limits.ceilings import Ceiling, ceilings_of
from .._methods.minimax.limits.nulls import Null, nulls_of
from .._model.design import Design
from .._model.grid import Grid
from .._model.problem import Problem, has_shaped_beam, sides
from .._model.samples import cosines_of
from .._model.sampling import sampling_of
from .._model.shaped_beam import HORIZON_ROUNDING, ShapedBeam
from .._model.zones import MAINLOBE, Zone, points_around
from .canvas import BREAK, legend_below
from .layout import draw_panels, is_crowded, layout, travel_of
from .view import (
    CEILING_COLOUR,
    CHANGE,
    LEVEL,
    PIXELS,
    SAMPLES_A_WAVELENGTH,
    Fields,
    View,
    has_narrow_lobes,
    in_decibels,
    nearest_pixels,
    signed,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Samples on a side of the part of a fine grid that is held at once: some tens of megabytes.
_TILE = 1024
# In (u, v): the step along an edge, and that between the dots of a guard.
_EDGE_STEP = 4e-3
_DOT_STEP = 0.02
# A region that is smaller than this both ways, with its guard, would be hidden by its outline.
_LEAST_OUTLINED = 0.05
# Samples on each side of a region's box, among which its middle is found.
_ACROSS = 41

_INCHES = (11.0, 5.2)
_INCHES_OF_FOUR = (12.0, 9.2)
# A beam of fewer pixels gets a ring, since its outline would hide it.
_LEAST_PIXELS = 16
_RING: dict[str, Any] = {"markersize": 9, "fillstyle": "none"}
_FLOOR_DB = -30.0
U_LABEL, V_LABEL = "u = sin θ cos φ", "v = sin θ sin φ"


def _raise_pixels(pixels: Reals, u: Reals, v: Reals, values: Reals) -> None:
    """Raise each pixel to the highest of the ``values`` on u × v that are nearest to it."""
    reached = []
    for axis, directions in enumerate((u, v)):
        indices, firsts = np.unique(nearest_pixels(directions), return_index=True)
        values = np.maximum.reduceat(values, firsts, axis=axis)
        reached.append(indices)
    cells = np.ix_(*reached)
    pixels[cells] = np.maximum(pixels[cells], values)


def _highest(grid: Grid, values: Reals) -> Reals:
    """Values on a grid finer than the pixels, as the highest in each pixel, or else 0."""
    pixels = np.zeros((PIXELS, PIXELS))
    _raise_pixels(pixels, grid.axis, grid.axis, values)
    return pixels


def _is_visible(points: Complexes) -> Mask:
    return np.abs(points) <= 1 + HORIZON_ROUNDING


def middle_of(outline: Outline) -> complex:
    """The visible direction of a region that is nearest to the centre of its visible part."""
    zone = Zone.around(outline)
    u, v = (np.linspace(low, high, _ACROSS) for low, high in np.reshape(zone.bounds, (2, 2)))
    points = (u[:, None] + 1j * v).ravel()
    inner = points[zone.holds(points) & _is_visible(points)]
    centre = inner.mean() if len(inner) > _ACROSS else points.mean()
    edge = outline.edge_points(_EDGE_STEP)
    choices = np.append(outline.nearest(np.array([centre, 0])), edge)
    choices = choices[_is_visible(choices)]
    distances = np.abs(choices - centre)
    nearest = choices[distances <= distances.min() + 1e-9]  # all round, if it is a ring
    return complex(nearest[nearest.real.argmax()])


def _draw_edge(axes: "Axes", outline: Outline, reach: float, colour: str, label: str) -> bool:
    """Its visible edge, or else a ring around it. Returns whether it was the edge."""
    if np.diff(Zone.around(outline, reach).bounds)[::2].max() < _LEAST_OUTLINED:
        middle = middle_of(outline)
        axes.plot(middle.real, middle.imag, "o", color=colour, label=label, **_RING)
        return False
    edge = np.concatenate([np.append(points, BREAK) for points in outline.walk(_EDGE_STEP)])
    edge[~_is_visible(edge)] = BREAK
    axes.plot(edge.real, edge.imag, color=colour, linewidth=0.9, label=label)
    lone = np.array([piece.start for piece in outline.pieces if not piece.length], complex)
    if lone.size:
        axes.plot(lone.real, lone.imag, "+", color=colour, markersize=5)
    return True


def _draw_shaped_beam(axes: "Axes", beam: ShapedBeam) -> None:
    """Its region, and dots where its guard ends."""
    outline = outline_of(beam.region)
    if _draw_edge(axes, outline, beam.guard, "red", "target") and beam.guard:
        points = points_around(outline, beam.guard, _DOT_STEP)
        # A polygon of many short sides has far more points than dots.
        dots = points[np.unique(np.round(1.5 * points / _DOT_STEP), return_index=True)[1]]
        axes.plot(dots.real, dots.imag, "r.", markersize=2.5, markeredgewidth=0)
        axes.plot([], [], "r:", label="guard")


def _draw_ceilings(axes: "Axes", ceilings: Sequence[Ceiling]) -> None:
    """The region of each, with its level written in it."""
    for ceiling in ceilings:
        outline = outline_of(ceiling.region)
        is_outlined = _draw_edge(axes, outline, 0, CEILING_COLOUR, "ceiling")
        middle = middle_of(outline)
        axes.annotate(
            signed(f"{ceiling.level_db:g} dB"),
            (middle.real, middle.imag),
            (0, 0 if is_outlined else 11),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )


def _draw_map(axes: "Axes", values: Reals, mask: Mask, label: str, **colours: Any) -> None:
    """The masked values over the square of (u, v), with a colour bar."""
    edge = 1 + 1 / (len(values) - 1)
    shown = np.where(mask, values, np.nan).T
    image = axes.imshow(shown, origin="lower", extent=(-edge, edge, -edge, edge), **colours)
    axes.figure.colorbar(image, ax=axes, shrink=0.85, label=label)
    axes.set(xlabel=U_LABEL, ylabel=V_LABEL)


def draw_change(axes: "Axes", problem: Problem, grid: Grid, change: Reals) -> None:
    """Signed values over the disk. Where lobes are narrow, a pixel has its largest in size."""
    most = np.abs(change).max()
    if has_narrow_lobes(problem) and len(grid.axis) > PIXELS:
        above, below = _highest(grid, change), _highest(grid, -change)
        change = np.where(above >= below, above, -below)
        grid = Grid(PIXELS)
    mask = grid.visible | (change != 0)
    _draw_map(axes, change, mask, CHANGE, cmap="RdBu_r", vmin=-most, vmax=most)


def _draw_disk(axes: "Axes", problem: Problem, grid: Grid, level: Reals, floor: float) -> None:
    """|y| in dB over the disk, with the outlines of the beams."""
    is_narrow = has_narrow_lobes(problem)
    if is_narrow and len(grid.axis) > PIXELS:
        level = _highest(grid, level)
        grid = Grid(PIXELS)
    mask = grid.visible | (level > 0)  # a pixel can reach into the disk from outside
    smoothing = "nearest" if is_narrow else None
    _draw_map(
        axes, in_decibels(level, 0, floor), mask, LEVEL, vmin=floor, vmax=0, interpolation=smoothing
    )
    wanted = np.zeros(level.shape)
    for beam in problem.beams:
        if isinstance(beam, ShapedBeam):
            _draw_shaped_beam(axes, beam)
            continue
        own = grid.amplitude(beam) / beam.amplitude
        if is_narrow and np.count_nonzero(own > MAINLOBE) < _LEAST_PIXELS:
            u, v = cosines_of(np.array([beam.theta, beam.phi]))
            axes.plot(u, v, "ro", **_RING)
        else:
            np.maximum(wanted, own, out=wanted)
    if wanted.max() > MAINLOBE:
        axes.contour(grid.axis, grid.axis, wanted.T, [MAINLOBE], colors="red", linewidths=0.9)
        axes.plot([], [], color="red", linewidth=0.9, label="target")
        axes.legend(
            loc="lower right",
            frameon=False,
            handlelength=0.8,
            handletextpad=0.3,
            borderaxespad=0,
            borderpad=0.2,
        )
    if has_shaped_beam(problem):
        legend_below(axes)


def _around(null: Null) -> Reals:
    """u and v along the edge of a null."""
    ends = np.clip(null.theta + null.half_width_theta * np.array([[-1], [1]]), 0, 90)
    turn = min(null.half_width_phi, 180) * np.linspace([-1, 1], [1, -1], 90).T
    edge = (np.sin(np.radians(ends)) * np.exp(1j * np.radians(null.phi + turn))).ravel()
    return np.array([edge.real, edge.imag])[:, np.r_[: len(edge), 0]]


class DiskView(View):
    """The `View` of a plane."""

    def __init__(self, design: Design) -> None:
        self._has_four_panels = is_crowded(design) and bool(travel_of(design).any())
        inches = _INCHES_OF_FOUR if self._has_four_panels else _INCHES
        super().__init__(design, _FLOOR_DB, inches)

    def peak(self) -> float:
        return self.over_the_disk()[1].max()

    def highest_in_pixels(self) -> Reals:
        """From a grid no finer than the design's own figures took."""
        problem = self.design.problem
        wanted = int(SAMPLES_A_WAVELENGTH * max(sides(problem)))
        grid = Grid(max(min(wanted, sampling_of(problem).grid_sizes[1]), 2 * PIXELS) | 1)
        pixels = np.zeros((PIXELS, PIXELS))
        for tile in grid.tiles(_TILE):
            _raise_pixels(pixels, tile.u, tile.v, self.field_on(tile))
        return pixels

    def draw_pattern(self, axes: "Axes") -> None:
        axes.set_title(self.title())
        for k, null in enumerate(nulls_of(self.design.options)):
            label = "" if k else "null"
            axes.plot(*_around(null), "C6.-", linewidth=0.9, markevery=[0], label=label)
        _draw_disk(axes, self.design.problem, *self.over_the_disk(), self.floor)
        if ceilings := ceilings_of(self.design.options):
            _draw_ceilings(axes, ceilings)
            legend_below(axes)

    def draw_overview(self, figure: "Figure") -> None:
        if self._has_four_panels:
            (filling, right), (travel, close_up) = figure.subplots(2, 2)
            draw_panels(filling, travel, close_up, self.design)
        else:
            left, right = figure.subplots(1, 2, width_ratios=(1, 1.1), gridspec_kw={"wspace": 0.08})
            layout(self.design, left)
        self.draw_pattern(right)

    def draw_comparison(self, figure: "Figure", grid: Grid, fields: Fields, floor: float) -> "Axes":
        problem = self.design.problem
        *panels, change = figure.subplots(1, 3)
        for axes, (title, field) in zip(panels, fields.items(), strict=True):
            _draw_disk(axes, problem, grid, field, floor)
            axes.set_title(title)
        model, solved = fields.values()
        draw_change(change, problem, grid, 100 * (solved - model) / model.max())
        return change
