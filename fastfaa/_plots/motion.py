"""The picture of a move."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._geometry.apertures import as_complex, outline_around
from .._geometry.straight import line_of
from .._motion.motion import Motion
from .canvas import axes_for, legend_below, picture
from .layout import draw_aperture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Points that are drawn in each piece of a path.
_IN_A_PIECE = 4
# The markers' area, in points², is this over the antennas, within these bounds.
_INK = 2000
_AREAS = (0.3, 22)


def paths(motion: Motion, ax: "Axes | None") -> "Axes":
    """See `Motion.plot`. On a line, the place along it is drawn against the time."""
    axes = axes_for(ax)
    pieces = len(motion.times) - 1
    shares = np.linspace(0, pieces, _IN_A_PIECE * pieces + 1)
    times = np.interp(shares, np.arange(pieces + 1), motion.times)
    points = as_complex(motion.positions(times).reshape(-1, 2)).reshape(len(times), -1)
    outline = outline_around(motion._aperture)
    if line := line_of(outline):
        points = line.places(points) + 1j * times[:, None]
        axes.set(xlabel="place along the line (λ)", ylabel="time (s)")
    else:
        draw_aperture(axes, outline, is_filled=True)
        axes.set(xlabel="x (λ)", ylabel="y (λ)", aspect="equal")
    area = np.clip(_INK / points.shape[1], *_AREAS)
    joined = np.append(points, np.full((1, points.shape[1]), np.nan), axis=0).T.ravel()
    axes.plot(joined.real, joined.imag, "0.3", linewidth=0.2 * area**0.5, label="path", zorder=1)
    first, last = points[[0, -1]]
    axes.scatter(first.real, first.imag, area, "none", edgecolors="C1", lw=0.7, label="start")
    axes.scatter(last.real, last.imag, area, "C0", linewidths=0, label="end")
    axes.set_title(f"{motion.duration:.4g} s, against a lower bound of {motion.lower_bound:.4g} s")
    legend_below(axes)
    return axes


def save_paths(motion: Motion, path: Path) -> None:
    """Write it as a PNG."""
    with picture(path, (7, 7), 130) as figure:
        paths(motion, figure.add_subplot())
