"""The sums of the least squares over the one axis of a line, by FFTs."""

from collections.abc import Callable

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._fourier.line import LineWaves
from ...._radiation.gram import LineGramTable, line_sums
from .field_fit import table_extent
from .least_squares import LeastSquares


class LineSums(LeastSquares):
    """Its arrays are indexed by the cosine along the line. Only that coordinate counts."""

    @property
    def axis(self) -> int:
        """0 along x, and 1 along y."""
        return int(np.argmax(table_extent(self.problem)))

    @property
    def step(self) -> float:
        """Between two cosines, with the phase sign."""
        return self.problem.phase_sign * 2 / (len(self.gain) - 1)

    def waves(self, count: int) -> LineWaves:
        """Between that many antennas and the samples."""
        return LineWaves(self.step, len(self.gain) // 2, count)

    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """See `LeastSquares`."""
        return line_sums(self.step, values, (x, y)[self.axis]).reshape(len(x), len(y))

    def field_fit(self, extent: Reals) -> "_LineFit":
        """See `LeastSquares`."""
        return _LineFit(self, extent[self.axis])

    def gram_table(self) -> LineGramTable:
        """See `LeastSquares`."""
        length = table_extent(self.problem)[self.axis]
        return LineGramTable(self.step, self.gain**2, length, self.axis)

    def gram_products(self, extent: Reals) -> "_LineGram":
        """See `LeastSquares`."""
        return _LineGram(self)


class _LineFit:
    """See `Fit`."""

    def __init__(self, sums: LineSums, length: float) -> None:
        self._axis = sums.axis
        self._gain = sums.gain
        self._goal = sums.goal
        self._length = length
        self._waves = sums.waves(sums.problem.n_antennas)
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


class _LineGram:
    """See `GramProducts`: the field, and its adjoint."""

    def __init__(self, sums: LineSums) -> None:
        self._sums = sums
        self._weights = sums.gain**2

    def product(self, positions: Reals) -> Callable[[Complexes], Complexes]:
        waves = self._sums.waves(len(positions))
        waves.locate(positions[:, self._sums.axis])
        field = np.empty(len(self._weights), complex)

        def times(currents: Complexes) -> Complexes:
            waves.field(currents, field)
            return waves.adjoint(np.multiply(self._weights, field.conj()))[0].conj()

        return times
