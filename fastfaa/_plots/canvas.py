"""What all pictures share: a figure, its axes, and the file."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from .._checks.checks import show
from .._io.files import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MISSING = "pictures need Matplotlib, the 'plot' extra of fastfaa: pip install matplotlib"
# Among the points x + jy of a curve, it lifts the pen.
BREAK = complex("nan+nanj")


def available() -> bool:
    """Whether Matplotlib is installed."""
    return importlib.util.find_spec("matplotlib") is not None


def can_draw(say: Callable[[str], None]) -> bool:
    """Whether a picture can be drawn. If not, ``say`` why."""
    if not available():
        say(f"no picture: {MISSING}")
    return available()


def new_figure(inches: tuple[float, float]) -> "Figure":
    """A pyplot figure, which a notebook shows and ``plt.show()`` opens."""
    if not available():
        raise ImportError(MISSING)
    import matplotlib.pyplot as plt

    return plt.figure(figsize=inches, layout="constrained")


def axes_for(ax: "Axes | None", projection: str = "rectilinear") -> "Axes":
    """The caller's axes, or new ones."""
    if ax is None:
        return new_figure((6.4, 5.0)).add_subplot(projection=projection)
    if getattr(ax, "name", None) != projection:
        kind = "made with projection='3d'" if projection == "3d" else "with no projection"
        raise ValueError(f"ax must be one Matplotlib axes {kind}, got {show(ax)}")
    return ax


def legend_below(axes: "Axes") -> None:
    """One row under the label of x, in which each label appears once."""
    from matplotlib.transforms import ScaledTranslation

    handles, labels = axes.get_legend_handles_labels()
    entries = {label: handles[labels.index(label)] for label in labels}
    under_the_label = axes.transAxes + ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    axes.legend(
        entries.values(),
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=under_the_label,
        ncols=max(len(entries), 1),
        frameon=False,
        fontsize="small",
        handlelength=1.4,
        handletextpad=0.4,
        columnspacing=1.0,
    )


@contextlib.contextmanager
def picture(path: Path, inches: tuple[float, float], dpi: int = 100) -> Iterator["Figure"]:
    """A figure that is written as a PNG at the end, with no display and no pyplot state."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    yield figure
    with atomic_write(path) as stream:
        figure.savefig(stream, format="png", dpi=dpi)
