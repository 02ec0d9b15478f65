"""The picture of a pattern by the model and by NEC-2."""

from pathlib import Path

from .._common.types import Reals
from .._model.metrics import Metrics
from .._model.problem import Problem
from .._model.target import Grid
from .canvas import picture
from .design import draw_change, draw_disk
from .scale import fixed_floor, floor_for, headline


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
    with picture(path, (15, 4.4)) as figure:
        *panels, last = figure.subplots(1, 3)
        for axes, name, field, own in zip(panels, ("model", "NEC-2"), fields, metrics, strict=True):
            draw_disk(axes, problem, grid, field, floor)
            axes.set_title(f"{name}: {headline(own)}")
        model, solved = fields
        change = 100 * (solved - model) / model.max()
        label = "NEC-2 less the model (% of the peak field)"
        draw_change(last, problem, grid, change, label)
        last.set_title(f"difference: {100 * field_error:.1f} % RMS")
