"""Regions as they are drawn: an aperture, and beams and ceilings over the (u, v) disk."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.types import Complexes, Mask
from .._geometry.outline import Outline
from .._geometry.pieces import Piece
from .._geometry.region import outline_of
from .._methods.minimax.limits.ceilings import Ceiling
from .._model.edge import points_around
from .._model.region_samples import Zone
from .._model.shaped_beam import HORIZON_ROUNDING, ShapedBeam
from .scale import signed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CEILING_COLOUR = "darkorange"
# Points on an arc, which is at most a quadrant.
_ARC_POINTS = 33
# In (u, v): the step along an edge, and that between the dots of a guard.
_EDGE_STEP = 4e-3
_DOT_STEP = 0.02
# A region that is smaller than this both ways, with its guard, would be hidden by its outline.
_LEAST_OUTLINED = 0.05
# Samples on each side of a region's box, among which its middle is found.
_ACROSS = 41
_BREAK = complex(np.nan, np.nan)


def _points_of(piece: Piece) -> Complexes:
    """With the region on their left."""
    points = piece.at(np.linspace(0, 1, _ARC_POINTS if piece.radius else 2))[0]
    return points[::-1] if piece.side < 0 else points


def _loops(outline: Outline) -> list[Complexes]:
    """The closed edges of its area. Those of holes run clockwise."""
    paths = [_points_of(piece) for piece in outline.pieces if piece.side]
    starts = np.array([path[0] for path in paths], complex)
    loops = []
    while np.isfinite(starts).any():
        first = following = int(np.isfinite(starts).argmax())
        loop: list[Complexes] = []
        while not loop or following != first:
            loop.append(paths[following])
            if following != first:
                starts[following] = np.inf
            following = int(np.abs(starts - loop[-1][-1]).argmin())
        starts[first] = np.inf
        loops.append(np.concatenate(loop))
    return loops


def draw_aperture(axes: "Axes", outline: Outline, is_filled: bool) -> None:
    """Its edge, and a tint that tells its area from its holes."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    edge = np.concatenate([np.append(_points_of(piece), _BREAK) for piece in outline.pieces])
    axes.plot(edge.real, edge.imag, color="0.6", linewidth=0.8, zorder=0.8)
    if is_filled and (loops := _loops(outline)):
        paths = (Path(np.column_stack([loop.real, loop.imag])) for loop in loops)
        area = Path.make_compound_path(*paths)
        # The edge has set the axes' limits. `add_patch` would find them again, point by point.
        axes.add_artist(PathPatch(area, facecolor="0.94", linewidth=0, zorder=0))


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
        ring: dict[str, Any] = {"markersize": 9, "fillstyle": "none"}
        axes.plot(middle.real, middle.imag, "o", color=colour, label=label, **ring)
        return False
    paths = [points for points, _ in outline.walk(_EDGE_STEP)]
    edge = np.concatenate([np.append(points, _BREAK) for points in paths])
    edge[~_is_visible(edge)] = _BREAK
    axes.plot(edge.real, edge.imag, color=colour, linewidth=0.9, label=label)
    lone = np.array([piece.start for piece in outline.pieces if not piece.length], complex)
    if lone.size:
        axes.plot(lone.real, lone.imag, "+", color=colour, markersize=5)
    return True


def draw_shaped_beam(axes: "Axes", beam: ShapedBeam) -> None:
    """Its region, and dots where its guard ends."""
    outline = outline_of(beam.region)
    if _draw_edge(axes, outline, beam.guard, "red", "target") and beam.guard:
        points = points_around(outline, beam.guard, _DOT_STEP)
        # A polygon of many short sides has far more points than dots.
        dots = points[np.unique(np.round(1.5 * points / _DOT_STEP), return_index=True)[1]]
        axes.plot(dots.real, dots.imag, "r.", markersize=2.5, markeredgewidth=0)
        axes.plot([], [], "r:", label="guard")


def draw_ceilings(axes: "Axes", ceilings: Sequence[Ceiling]) -> None:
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
