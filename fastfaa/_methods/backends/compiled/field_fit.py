"""A layout's field on the design grid, against the goal. Both routes to the currents use it."""

from typing import Any

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._fourier.grid import GridWaves
from ...._model.grid import Grid
from ...._model.problem import Problem, middle, sides
from ....kernels.buffers import aligned

# Wavelengths by which a layout may outgrow the aperture on each side and still use the tables. An
# optimiser that calls `Objective` without bounds does step outside. A wider one costs far more.
_MARGIN = 0.5


def table_extent(problem: Problem) -> Reals:
    """The sides of the box that the tables cover."""
    return np.add(sides(problem), 2 * _MARGIN)


class FieldFit:
    """e = A·i − goal, with A = gain·exp(±j2π(xu + yv)). One thread at a time may use it."""

    def __init__(
        self, problem: Problem, grid: Grid, gain: Reals, goal: Complexes, extent: Reals
    ) -> None:
        self._goal = goal
        self._axis = axis = problem.phase_sign * grid.axis
        self._middle = np.array(middle(problem))
        self._waves = GridWaves(axis, axis, self._middle, extent, problem.n_antennas)
        self._gain = aligned(self._waves.shape, np.float64)
        self._gain[: len(axis), : len(axis)] = gain
        self._usual_goal = self._wanted, self._mesh = self._goal_from(self._middle)

    def _goal_from(self, centre: Reals) -> tuple[Complexes, Complexes]:
        """The goal with its phase taken from ``centre``, on the grid and on the mesh."""
        across, along = np.exp(-2j * np.pi * centre[:, None] * self._axis)
        wanted = aligned(self._waves.shape)
        wanted[: len(across), : len(along)] = across[:, None] * self._goal * along
        return wanted, self._waves.to_mesh(self._gain * wanted.conj()).copy()

    def arrays(self) -> tuple[Any, Any] | None:
        """Those of the waves and of the usual goal, for `OneCall`; None for a large grid."""
        waves = self._waves.arrays()
        return waves and (waves, (self._gain, *self._usual_goal))

    def place(self, points: Reals) -> bool:
        """Take a layout, as (2, N). False if it is wider than the extent."""
        self._wanted, self._mesh = self._usual_goal
        if not self._waves.locate(points):  # it may only be displaced, as when centred on 0
            centre = (points.min(axis=1) + points.max(axis=1)) / 2
            if not self._waves.locate(points - (centre - self._middle)[:, None]):
                return False
            self._wanted, self._mesh = self._goal_from(centre)
        return True

    def correlate(self, out: Complexes) -> None:
        """out ← Aᴴ·goal."""
        np.conjugate(self._waves.gather(self._mesh)[0], out=out)

    def misfit(self, currents: Complexes) -> tuple[float, Complexes]:
        """‖e‖², and Σ ē·A at each antenna with its derivatives in x and y, (3, N)."""
        return self._waves.misfit(currents, self._gain, self._wanted)
