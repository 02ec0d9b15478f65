"""A finished design."""

import os
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._types import Complexes, Reals
from .adam import Adam
from .backend import get_backend
from .metrics import Metrics
from .problem import Problem
from .target import element_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _plots() -> ModuleType:
    from .._edges import design_plots

    return design_plots


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """An array and its excitation, as `design` and `load` return them.

    Attributes:
        problem: The problem that it answers.
        method: "uniform", "omp" or "adam".
        options: The `Adam` settings, or None for the other methods.
        backend: "numba" or "numpy".
        positions: The best layout visited, (N, 2), in wavelengths.
        start: The layout from which the antennas moved.
        currents: Feed currents i, in amperes RMS.
        voltages: Open-circuit source voltages v_s = C·i, in volts RMS.
        multiplier: μ, which is 0 unless the voltage limit is active.
        objective: F at ``positions``: the least value in ``history``.
        history: F at the start and after each iteration.
        metrics: The figures of merit.
    """

    problem: Problem
    method: str
    options: Adam | None
    backend: str
    positions: Reals
    start: Reals
    currents: Complexes
    voltages: Complexes
    multiplier: float
    objective: float
    history: Reals
    metrics: Metrics

    def __repr__(self) -> str:
        return (
            f"<Design: {self.method}, {len(self.positions)} antennas, F = {self.objective:.6g}, "
            f"SNR {self.metrics.snr_db:.2f} dB, PSLL {self.metrics.psll_db:.2f} dB>"
        )

    def pattern(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The complex field y, with the element factor, at angles in degrees that broadcast."""
        shape, (polar, azimuth) = checks.broadcast(
            theta=np.radians(checks.reals("theta", theta)), phi=np.radians(checks.reals("phi", phi))
        )
        sine = np.sin(polar)
        u, v = sine * np.cos(azimuth), sine * np.sin(azimuth)
        field = get_backend(self.backend).far_field(
            self.positions, self.currents, u, v, phase_sign=self.problem.phase_sign
        )
        return (element_factor(np.abs(sine), self.problem.element_scale) * field).reshape(shape)[()]

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the layout with its movements, and the pattern in dB over the (u, v) disk.

        Draws on ``figure``, or on a new pyplot figure, and returns it. Needs Matplotlib.
        """
        return _plots().overview(self, figure)

    def plot_layout(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the antennas, with an arrow from where each one started.

        This and the other ``plot_`` methods draw on ``ax``, or on a new pyplot figure, and return
        the axes. They need Matplotlib, but no display.
        """
        return _plots().layout(self, ax)

    def plot_pattern(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the pattern over the (u, v) disk, down to 30 dB under its peak, with the target."""
        return _plots().pattern(self, ax)

    def plot_pattern_3d(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the same pattern as a surface. ``ax`` must have ``projection="3d"``."""
        return _plots().surface(self, ax)

    def plot_cut(
        self,
        ax: "Axes | None" = None,
        *,
        theta: float | None = None,
        phi: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw the pattern against the target, along φ at one ``theta`` or along θ at one ``phi``.

        The default is the first beam's θ. Several designs can share the axes.
        """
        return _plots().cut(self, ax, theta, phi, label)

    def plot_convergence(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draw F against the iteration, and mark the layout that was kept."""
        return _plots().convergence(self, ax, label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design, its problem and its settings to one ``.npz`` file, for `load`.

        A file already at ``path`` is replaced, and only once the new one is complete.
        """
        from .._edges.storage import save

        save(self, path)
