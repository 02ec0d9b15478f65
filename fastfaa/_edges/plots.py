"""Pictures of a design. Matplotlib is imported only when one is drawn."""

import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._checks import show
from .._synthesis.backend import get_backend
from .._synthesis.problem import sides
from .._synthesis.result import Design
from .._synthesis.target import MAINLOBE, Grid
from .files import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MISSING = "pictures need Matplotlib, the 'plot' extra of fastfaa: pip install matplotlib"
_INCHES = (11.0, 5.2)
_FLOOR_DB = -30.0
# Samples on each axis of the pattern: ten to a lobe, within what a picture can show.
_SAMPLES = (301, 1201)


def available() -> bool:
    """Whether Matplotlib is installed."""
    return importlib.util.find_spec("matplotlib") is not None


def renew(
    path: Path, save: Callable[[Path], None] | None, say: Callable[[str], None]
) -> list[Path]:
    """Drop the picture of a result that has been replaced, ``save`` a new one, and list it."""
    path.unlink(missing_ok=True)
    if save is None:
        return []
    if not available():
        say(f"no picture: {MISSING}")
        return []
    save(path)
    return [path]


def _draw_layout(design: Design, axes: "Axes") -> None:
    width, height = sides(design.problem)
    count, longer = len(design.positions), max(width, height, 1.0)
    area = float(np.clip(max(600 / longer**2, 400 / count), 1, 36))  # of a marker, in points²
    axes.plot([0, width, width, 0, 0], [0, 0, height, height, 0], color="0.6", linewidth=0.8)
    moves = design.positions - design.start
    travel = np.hypot(moves[:, 0], moves[:, 1])
    title = f"{count} antenna{'s' * (count > 1)}"
    if travel.any():
        x, y = design.start.T
        axes.scatter(x, y, area, "none", marker="^", edgecolors="C1", linewidths=0.7, label="start")
        axes.quiver(
            x, y, *moves.T, angles="xy", scale_units="xy", scale=1, color="0.2", zorder=3,
            width=0.0006 * area**0.5, minlength=0,
        )  # fmt: skip
        title += f", moved {travel.mean():.2f} λ on average"
    x, y = design.positions.T
    axes.scatter(x, y, area, "C0", linewidths=0, label="final")
    if travel.any():
        axes.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0.1)
    axes.margins(0.09)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title=title, xlabel="x (λ)", ylabel="y (λ)")


def _draw_pattern(design: Design, axes: "Axes") -> None:
    problem, metrics = design.problem, design.metrics
    grid = Grid(int(np.clip(20 * max(sides(problem)), *_SAMPLES)) | 1)
    field = get_backend(design.backend).grid_field(
        design.positions, design.currents, grid, problem.phase_sign
    )
    level = np.abs(field) * grid.factor(1.0)
    decibels = 20 * np.log10(np.maximum(level / level.max(), 10 ** (_FLOOR_DB / 20)))
    edge = 1 + 1 / (len(grid.axis) - 1)
    image = axes.imshow(
        np.where(grid.visible, decibels, np.nan).T,
        origin="lower",
        extent=(-edge, edge, -edge, edge),
        vmin=_FLOOR_DB,
        vmax=0,
    )
    wanted = np.zeros(level.shape)
    for beam in problem.beams:
        np.maximum(wanted, grid.amplitude(beam) / beam.amplitude, out=wanted)
    if wanted.max() > MAINLOBE:
        axes.contour(grid.axis, grid.axis, wanted.T, [MAINLOBE], colors="red", linewidths=0.9)
        axes.plot([], [], color="red", linewidth=0.9, label="target")
        axes.legend(loc="upper right", frameon=False, handlelength=1, borderaxespad=0.1)
    axes.figure.colorbar(image, ax=axes, shrink=0.85, label="level under the peak (dB)")
    axes.set(
        title=f"SNR {metrics.snr_db:.2f} dB, PSLL {metrics.psll_db:.2f} dB".replace("-", "−"),
        xlabel="u = sin θ cos φ",
        ylabel="v = sin θ sin φ",
    )


def draw_design(design: Design, figure: "Figure | None") -> "Figure":
    """See `Design.plot`."""
    if not available():
        raise ImportError(MISSING)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=_INCHES, layout="constrained")
    elif not hasattr(figure, "subplots"):
        raise ValueError(f"figure must be a Matplotlib figure, for two panels, got {show(figure)}")
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.1), gridspec_kw={"wspace": 0.08})
    _draw_layout(design, left)
    _draw_pattern(design, right)
    return figure


def save_picture(design: Design, path: Path) -> None:
    """Write the picture as a PNG, with no display and no pyplot state."""
    from matplotlib.figure import Figure

    figure = draw_design(design, Figure(figsize=_INCHES, layout="constrained"))
    with atomic_write(path) as stream:
        figure.savefig(stream, format="png", dpi=130)
