"""Pictures of a layout.

Each antenna is drawn where they can be told apart, and else there are maps and a close-up. A line
has each antenna's amplitude, and its spacing, against position.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._geometry.apertures import as_pairs
from .._geometry.outline import Outline, Piece
from .._geometry.region import Region, outline_of
from .._model.design import Design
from .._model.problem import Problem, corner, has_shaped_beam, middle, sides, wire_of
from .._model.sampling import sampling_of
from .canvas import BREAK, axes_for, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more antennas than this, an arrow is shorter than its marker is wide.
_MOST_MARKERS = 2500
# Pixels on the longer side of a map. Each is a mean over about its own width, or more.
_PIXELS = 128
# An antenna of a half-wave grid has this square to itself, in wavelengths.
_CELL = 0.5
# Antennas that are added to a map at once, which keeps their weights to a few megabytes.
_BATCH = 4096
# Under this share of the mean filling, a pixel has no antenna to tell of.
_EMPTY = 0.02
# A close-up has about this many antennas, within this many wavelengths of its centre.
_CLOSE_COUNT = 80
_CLOSE_REACH = 4.0
# The map of an aperture that is longer than this, for its width, is stretched across.
_LONGEST_TO_SCALE = 4
# Where travel is unlimited, paths are left out once they are this many spacings long on average.
_LONGEST_PATHS = 3.0
# Points on an arc, which is at most a quadrant.
_ARC_POINTS = 33
_XY = {"xlabel": "x (λ)", "ylabel": "y (λ)"}

# With more antennas than this, their stems would merge.
_MOST_STEMS = 150
# Amplitudes or spacings that differ by less than this share look alike.
_ALIKE = 5e-3


def is_crowded(design: Design) -> bool:
    """Whether its antennas are too many to draw one by one."""
    return len(design.positions) > _MOST_MARKERS


def travel_of(design: Design) -> Reals:
    """How far each antenna is from its start."""
    return np.hypot(*(design.positions - design.start).T)


def _is_travel_free(problem: Problem) -> bool:
    """Whether an antenna may cross the aperture, so that its start says little of its place."""
    return problem.max_travel > max(*sides(problem), 1)


def _shows_start(design: Design) -> bool:
    return bool(travel_of(design).any()) and not _is_travel_free(design.problem)


def _spacing(design: Design) -> float:
    """That of an even grid of as many antennas."""
    problem = design.problem
    area = np.add(sides(problem), _CELL).prod()
    if isinstance(problem.aperture, Region):
        outline = outline_of(problem.aperture)
        area = outline.area + outline.perimeter * _CELL / 2 + _CELL**2
    return math.sqrt(area / len(design.positions))


def _points_of(piece: Piece) -> Complexes:
    """With the region on their left."""
    points = piece.at(np.linspace(0, 1, _ARC_POINTS if piece.radius else 2))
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

    edge = np.concatenate([np.append(_points_of(piece), BREAK) for piece in outline.pieces])
    axes.plot(edge.real, edge.imag, color="0.6", linewidth=0.8, zorder=0.8)
    if is_filled and (loops := _loops(outline)):
        area = Path.make_compound_path(*(Path(as_pairs(loop)) for loop in loops))
        # The edge has set the axes' limits. `add_patch` would find them again, point by point.
        axes.add_artist(PathPatch(area, facecolor="0.94", linewidth=0, zorder=0))


def _draw_paths(axes: "Axes", design: Design) -> None:
    """Faint tails under the markers, where arrows would bury them. Longer ones are fainter."""
    length = travel_of(design).mean() / _spacing(design)
    if length <= _LONGEST_PATHS:
        breaks = np.full(design.start.shape, np.nan)
        x, y = np.stack([design.start, design.positions, breaks], axis=1).reshape(-1, 2).T
        alpha = 0.6 / max(2 * length, 1) ** 0.5
        axes.plot(x, y, "C1", linewidth=0.6, alpha=alpha, zorder=0.9, label="from the start")


def _draw_antennas(axes: "Axes", start: Reals | None, final: Reals, area: float) -> None:
    """Markers of ``area`` points², with arrows if there is a ``start``."""
    if start is not None:
        x, y = start.T
        axes.scatter(x, y, area, "none", marker="^", edgecolors="C1", linewidths=0.7, label="start")
        axes.quiver(
            x, y, *(final - start).T, angles="xy", scale_units="xy", scale=1, color="0.2", zorder=3,
            width=0.0006 * area**0.5, headwidth=4.5, minlength=0,
        )  # fmt: skip
    x, y = final.T
    axes.scatter(x, y, area, "C0", linewidths=0, label="final")


def _draw_wires(axes: "Axes", problem: Problem, positions: Reals) -> None:
    """Horizontal dipoles, to scale."""
    wire = wire_of(problem)
    if wire and wire._shadow:
        ends = np.vstack([wire._ends[:, :2], [np.nan, np.nan]])
        axes.plot(*(positions[:, None] + ends).reshape(-1, 2).T, "C0", linewidth=1, zorder=0.95)


def _title(design: Design) -> str:
    count = len(design.positions)
    travel = travel_of(design)
    digits = f"{count:,}" if is_crowded(design) else count
    moved = f", moved {travel.mean():.2f} λ on average" if travel.any() else ""
    return (f"{digits} antennas" if count > 1 else "1 antenna") + moved


def _draw_all(axes: "Axes", design: Design) -> None:
    width, height = sides(design.problem)
    longer = max(width, height, 1.0)
    area = float(np.clip(max(600 / longer**2, 400 / len(design.positions)), 1, 36))
    has_moved = travel_of(design).any()
    if isinstance(aperture := design.problem.aperture, Region):
        draw_aperture(axes, outline_of(aperture), is_filled=True)
        area = max(area, min(4000 / len(design.positions), 16))
    else:
        axes.plot([0, width, width, 0, 0], [0, 0, height, height, 0], color="0.6", linewidth=0.8)
    has_arrows = _shows_start(design)
    if has_moved and not has_arrows:
        _draw_paths(axes, design)
    _draw_wires(axes, design.problem, design.positions)
    _draw_antennas(axes, design.start if has_arrows else None, design.positions, area)
    if has_moved:
        axes.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0.1)
    axes.margins(0.09)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title=_title(design), **_XY)


def _weights(coordinates: Reals, side: float, pixels: int, blur: float) -> Reals:
    """Each antenna's share of each pixel on one axis, in antennas a cell: (antennas, pixels).

    It is a Gaussian of width ``blur``, over the part of that which lies inside the aperture.
    """
    from scipy.special import ndtr

    length = side + _CELL
    centres = (np.arange(pixels) + 0.5) * length / pixels
    inside = ndtr((length - centres) / blur) - ndtr(-centres / blur)
    offsets = (coordinates[:, None] + _CELL / 2 - centres) / blur
    bell = np.exp(-np.minimum(offsets**2, 200) / 2)  # smaller numbers would be slow to multiply
    return bell * (_CELL / (math.sqrt(2 * math.pi) * blur * inside))


def _share_inside(problem: Problem, region: Region, pixels: Indices, blur: float) -> Reals:
    """How much of each pixel's Gaussian in the box is also in the region; NaN outside that."""
    from scipy.ndimage import gaussian_filter

    steps = np.add(sides(problem), _CELL) / pixels
    x, y = (
        least - _CELL / 2 + (np.arange(count) + 0.5) * step
        for least, count, step in zip(corner(problem), pixels, steps, strict=True)
    )
    is_inside = region.contains(x, y[:, None], max(_CELL, steps.max()) / 2)
    inside, box = (
        gaussian_filter(mask, blur / steps[::-1], mode="constant")
        for mask in (is_inside.astype(float), np.ones(is_inside.shape))
    )
    return np.where(is_inside, inside / box, np.nan)


def _local_means(design: Design) -> tuple[Reals, Reals]:
    """The filling and the mean travel over the aperture, indexed [y, x]; NaN for no antenna.

    A histogram would beat with the rows of a regular layout, and show stripes that are not there.
    """
    lengths = np.add(sides(design.problem), _CELL)
    pixels = np.ceil(_PIXELS * lengths / lengths.max()).astype(int)
    travel = travel_of(design)
    blur = max(lengths.max() / _PIXELS, 1.5 * _spacing(design))
    filling = np.zeros(pixels[::-1])
    travelled = np.zeros(pixels[::-1])
    for first in range(0, len(travel), _BATCH):
        batch = slice(first, first + _BATCH)
        offsets = design.positions[batch] - corner(design.problem)
        axes = zip(offsets.T, sides(design.problem), pixels, strict=True)
        along_x, along_y = (_weights(*axis, blur) for axis in axes)
        filling += along_y.T @ along_x
        travelled += (along_y.T * travel[batch]) @ along_x
    travelled /= np.where(filling > _EMPTY * filling.mean(), filling, np.nan)
    if isinstance(design.problem.aperture, Region):
        share = _share_inside(design.problem, design.problem.aperture, pixels, blur)
        return filling / share, np.where(np.isnan(share), np.nan, travelled)
    return filling, travelled


def _draw_map(axes: "Axes", design: Design, values: Reals, label: str, colours: str) -> None:
    width, height = sides(design.problem)
    x, y = corner(design.problem)
    margin = _CELL / 2
    is_to_scale = max(width, height) <= _LONGEST_TO_SCALE * min(width, height)
    image = axes.imshow(
        values,
        origin="lower",
        extent=(x - margin, x + width + margin, y - margin, y + height + margin),
        aspect="equal" if is_to_scale else "auto",
        cmap=colours,
        vmin=0,
    )
    if isinstance(aperture := design.problem.aperture, Region):
        draw_aperture(axes, outline_of(aperture), is_filled=False)
    axes.figure.colorbar(image, ax=axes, shrink=0.85, label=label)
    axes.set(**_XY)


def _window(design: Design) -> tuple[float, float, float]:
    """The least x and y of the close-up, and its side.

    It lies around the antenna that is nearest to the middle, since the middle itself may be empty.
    """
    positions = design.positions
    x, y = centre = positions[np.hypot(*(positions - middle(design.problem)).T).argmin()]
    distances = np.abs(positions - centre).max(axis=1)
    reach = min(np.partition(distances, _CLOSE_COUNT)[_CLOSE_COUNT], _CLOSE_REACH)
    return x - reach, y - reach, 2 * reach


def _draw_filling(axes: "Axes", design: Design, filling: Reals) -> None:
    """Where the antennas are, with a frame around the close-up."""
    from matplotlib.patches import Rectangle

    _draw_map(axes, design, filling, "local filling (1 is a half-wave grid)", "Blues")
    darkest = max(1.5 * np.nanmean(filling), np.nanmax(filling))  # an even filling is lighter
    axes.images[-1].set_clim(0, darkest)
    x, y, side = _window(design)
    axes.add_artist(Rectangle((x, y), side, side, fill=False, color="red", linewidth=1))
    axes.set_title(_title(design))


def _draw_close_up(axes: "Axes", design: Design, area: float) -> None:
    """Each antenna inside the frame of `_draw_filling`, with markers of ``area`` points²."""
    x, y, side = _window(design)
    offsets = design.positions - [x + side / 2, y + side / 2]
    near = np.abs(offsets).max(axis=1) <= side / 2 + _CELL
    travel = travel_of(design)[near].mean()
    is_far = _is_travel_free(design.problem) and travel > _spacing(design)
    start = design.start[near] if travel_of(design).any() and not is_far else None
    if isinstance(aperture := design.problem.aperture, Region):
        draw_aperture(axes, outline_of(aperture), is_filled=True)
    _draw_wires(axes, design.problem, design.positions[near])
    _draw_antennas(axes, start, design.positions[near], area)
    axes.set(xlim=(x, x + side), ylim=(y, y + side), aspect="equal")
    axes.spines[:].set_color("red")


def draw_panels(filling: "Axes", travel: "Axes", close_up: "Axes", design: Design) -> None:
    """A crowded layout and its movements, on three axes."""
    local_filling, local_travel = _local_means(design)
    _draw_filling(filling, design, local_filling)
    _draw_map(travel, design, local_travel, "local mean travel (λ)", "magma")
    travel.set_title(f"travel, at most {travel_of(design).max():.2f} λ")
    _draw_close_up(close_up, design, 30)
    close_up.set(title="inside the red frame", **_XY)
    close_up.legend(
        loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handletextpad=0
    ).set_in_layout(False)


def _stretches(problem: Problem, axis: int) -> list[tuple[float, float]]:
    """The ends of each part of the aperture."""
    if not isinstance(problem.aperture, Region):
        return [(0, sides(problem)[axis])]
    pieces = outline_of(problem.aperture).pieces
    return [(p.start.imag, p.end.imag) if axis else (p.start.real, p.end.real) for p in pieces]


def _draw_line(axes: "Axes", design: Design) -> None:
    """Sources are shown where coupling sets them apart from the currents.

    Uneven spacings have a scale at the right, where they do not fall among a taper's stems.
    """
    axis = int(sides(design.problem)[1] > 0)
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
    # The markers of a crowded line are one image in a vector file.
    style: dict[str, Any] = {"markersize": size, "rasterized": is_crowded(design)}
    axes.plot(along, currents, "C0o", markeredgewidth=0, label="current", **style)
    if has_stems:
        axes.vlines(along, 0, currents, "C0", linewidth=size / 6, alpha=0.3 if has_spacings else 1)
    if np.abs(voltages - currents).max() > _ALIKE:
        axes.plot(along, voltages, "C3x", markeredgewidth=size / 6, label="source voltage", **style)
    if _shows_start(design) and has_stems:
        start = design.start[:, axis]
        axes.plot(start, 0 * start, "C1^", fillstyle="none", label="start", **style)
    for ends in _stretches(design.problem, axis):
        axes.plot(ends, (0, 0), color="0.7", linewidth=3, solid_capstyle="butt", zorder=0.8)
    axes.set(xlabel=f"{'xy'[axis]} (λ)", ylabel="amplitude (share of the largest)")
    axes.set(title=_title(design), ylim=(-0.05, 1.08))
    if has_spacings:
        right = axes.twinx()
        right.plot(along[:-1] + gaps / 2, gaps, "C2s", markeredgewidth=0, **style)
        right.set_ylim(np.multiply(axes.get_ylim(), 1.15 * gaps.max()))  # the two zeros are level
        right.set_ylabel("spacing (λ)", color="C2")
        right.tick_params(axis="y", labelcolor="C2")
        axes.plot([], [], "C2s", markersize=4, label="spacing")
    legend_below(axes)


def _is_drawn_as_a_line(design: Design) -> bool:
    """With the paper's beams and aperture, a short line is to scale, and a crowded one a map."""
    problem = design.problem
    if all(sides(problem)):
        return False
    if has_shaped_beam(problem) or isinstance(problem.aperture, Region):
        return True
    return sampling_of(problem).line_axis is not None and not is_crowded(design)


def layout(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_layout`."""
    axes = axes_for(ax)
    if _is_drawn_as_a_line(design):
        _draw_line(axes, design)
    elif is_crowded(design):
        _draw_filling(axes, design, _local_means(design)[0])
        inset = axes.inset_axes((0.6, 0.6, 0.39, 0.39), anchor="NE", xticks=[], yticks=[])
        _draw_close_up(inset, design, 10)
    else:
        _draw_all(axes, design)
    return axes
