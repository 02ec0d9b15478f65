"""Pictures of a design: its overview, its pattern as a map, a surface or a cut, its history."""

import cmath
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._geometry.region import outline_of
from .._methods.minimax.limits.ceilings import ceilings_of
from .._model.design import Design, has_misfit
from .._model.grid import beam_amplitude
from .._model.metrics import decibels
from .._model.problem import Problem, sides
from .._model.sampling import sampling_of
from .._model.shaped_beam import ShapedBeam, shaped_amplitude
from .._model.zones import is_band
from .._radiation.elements import has_null_overhead
from .canvas import axes_for, new_figure, picture
from .disk import U_LABEL, V_LABEL, DiskView, middle_of
from .labels import LABELS, method_name_in
from .layout import is_crowded
from .layout import layout as layout
from .line import LineView
from .view import (
    CEILING_COLOUR,
    LEVEL,
    LOWEST_FLOOR_DB,
    PIXELS,
    View,
    has_narrow_lobes,
    headline,
    in_decibels,
    nearest_pixels,
    samples_across,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._io.nec import Patterns

# Rings of a surface. Matplotlib sorts every facet, and takes seconds for the larger number.
_RINGS = (60, 130)

# Samples of a cut for each wavelength of aperture: ten to a lobe, all round the horizon.
_CUT_SAMPLES = 63


def view_of(design: Design) -> View:
    """How its pattern is shown."""
    axis = sampling_of(design.problem).line_axis
    return DiskView(design) if axis is None else LineView(design, axis)


def overview(design: Design, figure: "Figure | None") -> "Figure":
    """See `Design.plot`."""
    view = view_of(design)
    if figure is None:
        figure = new_figure(view.inches)
    elif not hasattr(figure, "subplots"):
        raise ValueError(
            f"figure must be a Matplotlib figure, for two panels, got {checks.show(figure)}; "
            "plot_layout and plot_pattern each take one axes"
        )
    view.draw_overview(figure)
    return figure


def save_overview(design: Design, path: Path) -> None:
    """Write the layout and the pattern as a PNG."""
    view = view_of(design)
    with picture(path, view.inches, 130) as figure:
        view.draw_overview(figure)


def save_comparison(design: Design, patterns: "Patterns", path: Path) -> None:
    """Write a PNG of the model's |y|, NEC-2's, and their difference."""
    view = view_of(design)
    model, solved = patterns.metrics
    floor = view.fixed_floor(model) or view.floor_under(model)
    titles = f"model: {headline(model)}", f"NEC-2: {headline(solved)}"
    fields = dict(zip(titles, patterns.fields, strict=True))
    with picture(path, (15, 4.4)) as figure:
        difference = view.draw_comparison(figure, patterns.grid, fields, floor)
        difference.set_title(f"difference: {100 * patterns.field_error:.1f} % RMS")


def pattern(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern`."""
    axes = axes_for(ax)
    view_of(design).draw_pattern(axes)
    return axes


def _on_rings(pixels: Reals, sine: Reals, phi: Reals) -> Reals:
    """The pixels at even steps of sin θ from 0 to 1, and of φ round the circle: [ring, φ].

    A point takes the pixel that it is in, and any higher one to which it is the nearest point.
    """
    u, v = np.outer(sine, np.cos(phi)), np.outer(sine, np.sin(phi))
    rows, columns = nearest_pixels(np.array([u, v]))
    levels = pixels[rows, columns]
    axis = np.linspace(-1, 1, PIXELS)
    centres = axis[:, None] + 1j * axis
    ring = np.rint(np.minimum(np.abs(centres), 1) / sine[1]).astype(int)
    turn = np.rint(np.angle(centres) / phi[1]).astype(int) % (len(phi) - 1)
    np.maximum.at(levels, (ring, turn), pixels)
    levels[:, -1] = levels[:, 0]
    return levels


def surface(design: Design, ax: "Axes | None") -> "Axes":
    """See `Design.plot_pattern_3d`."""
    axes: Any = axes_for(ax, "3d")
    rings = int(np.clip(8 * max(sides(design.problem)), *_RINGS))
    sine = np.linspace(0, 1, rings + 1)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * rings + 1)
    view = view_of(design)
    _, on_the_grid = view.over_the_disk()
    is_narrow = has_narrow_lobes(design.problem)
    if is_narrow:
        field = _on_rings(on_the_grid, sine[:, 0], phi)
    else:
        field = np.abs(design.pattern(np.degrees(np.arcsin(sine)), np.degrees(phi)))
    floor = view.floor
    drawn = axes.plot_surface(
        sine * np.cos(phi), sine * np.sin(phi), in_decibels(field, on_the_grid.max(), floor),
        rstride=1, cstride=1, cmap="viridis", vmin=floor, vmax=0, antialiased=False,
        rasterized=is_narrow or is_crowded(design),
    )  # fmt: skip
    axes.figure.colorbar(drawn, ax=axes, shrink=0.7, pad=0.02, label=LEVEL)
    axes.set(
        title=headline(design.converged_metrics),
        xlabel=U_LABEL,
        ylabel=V_LABEL,
        zlabel="level (dB)",
        zlim=(floor, 0),
    )
    step = 10 if floor >= -50 else 20
    axes.set(xticks=(-1, 0, 1), yticks=(-1, 0, 1), zticks=np.arange(0, floor - 1, -step)[::-1])
    axes.view_init(elev=35, azim=-125)
    axes.set_box_aspect(None, zoom=0.88)  # leaves room for the label of z
    return axes


def _toward_first_beam(problem: Problem) -> tuple[float, float, bool]:
    """θ and φ of two cuts through it, and whether the one that holds θ shows its shape."""
    beam = problem.beams[0]
    if not isinstance(beam, ShapedBeam):
        return beam.theta, beam.phi, True
    line_axis = sampling_of(problem).line_axis
    outline = outline_of(beam.region)
    middle = middle_of(outline)
    for axis in (0, 1):
        if is_band(outline, axis) and line_axis != 1 - axis:
            cosine = float(np.clip(middle.imag if axis else middle.real, -1, 1))
            if has_null_overhead(problem.element):  # and so in the plane through the zenith
                return 90.0, 90 * axis + math.degrees(math.acos(cosine)), True
            return 0.0, 90.0 * axis, False
    if abs(middle) < 1e-9:
        return 0.0, 90.0 * (line_axis or 0), False
    phi = math.degrees(cmath.phase(middle))
    whole = np.array([cmath.rect(abs(middle), math.radians(round(phi)))])
    phi = round(phi, 0 if outline.is_within(whole)[0] else 3)
    is_on_the_horizon = abs(middle) > 1 - 1e-9
    return 90.0, phi % 360, is_on_the_horizon


def _cosines(polar: Reals, azimuth: Reals) -> Complexes:
    return np.sin(np.radians(polar)) * np.exp(1j * np.radians(azimuth))


def _draw_once(axes: "Axes", along: Reals, levels: Reals, label: str, **style: Any) -> bool:
    """Unless another design has drawn it. Returns whether it is new."""
    for line in axes.lines:
        if np.array_equal(line.get_ydata(), levels, equal_nan=True):
            return False
    axes.plot(along, levels, linewidth=1, label=label, zorder=3, **style)
    return True


def _draw_target(
    axes: "Axes", problem: Problem, along: Reals, angles: tuple[Reals, Reals], floor: float
) -> None:
    """A shaped beam has a level only in its region, and its guard is shaded."""
    points = _cosines(*angles)
    wanted = np.zeros(len(along))
    is_guard = np.zeros(len(along), bool)
    reach = np.abs(np.diff(points)).max() / 2
    for beam in problem.beams:
        if isinstance(beam, ShapedBeam):
            outline = outline_of(beam.region)
            is_inside = outline.is_within(points, reach)
            own = shaped_amplitude(beam, outline.nearest(points[is_inside]))
            wanted[is_inside] = np.maximum(wanted[is_inside], own)
            is_guard |= outline.is_within(points, beam.guard)
        else:
            np.maximum(wanted, beam_amplitude(beam, *angles), out=wanted)
    is_guard &= wanted == 0
    target = in_decibels(wanted, max(beam.amplitude for beam in problem.beams), floor)
    target[is_guard] = np.nan
    if _draw_once(axes, along, target, "target", color="k", linestyle="--") and is_guard.any():
        ends = np.flatnonzero(np.diff(is_guard, prepend=False, append=False)).reshape(-1, 2)
        for k, (first, last) in enumerate(ends):
            label = "" if k else "guard"
            axes.axvspan(along[first], along[last - 1], color="0.9", zorder=0, label=label)


def _draw_ceilings(axes: "Axes", design: Design, along: Reals, points: Complexes) -> None:
    levels = np.full(len(along), np.nan)
    for ceiling in ceilings_of(design.options):
        is_inside = outline_of(ceiling.region).is_within(points)
        levels[is_inside] = np.fmin(levels[is_inside], ceiling.level_db)
    if not np.isnan(levels).all():
        _draw_once(axes, along, levels, "ceiling", color=CEILING_COLOUR)


def cut(
    design: Design, ax: "Axes | None", theta: float | None, phi: float | None, label: str | None
) -> "Axes":
    """See `Design.plot_cut`."""
    view = view_of(design)
    problem = design.problem
    count = max(6 * samples_across(problem), int(_CUT_SAMPLES * max(sides(problem))))
    beam_theta, beam_phi, holds_theta = _toward_first_beam(problem)
    if theta is None and phi is None:
        theta, phi = (beam_theta, None) if holds_theta else (None, beam_phi)
    if phi is None:
        theta = checks.polar_angle("theta", theta)
        along = 45 * round(beam_phi % 360 / 45) + np.linspace(-180, 180, count)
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
    floor = view.floor
    is_shared = any(line.get_label() == "target" for line in axes.lines)
    bottom = min(floor + 0.1, axes.get_ylim()[0]) if is_shared else floor + 0.1
    # Designs that share the axes can differ in their floors, and must not end at one in mid-air.
    lowest = floor if floor == view.fixed_floor(design.metrics) else LOWEST_FLOOR_DB
    _draw_target(axes, problem, along, (polar, azimuth), lowest)
    _draw_ceilings(axes, design, along, _cosines(polar, azimuth))
    level = in_decibels(design.pattern(polar, azimuth), view.peak(), lowest)
    name = label or method_name_in(problem, design.method)
    axes.plot(along, level, label=name, linewidth=0.5 if has_narrow_lobes(problem) else None)
    axes.set(title=title, xlabel=xlabel, ylabel=LEVEL, ylim=(bottom, 1))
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
