"""What both routes to the currents ask of the design grid: a plane's, or a line's one axis."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .._fourier.grid import GridWaves, axis_waves
from .._fourier.line import LineWaves
from ..kernels.buffers import aligned
from .gram import GramTable, GridGram, LineGramTable, line_sums

# Nodes a wavelength for G's products, as for the usual mesh of the network.
_GRAM_RATE = 3.25
# A lattice this many times as long as it is wide is a long line.
_LINE_LIKE = 200


class Fit(Protocol):
    """The error e = A·i − goal of one layout. One thread at a time may use it."""

    def place(self, points: Reals) -> bool:
        """Take a layout, as (2, N). False if it is wider than the extent."""

    def correlate(self, out: Complexes) -> None:
        """out ← Aᴴ·goal."""

    def misfit(self, currents: Complexes) -> tuple[float, Complexes]:
        """‖e‖², and Σ ē·A at each antenna with its derivatives in x and y, (3, N)."""


# G = AᴴA as a matrix.
Table = GramTable | LineGramTable
# G as a product: from a layout to i → G·i, which is for one thread.
GramProducts = Callable[[Reals], Callable[[Complexes], Complexes]]


@dataclass(frozen=True)
class LeastSquares(ABC):
    """The sums of ‖A·i − goal‖² over the samples, with A = gain·exp(sign·j2π(xu + yv)).

    Attributes:
        cosines: The even samples from −1 to 1, on each axis that ``gain`` and ``goal`` have.
        extent: The sides of the box that the tables cover.
        count: Of the antennas.
    """

    cosines: Reals
    sign: int
    gain: Reals
    goal: Complexes
    extent: Reals
    count: int

    @abstractmethod
    def samples(self) -> tuple[Reals, Reals, Reals, Complexes]:
        """u and v with the phase sign, the gain and the goal, as rows for a direct sum."""

    @abstractmethod
    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """Σ values·exp(sign·j2π(xu + yv)) over the samples, at the points x × y."""

    @abstractmethod
    def field_fit(self, extent: Reals) -> Fit:
        """For layouts no wider than ``extent``."""

    @abstractmethod
    def gram_table(self) -> Table:
        """For layouts within its own extent."""

    @abstractmethod
    def gram_products(self, extent: Reals) -> GramProducts:
        """For layouts no wider than ``extent``."""


@dataclass(frozen=True)
class PlaneSums(LeastSquares):
    """Over the ``visible`` samples of a grid, indexed [u, v], for layouts around ``middle``."""

    visible: Mask
    middle: Reals

    def samples(self) -> tuple[Reals, Reals, Reals, Complexes]:
        """See `LeastSquares`."""
        u, v = (self.sign * self.cosines[indices] for indices in np.nonzero(self.visible))
        return u, v, self.gain[self.visible], self.goal[self.visible]

    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """See `LeastSquares`."""
        left, right = (axis_waves(self.sign * a, self.cosines) for a in (x, y))
        if len(x) > _LINE_LIKE * len(y):  # the short side first is far cheaper
            return left.T @ (values @ right)
        return left.T @ values @ right

    def field_fit(self, extent: Reals) -> "FieldFit":
        """See `LeastSquares`."""
        return FieldFit(self, extent)

    def gram_table(self) -> GramTable:
        """See `LeastSquares`."""
        signed = self.sign * self.cosines
        return GramTable(signed, signed, self.gain**2, self.extent)

    def gram_products(self, extent: Reals) -> GramProducts:
        """See `LeastSquares`."""
        return GridGram(self.sign * self.cosines, self.gain**2, extent, _GRAM_RATE).product


class FieldFit:
    """The `Fit` of a plane."""

    def __init__(self, sums: PlaneSums, extent: Reals) -> None:
        self._goal = sums.goal
        self._axis = axis = sums.sign * sums.cosines
        self._middle = sums.middle
        self._waves = GridWaves(axis, axis, self._middle, extent, sums.count)
        self._gain = aligned(self._waves.shape, np.float64)
        self._gain[: len(axis), : len(axis)] = sums.gain
        self._usual_goal = self._wanted, self._mesh = self._goal_from(self._middle)

    def _goal_from(self, centre: Reals) -> tuple[Complexes, Complexes]:
        """The goal with its phase taken from ``centre``, on the grid and on the mesh."""
        across, along = np.exp(-2j * np.pi * centre[:, None] * self._axis)
        wanted = aligned(self._waves.shape)
        wanted[: len(across), : len(along)] = across[:, None] * self._goal * along
        return wanted, self._waves.to_mesh(self._gain * wanted.conj()).copy()

    def arrays(self) -> tuple[Any, Any] | None:
        """Those of the waves and of the usual goal, for one kernel call; None for a large grid."""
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
        """See `Fit`."""
        np.conjugate(self._waves.gather(self._mesh)[0], out=out)

    def misfit(self, currents: Complexes) -> tuple[float, Complexes]:
        """See `Fit`."""
        return self._waves.misfit(currents, self._gain, self._wanted)


@dataclass(frozen=True)
class LineSums(LeastSquares):
    """By FFTs, over the cosine along one ``axis``. Only that coordinate of an antenna counts."""

    axis: int

    @property
    def _step(self) -> float:
        """Between two cosines, with the phase sign."""
        return self.sign * 2 / (len(self.gain) - 1)

    def waves(self, count: int) -> LineWaves:
        """Between that many antennas and the samples."""
        return LineWaves(self._step, len(self.gain) // 2, count)

    def samples(self) -> tuple[Reals, Reals, Reals, Complexes]:
        """See `LeastSquares`."""
        u, v = cosines = np.zeros((2, len(self.gain)))
        cosines[self.axis] = self.sign * self.cosines
        return u, v, self.gain, self.goal

    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """See `LeastSquares`."""
        return line_sums(self._step, values, (x, y)[self.axis]).reshape(len(x), len(y))

    def field_fit(self, extent: Reals) -> "_LineFit":
        """See `LeastSquares`."""
        return _LineFit(self, extent[self.axis])

    def gram_table(self) -> LineGramTable:
        """See `LeastSquares`."""
        return LineGramTable(self._step, self.gain**2, self.extent[self.axis], self.axis)

    def gram_products(self, extent: Reals) -> GramProducts:
        """See `LeastSquares`."""
        return self._gram_product

    def _gram_product(self, positions: Reals) -> Callable[[Complexes], Complexes]:
        """The field, and its adjoint."""
        waves = self.waves(len(positions))
        waves.locate(positions[:, self.axis])
        weights = self.gain**2
        field = np.empty(len(weights), complex)

        def times(currents: Complexes) -> Complexes:
            waves.field(currents, field)
            return waves.adjoint(np.multiply(weights, field.conj()))[0].conj()

        return times


class _LineFit:
    """See `Fit`."""

    def __init__(self, sums: LineSums, length: float) -> None:
        self._axis = sums.axis
        self._gain = sums.gain
        self._goal = sums.goal
        self._length = length
        self._waves = sums.waves(sums.count)
        self._error = np.empty(len(sums.gain), complex)

    def place(self, points: Reals) -> bool:
        self._waves.locate(points[self._axis])
        return bool(np.ptp(points[self._axis]) <= self._length)

    def correlate(self, out: Complexes) -> None:
        np.conjugate(self._waves.adjoint(self._gain * self._goal.conj())[0], out=out)

    def misfit(self, currents: Complexes) -> tuple[float, Complexes]:
        error = self._error
        self._waves.field(currents, error)
        error *= self._gain
        error -= self._goal
        adjoint = np.zeros((3, len(currents)), complex)
        adjoint[[0, 1 + self._axis]] = self._waves.adjoint(np.multiply(self._gain, error.conj()))
        return float(np.square(error.view(float)).sum()), adjoint
