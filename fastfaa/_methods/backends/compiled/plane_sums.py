"""The sums of the least squares over a square grid."""

from ...._checks.types import Complexes, Reals
from ...._fourier.grid import axis_waves
from ...._radiation.gram import GramTable, GridGram
from .field_fit import FieldFit, table_extent
from .least_squares import LeastSquares

# A lattice this many times as long as it is wide is a long line.
_LINE_LIKE = 200


class PlaneSums(LeastSquares):
    """Its arrays are indexed [u, v]."""

    def on_lattice(self, values: Reals | Complexes, x: Reals, y: Reals) -> Complexes:
        """See `LeastSquares`."""
        left, right = (axis_waves(self.problem.phase_sign * a, self.grid.axis) for a in (x, y))
        if len(x) > _LINE_LIKE * len(y):  # the short side first is far cheaper
            return left.T @ (values @ right)
        return left.T @ values @ right

    def field_fit(self, extent: Reals) -> FieldFit:
        """See `LeastSquares`."""
        return FieldFit(self.problem, self.grid, self.gain, self.goal, extent)

    def gram_table(self) -> GramTable:
        """See `LeastSquares`."""
        signed = self.problem.phase_sign * self.grid.axis
        return GramTable(signed, signed, self.gain**2, table_extent(self.problem))

    def gram_products(self, extent: Reals) -> GridGram:
        """See `LeastSquares`."""
        from ...._coupling.split import USUAL_RATE  # loads most of SciPy

        return GridGram(self.problem.phase_sign * self.grid.axis, self.gain**2, extent, USUAL_RATE)
