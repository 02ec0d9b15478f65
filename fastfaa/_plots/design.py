"""Pictures of a design: its layout, its pattern, and how it converged."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._backends import get_backend
from .._common import checks
from .._common.types import Complexes, Mask, Reals
from .._methods.minimax.limits.nulls import Null, nulls_of
from .._model.design import Design, has_misfit
from .._model.limit import missed
from .._model.metrics import Metrics
from .._model.problem import Problem, sides
from .._model.target import Grid, beam_amplitude
from .._model.zones import MAINLOBE
from .canvas import axes_for, new_figure, picture
from .labels import LABELS, method_name_in
from .layout import draw_panels, is_crowded, layout, travel_of
from .pixels import PIXELS, has_narrow_lobes, highest, highest_field, on_rings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = (11.0, 5.2)
_INCHES_OF_FOUR = (12.0, 9.2)
_FLOOR_DB = -30.0
# For a large aperture, most of whose sidelobes lie under the other.
_DEEP_FLOOR_DB = -60.0
_LEVEL = "level under the peak (dB)"
_U, _V = "u = sin θ cos φ", "v = sin θ sin φ"
# Samples on each axis of the pattern: ten to a lobe, within what a picture can show.
_SAMPLES = (301, 1201)
# Rings of a surface. Matplotlib sorts every facet, and takes seconds for the larger number.
_RINGS = (60, 130)
# Samples of a cut for each wavelength of aperture: ten to a lobe, all round the horizon.
_CUT_SAMPLES = 63
# A beam of fewer pixels gets a ring, since its outline would hide it.
_LEAST_OUTLINED = 16


def _samples(design: Design) -> int:
    return int(np.clip(20 * max(sides(design.problem)), *_SAMPLES)) | 1


def _over_the_disk(design: Design) -> tuple[Grid, Reals]:
    """A grid, and |y| on it; or the highest |y| around each sample, if the lobes are narrow."""
    problem = design.problem
    if has_narrow_lobes(problem):
        return Grid(PIXELS), highest_field(design)
    grid = Grid(_samples(design))
    field = get_backend(design.backend).grid_field(
        design.positions, design.currents, grid, problem.phase_sign
    )
    return grid, np.abs(field) * grid.factor(problem)


def _floor_db(problem: Problem) -> float:
    return _DEEP_FLOOR_DB if has_narrow_lobes(problem) else _FLOOR_DB


def _decibels(field: Reals | Complexes, peak: float, floor_db: float) -> Reals:
    level = np.abs(field)
    return 20 * np.log10(np.maximum(level / max(peak, level.max()), 10 ** (floor_db / 20)))


def headline(metrics: Metrics) -> str:
    """SNR and PSLL, for a title."""
    return f"SNR {metrics.snr_db:.2f} dB, PSLL {metrics.psll_db:.2f} dB".replace("-", "−")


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


def draw_disk(axes: "Axes", problem: Problem, grid: Grid, level: Reals) -> None:
    """|y| in dB over the disk, with the outlines of the beams."""
    is_narrow = has_narrow_lobes(problem)
    if is_narrow and len(grid.axis) > PIXELS:
        level = highest(grid, level)
        grid = Grid(PIXELS)
    floor = _floor_db(problem)
    mask = grid.visible | (level > 0)  # a pixel can reach into the disk from outside
    smoothing = "nearest" if is_narrow else None
    _draw_map(
        axes, _decibels(level, 0, floor), mask, _LEVEL, vmin=floor, vmax=0, interpolation=smoothing
    )
    wanted = np.zeros(level.shape)
    for beam in problem.beams:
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


def _around(null: Null) -> Reals:
    """u and v along the edge of a null."""
    ends = np.clip(null.theta + null.half_width_theta * np.array([[-1], [1]]), 0, 90)
    turn = min(null.half_width_phi, 180) * np.linspace([-1, 1], [1, -1], 90).T
    edge = (np.sin(np.radians(ends)) * np.exp(1j * np.radians(null.phi + turn))).ravel()
    return np.array([edge.real, edge.imag])[:, np.r_[: len(edge), 0]]


def pattern(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern`."""
    axes = axes_for(ax)
    for k, null in enumerate(nulls_of(design)):
        axes.plot(*_around(null), "C6.-", linewidth=0.9, markevery=[0], label="" if k else "null")
    draw_disk(axes, design.problem, *_over_the_disk(design))
    unmet = ", limits NOT met" if missed(design.limits) else ""
    axes.set_title(headline(design.metrics) + unmet)
    return axes


def surface(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern_3d`."""
    axes: Any = axes_for(ax, "3d")
    rings = int(np.clip(8 * max(sides(design.problem)), *_RINGS))
    sine = np.linspace(0, 1, rings + 1)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * rings + 1)
    _, over_the_disk = _over_the_disk(design)
    is_narrow = has_narrow_lobes(design.problem)
    if is_narrow:
        field = on_rings(over_the_disk, sine[:, 0], phi)
    else:
        field = np.abs(design.pattern(np.degrees(np.arcsin(sine)), np.degrees(phi)))
    floor = _floor_db(design.problem)
    drawn = axes.plot_surface(
        sine * np.cos(phi), sine * np.sin(phi), _decibels(field, over_the_disk.max(), floor),
        rstride=1, cstride=1, cmap="viridis", vmin=floor, vmax=0, antialiased=False,
        rasterized=is_narrow or is_crowded(design),
    )  # fmt: skip
    axes.figure.colorbar(drawn, ax=axes, shrink=0.7, pad=0.02, label=_LEVEL)
    axes.set(
        title=headline(design.metrics),
        xlabel=_U,
        ylabel=_V,
        zlabel="level (dB)",
        zlim=(floor, 0),
    )
    axes.set(xticks=(-1, 0, 1), yticks=(-1, 0, 1), zticks=np.linspace(floor, 0, 4))
    axes.view_init(elev=35, azim=-125)
    axes.set_box_aspect(None, zoom=0.88)  # leaves room for the label of z
    return axes


def cut(
    design: Design, ax: "Axes | None", theta: float | None, phi: float | None, label: str | None
) -> "Axes":
    """See `Design.plot_cut`."""
    beams = design.problem.beams
    count = max(6 * _samples(design), int(_CUT_SAMPLES * max(sides(design.problem))))
    if phi is None:
        theta = beams[0].theta if theta is None else checks.real("theta", theta, 0, 90)
        along = 45 * round(beams[0].phi % 360 / 45) + np.linspace(-180, 180, count)
        polar = np.full(count, theta)
        azimuth = along
        step = 45
        title = f"cut at θ = {theta:g}°"
        xlabel = "φ (degrees)"
    elif theta is None:
        phi = checks.real("phi", phi, -1e6, 1e6)
        along = np.linspace(-90, 90, count)
        polar = np.abs(along)
        azimuth = phi + 180.0 * (along < 0)
        step = 30
        title = f"cut at φ = {phi:g}°"
        xlabel = "θ (degrees; negative toward φ + 180°)"
    else:
        raise ValueError(f"give theta or phi, not both: a cut holds one, got {theta} and {phi}")
    axes = axes_for(ax)
    wanted = np.max([beam_amplitude(beam, polar, azimuth) for beam in beams], axis=0)
    floor = _floor_db(design.problem)
    target = _decibels(wanted, max(beam.amplitude for beam in beams), floor)
    if not any(np.array_equal(line.get_ydata(), target) for line in axes.lines):
        axes.plot(along, target, "k--", linewidth=1, label="target", zorder=3)
    level = _decibels(design.pattern(polar, azimuth), _over_the_disk(design)[1].max(), floor)
    name = label or method_name_in(design.problem, design.method)
    axes.plot(along, level, label=name, linewidth=0.5 if has_narrow_lobes(design.problem) else None)
    axes.set(title=title, xlabel=xlabel, ylabel=_LEVEL, ylim=(floor + 0.1, 1))
    axes.set(xlim=(along[0], along[-1]), xticks=np.arange(along[0], along[-1] + 1, step))
    axes.grid(True, alpha=0.3)
    axes.legend()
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
        values = 20 * np.log10(design.history)
        kept = len(values) - 1
        title = f"{kept} iterations"
        ylabel = "PSLL on the search's samples (dB)"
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
    return _INCHES_OF_FOUR if _has_four_panels(design) else _INCHES


def overview(design: Design, figure: "Figure | None") -> "Figure":
    """See `Design.plot`."""
    if figure is None:
        figure = new_figure(_inches(design))
    elif not hasattr(figure, "subplots"):
        raise ValueError(
            f"figure must be a Matplotlib figure, for two panels, got {checks.show(figure)}; "
            "plot_layout and plot_pattern each take one axes"
        )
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
