"""The picture of a cut through a pattern."""

import cmath
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._geometry.region import outline_of
from .._methods.minimax.limits.ceilings import ceilings_of
from .._model.design import Design
from .._model.grid import beam_amplitude
from .._model.problem import Problem, line_axis, sides
from .._model.region_samples import is_band
from .._model.shaped_beam import ShapedBeam, shaped_amplitude
from .canvas import axes_for
from .cones import Cones
from .labels import method_name_in
from .outlines import CEILING_COLOUR, middle_of
from .pixels import has_narrow_lobes, over_the_disk, samples_across
from .scale import LEVEL, LOWEST_FLOOR_DB, fixed_floor, floor_of, in_decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Samples of a cut for each wavelength of aperture: ten to a lobe, all round the horizon.
_CUT_SAMPLES = 63


def _toward_first_beam(problem: Problem) -> tuple[float, float, bool]:
    """θ and φ of two cuts through it, and whether the one that holds θ shows its shape."""
    beam = problem.beams[0]
    if not isinstance(beam, ShapedBeam):
        return beam.theta, beam.phi, True
    outline = outline_of(beam.region)
    middle = middle_of(outline)
    for axis in (0, 1):
        if is_band(outline, axis) and line_axis(problem) != 1 - axis:
            cosine = float(np.clip(middle.imag if axis else middle.real, -1, 1))
            if problem.element == "dipole":  # which has its null in the plane through the zenith
                return 90.0, 90 * axis + math.degrees(math.acos(cosine)), True
            return 0.0, 90.0 * axis, False
    if abs(middle) < 1e-9:
        return 0.0, 90.0 * (line_axis(problem) or 0), False
    phi = math.degrees(cmath.phase(middle))
    whole = np.array([cmath.rect(abs(middle), math.radians(round(phi)))])
    phi = round(phi, 0 if outline.is_within(whole)[0] else 3)
    is_on_the_horizon = abs(middle) > 1 - 1e-9
    return 90.0, phi % 360, is_on_the_horizon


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


def _cosines(polar: Reals, azimuth: Reals) -> Complexes:
    return np.sin(np.radians(polar)) * np.exp(1j * np.radians(azimuth))


def _draw_ceilings(axes: "Axes", design: Design, along: Reals, points: Complexes) -> None:
    levels = np.full(len(along), np.nan)
    for ceiling in ceilings_of(design):
        is_inside = outline_of(ceiling.region).is_within(points)
        levels[is_inside] = np.fmin(levels[is_inside], ceiling.level_db)
    if not np.isnan(levels).all():
        _draw_once(axes, along, levels, "ceiling", color=CEILING_COLOUR)


def _peak(design: Design) -> float:
    axis = line_axis(design.problem)
    return over_the_disk(design)[1].max() if axis is None else Cones(design, axis).peak


def cut(
    design: Design, ax: "Axes | None", theta: float | None, phi: float | None, label: str | None
) -> "Axes":
    """See `Design.plot_cut`."""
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
    floor = floor_of(design)
    is_shared = any(line.get_label() == "target" for line in axes.lines)
    bottom = min(floor + 0.1, axes.get_ylim()[0]) if is_shared else floor + 0.1
    # Designs that share the axes can differ in their floors, and must not end at one in mid-air.
    lowest = floor if floor == fixed_floor(problem, design.metrics) else LOWEST_FLOOR_DB
    _draw_target(axes, problem, along, (polar, azimuth), lowest)
    _draw_ceilings(axes, design, along, _cosines(polar, azimuth))
    level = in_decibels(design.pattern(polar, azimuth), _peak(design), lowest)
    name = label or method_name_in(problem, design.method)
    axes.plot(along, level, label=name, linewidth=0.5 if has_narrow_lobes(problem) else None)
    axes.set(title=title, xlabel=xlabel, ylabel=LEVEL, ylim=(bottom, 1))
    axes.set(xlim=(along[0], along[-1]), xticks=np.arange(along[0], along[-1] + 1, step))
    axes.grid(True, alpha=0.3)
    axes.legend()
    return axes
