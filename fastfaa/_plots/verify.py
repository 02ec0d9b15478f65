"""The picture of a pattern by the model and by NEC-2."""

from pathlib import Path
from typing import TYPE_CHECKING

from .._checks.types import Reals
from .._model.grid import Grid
from .._model.metrics import Metrics
from .._model.problem import Problem, line_axis, sides
from .canvas import legend_below, picture
from .design import draw_change, draw_disk
from .line_pattern import from_broadside, label_angles
from .scale import LEVEL, fixed_floor, floor_for, headline, in_decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANGE = "NEC-2 less the model (% of the peak field)"
# With fewer samples in 1/L than this, a curve through them would show lobes that are not there.
_LEAST_FINENESS = 4


def draw_cones(
    figure: "Figure", problem: Problem, grid: Grid, fields: tuple[Reals, Reals], floor: float
) -> None:
    """For a line, both patterns on one axes and their difference on another, by angle."""
    axis = line_axis(problem) or 0
    model, solved = (field.max(axis=1 - axis) for field in fields)
    angles = from_broadside(grid.axis)
    is_resolved = len(angles) > 2 * _LEAST_FINENESS * max(sides(problem))
    style = "-" if is_resolved else "o"
    peak = max(model.max(), solved.max())
    levels, change = figure.subplots(1, 2)
    levels.plot(angles, in_decibels(model, peak, floor), style, markersize=2.5, label="model")
    levels.plot(angles, in_decibels(solved, peak, floor), "x", markersize=3.5, label="NEC-2")
    levels.set(ylabel=LEVEL, ylim=(floor + 0.1, 3))
    legend_below(levels)
    change.plot(angles, 100 * (solved - model) / model.max(), style, markersize=2.5)
    change.set_ylabel(_CHANGE)
    for axes in (levels, change):
        label_angles(axes, axis)
        axes.grid(True, alpha=0.3)


def save_comparison(
    problem: Problem,
    grid: Grid,
    fields: tuple[Reals, Reals],
    metrics: tuple[Metrics, Metrics],
    field_error: float,
    path: Path,
) -> None:
    """Write a PNG of the model's |y|, NEC-2's, and their difference."""
    floor = fixed_floor(problem, metrics[0]) or floor_for(problem, metrics[0])
    names = ("model", "NEC-2")
    titles = [f"{name}: {headline(own)}" for name, own in zip(names, metrics, strict=True)]
    with picture(path, (15, 4.4)) as figure:
        if line_axis(problem) is not None:
            draw_cones(figure, problem, grid, fields, floor)
            first, last = figure.axes
            first.set_title("; ".join(titles), fontsize="medium")
        else:
            *panels, last = figure.subplots(1, 3)
            for axes, title, field in zip(panels, titles, fields, strict=True):
                draw_disk(axes, problem, grid, field, floor)
                axes.set_title(title)
            model, solved = fields
            draw_change(last, problem, grid, 100 * (solved - model) / model.max(), _CHANGE)
        last.set_title(f"difference: {100 * field_error:.1f} % RMS")
