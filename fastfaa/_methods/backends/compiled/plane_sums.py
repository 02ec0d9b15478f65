"""The sums of the least squares over a square grid."""

import functools
from collections.abc import Callable

from ...._checks.types import Complexes, Reals
from ...._fourier.waves import axis_waves
from ...._radiation.gram import GramTable
from .field_fit import FieldFit, table_extent
from .least_squares import LeastSquares

# A lattice this many times as long as it is wide is a long line.
_LINE_LIKE = 200


class _MeshGram:
    """See `GramProducts`: a mesh, and G's spectrum there."""

    def __init__(self, axis: Reals, weights: Reals, extent: Reals) -> None:
        # The dense route does without these, and they load most of SciPy.
        from ...._coupling.split import USUAL_RATE
        from ...._fourier.mesh import Mesh
        from ...._radiation.mesh_gram import grid_kernel

        self._mesh = Mesh(extent, USUAL_RATE)
        self._spectrum = self._mesh.spectrum(grid_kernel(self._mesh, axis, weights))

    def product(self, positions: Reals) -> Callable[[Complexes], Complexes]:
        return functools.partial(self._mesh.convolve, self._mesh.place(positions), self._spectrum)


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

    def gram_products(self, extent: Reals) -> _MeshGram:
        """See `LeastSquares`."""
        return _MeshGram(self.problem.phase_sign * self.grid.axis, self.gain**2, extent)
