"""A planned move of all the antennas."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .._geometry.apertures import Aperture
from .._model.problem import Problem
from .._runtime.machine import require_memory
from .curves import pieces_of, point_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Motion:
    """What `plan_motion` returns. Lengths are in wavelengths, and times in seconds.

    Attributes:
        times: Of the waypoints, from 0. Between two, each antenna has one acceleration.
        lower_bound: A duration that no plan can beat: that of the longest straight move, under the
            assignment that makes it least.
        order: Antenna n goes to ``end[order[n]]``, and so takes that port's voltage.
    """

    times: Reals
    lower_bound: float
    order: Indices
    _points: Complexes  # as `curves` takes them
    _aperture: Aperture
    _problem: Problem | None  # of the designs, if it moves between two

    def __repr__(self) -> str:
        return (
            f"<Motion: {len(self.order)} antennas, {self.duration:.4g} s, against a lower bound of "
            f"{self.lower_bound:.4g} s>"
        )

    @property
    def duration(self) -> float:
        """Of the whole move."""
        return float(self.times[-1])

    def positions(self, t: ArrayLike) -> Reals:
        """(..., N, 2), at times of any shape. Before and after the move, the antennas stand."""
        times = checks.reals("t", t)
        count = len(self.order)
        what = f"a set of {times.size:,} layouts of {count:,} antennas"
        require_memory(100.0 * times.size * count, what, "ask for fewer times at once")
        place = np.interp(times, self.times, np.arange(len(self.times)))
        piece = np.minimum(np.floor(place), len(self.times) - 2).astype(int)
        curves = (each[piece] for each in pieces_of(self._points))
        points = point_at(np.asarray(place - piece)[..., None], *curves)
        return np.stack([points.real, points.imag], axis=-1)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the paths in the aperture, on ``ax`` or on a new pyplot figure. Return the axes."""
        from .._plots import motion as plots

        return plots.paths(self, ax)

    def to_csv(self, path: str | os.PathLike[str], frequency: float | str | None = None) -> None:
        """Write a row for each antenna at each of the `times`, with its position and its motion.

        They are in metres if a ``frequency`` is given, in hertz or as text such as "3.5GHz".
        """
        from .._io import waypoints

        waypoints.write(self, checks.path("path", path), frequency)
