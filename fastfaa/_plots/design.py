"""Pictures of a design: its layout, its pattern, and how it converged."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks
from .._checks.types import Mask, Reals
from .._methods.minimax.limits.ceilings import ceilings_of
from .._methods.minimax.limits.nulls import Null, nulls_of
from .._model.design import Design, has_misfit
from .._model.grid import Grid
from .._model.limit import missed
from .._model.metrics import decibels
from .._model.problem import Problem, has_shaped_beam, line_axis, sides
from .._model.shaped_beam import ShapedBeam
from .._model.zones import MAINLOBE
from .canvas import axes_for, legend_below, new_figure, picture
from .cut import cut as cut
from .labels import LABELS
from .layout import draw_panels, is_crowded, layout, travel_of
from .line_pattern import LinePicture
from .outlines import draw_ceilings, draw_shaped_beam
from .pixels import PIXELS, has_narrow_lobes, highest, on_rings, over_the_disk
from .scale import LEVEL, floor_of, headline, in_decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = (11.0, 5.2)
_INCHES_OF_FOUR = (12.0, 9.2)
_INCHES_OF_A_LINE = (11.0, 8.4)
_U, _V = "u = sin θ cos φ", "v = sin θ sin φ"
# Rings of a surface. Matplotlib sorts every facet, and takes seconds for the larger number.
_RINGS = (60, 130)
# A beam of fewer pixels gets a ring, since its outline would hide it.
_LEAST_OUTLINED = 16


def _draw_map(axes: "Axes", values: Reals, mask: Mask, label: str, **colours: Any) -> None:
    """The masked values over the square of (u, v), with a colour bar."""
    edge = 1 + 1 / (len(values) - 1)
    shown = np.where(mask, values, np.nan).T
    image = axes.imshow(shown, origin="lower", extent=(-edge, edge, -edge, edge), **colours)
    axes.figure.colorbar(image, ax=axes, shrink=0.85, label=label)
    axes.set(xlabel=_U, ylabel=_V)


def draw_change(axes: "Axes", problem: Problem, grid: Grid, change: Reals, label: str) -> None:
    """Signed values over the disk. Where lobes are narrow, a pixel has its largest in size."""
    most = np.abs(change).max()
    if has_narrow_lobes(problem) and len(grid.axis) > PIXELS:
        above, below = highest(grid, change), highest(grid, -change)
        change = np.where(above >= below, above, -below)
        grid = Grid(PIXELS)
    mask = grid.visible | (change != 0)
    _draw_map(axes, change, mask, label, cmap="RdBu_r", vmin=-most, vmax=most)


def draw_disk(axes: "Axes", problem: Problem, grid: Grid, level: Reals, floor: float) -> None:
    """|y| in dB over the disk, with the outlines of the beams."""
    is_narrow = has_narrow_lobes(problem)
    if is_narrow and len(grid.axis) > PIXELS:
        level = highest(grid, level)
        grid = Grid(PIXELS)
    mask = grid.visible | (level > 0)  # a pixel can reach into the disk from outside
    smoothing = "nearest" if is_narrow else None
    _draw_map(
        axes, in_decibels(level, 0, floor), mask, LEVEL, vmin=floor, vmax=0, interpolation=smoothing
    )
    wanted = np.zeros(level.shape)
    for beam in problem.beams:
        if isinstance(beam, ShapedBeam):
            draw_shaped_beam(axes, beam)
            continue
        own = grid.amplitude(beam) / beam.amplitude
        if is_narrow and np.count_nonzero(own > MAINLOBE) < _LEAST_OUTLINED:
            centre = np.sin(np.radians(beam.theta)) * np.exp(1j * np.radians(beam.phi))
            axes.plot(centre.real, centre.imag, "ro", markersize=9, fillstyle="none")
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


def _title(design: Design) -> str:
    unmet = ", limits NOT met" if missed(design.limits) else ""
    return headline(design.converged_metrics) + unmet


def pattern(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern`."""
    axes = axes_for(ax)
    axes.set_title(_title(design))
    if (axis := line_axis(design.problem)) is not None:
        line = LinePicture(design, axis)
        line.draw(axes)
        if line.has_narrow_beam:
            line.draw_inset(axes)
        return axes
    for k, null in enumerate(nulls_of(design)):
        axes.plot(*_around(null), "C6.-", linewidth=0.9, markevery=[0], label="" if k else "null")
    draw_disk(axes, design.problem, *over_the_disk(design), floor_of(design))
    if ceilings_of(design):
        draw_ceilings(axes, ceilings_of(design))
        legend_below(axes)
    return axes


def surface(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern_3d`."""
    axes: Any = axes_for(ax, "3d")
    rings = int(np.clip(8 * max(sides(design.problem)), *_RINGS))
    sine = np.linspace(0, 1, rings + 1)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * rings + 1)
    _, on_the_grid = over_the_disk(design)
    is_narrow = has_narrow_lobes(design.problem)
    if is_narrow:
        field = on_rings(on_the_grid, sine[:, 0], phi)
    else:
        field = np.abs(design.pattern(np.degrees(np.arcsin(sine)), np.degrees(phi)))
    floor = floor_of(design)
    drawn = axes.plot_surface(
        sine * np.cos(phi), sine * np.sin(phi), in_decibels(field, on_the_grid.max(), floor),
        rstride=1, cstride=1, cmap="viridis", vmin=floor, vmax=0, antialiased=False,
        rasterized=is_narrow or is_crowded(design),
    )  # fmt: skip
    axes.figure.colorbar(drawn, ax=axes, shrink=0.7, pad=0.02, label=LEVEL)
    axes.set(
        title=headline(design.converged_metrics),
        xlabel=_U,
        ylabel=_V,
        zlabel="level (dB)",
        zlim=(floor, 0),
    )
    step = 10 if floor >= -50 else 20
    axes.set(xticks=(-1, 0, 1), yticks=(-1, 0, 1), zticks=np.arange(0, floor - 1, -step)[::-1])
    axes.view_init(elev=35, azim=-125)
    axes.set_box_aspect(None, zoom=0.88)  # leaves room for the label of z
    return axes


def convergence(design: Design, ax: "Axes | None", label: str | None) -> "Axes":
    """See `Design.plot_convergence`."""
    axes = axes_for(ax)
    if has_misfit(design):
        values = design.history
        kept = int(values.argmin())
        title = f"F = {design.objective:.6g}, at iteration {kept}"
        ylabel = LABELS["objective"]
    else:
        values = np.array([2 * decibels(share) for share in design.history])
        kept = len(values) - 1
        title = f"{kept} iterations"
        ylabel = "PSLL on the search's samples (dB)" if design.options else LABELS["psll_db"]
    axes.plot(values, marker="o", markevery=[kept], label=label)
    axes.set(title=title if len(axes.lines) == 1 else "", xlabel="iteration", ylabel=ylabel)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.grid(True, alpha=0.3)
    if label:
        axes.legend()
    return axes


def _has_four_panels(design: Design) -> bool:
    return is_crowded(design) and bool(travel_of(design).any())


def _inches(design: Design) -> tuple[float, float]:
    if line_axis(design.problem) is not None:
        return _INCHES_OF_A_LINE
    return _INCHES_OF_FOUR if _has_four_panels(design) else _INCHES


def _draw_line(design: Design, axis: int, figure: "Figure") -> None:
    """The pattern across the top. Under it the layout, and what is too small to see above."""
    line = LinePicture(design, axis)
    details = [line.draw_main_lobe] * line.has_narrow_beam + [line.draw_ripple] * line.has_ripple
    widths = [1.6, *[1.0] * len(details)]
    cells = figure.add_gridspec(2, len(widths), height_ratios=(1.4, 1), width_ratios=widths)
    layout(design, figure.add_subplot(cells[1, 0]))
    above = figure.add_subplot(cells[0, :])
    line.draw(above)
    above.set_title(_title(design))
    for column, draw in enumerate(details, 1):
        draw(figure.add_subplot(cells[1, column]))


def overview(design: Design, figure: "Figure | None") -> "Figure":
    """See `Design.plot`."""
    if figure is None:
        figure = new_figure(_inches(design))
    elif not hasattr(figure, "subplots"):
        raise ValueError(
            f"figure must be a Matplotlib figure, for two panels, got {checks.show(figure)}; "
            "plot_layout and plot_pattern each take one axes"
        )
    if (axis := line_axis(design.problem)) is not None:
        _draw_line(design, axis, figure)
        return figure
    if _has_four_panels(design):
        (filling, right), (travel, close_up) = figure.subplots(2, 2)
        draw_panels(filling, travel, close_up, design)
    else:
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.1), gridspec_kw={"wspace": 0.08})
        layout(design, left)
    pattern(design, right)
    return figure


def save_overview(design: Design, path: Path) -> None:
    """Write the layout and the pattern as a PNG."""
    with picture(path, _inches(design), 130) as figure:
        overview(design, figure)
