"""The memory and the time that a plane's or a line's design takes, by fits to measurements."""

import math
from dataclasses import dataclass

import numpy as np

from .._checks.types import Reals
from .grid import BYTES_PER_SAMPLE, grid_share, margin_on
from .metrics import TILE
from .problem import (
    AnyBeam,
    Beam,
    Problem,
    has_shaped_beam,
    lattice_shape,
    selects_in_blocks,
    sides,
)
from .zones import Zone, core_of

# Bytes for each sample of a whole `BeamGrid`: five masks and their temporaries.
_MASK_BYTES = 8.0
# And for each one in a beam: its index and amplitude, twice while they are joined, and the cores'.
_BEAM_BYTES = 56.0
# For each sample of a `RegionGrid`: its direction and gain, twice while they are joined, and the
# field with its temporaries.
_SAMPLE_BYTES = 120.0
# For a `LineGrid` and a straight layout: for each cone, for each 1/L of a beam while its mean's
# samples are found, and for the field's table.
_CONE_BYTES = 250.0
_MEAN_BYTES = 30_000.0
_FIELD_BYTES = 4e6
# For each cone of a line's design grid: the target, the fit and their FFTs.
_DESIGN_CONE_BYTES = 300.0
# For each wavelength of a line's Gram table, with the FFT that makes it.
_LINE_TABLE_BYTES = 9000.0
# For each of its antennas on the iterative route, which are mostly two preconditioners'.
_LINE_ANTENNA_BYTES = 9000.0
# And for each wavelength, while the coupling law is split.
_LINE_MESH_BYTES = 6000.0
# The split's fit takes so many more, up to the length from which it samples its frequencies.
_LINE_FIT_BYTES = 45_000.0
_LONGEST_FITTED = 2750.0


def _steps_across(beam: AnyBeam, size: int) -> Reals:
    """The samples of a grid that a beam's box can hold, in u and in v."""
    return np.diff(Zone.around(*margin_on(size, beam)).bounds)[::2] * size / 2 + 2


@dataclass(frozen=True)
class PlaneCosts:
    """On square grids of these sizes. Bytes are those at the peak."""

    problem: Problem
    design: int
    evaluation: int

    def design_samples(self) -> int:
        """Of the design grid."""
        return self.design**2

    def samples_in(self, beam: AnyBeam) -> float:
        """Of those, at most."""
        if not isinstance(beam, Beam):
            return float(_steps_across(beam, self.design).prod())
        half_widths = (beam.half_width_theta, beam.half_width_phi)
        return math.prod(math.radians(min(width, 180)) * self.design + 2 for width in half_widths)

    def visible_samples(self, size: int) -> int:
        """Of a grid of that size, roughly."""
        return round(np.pi / 4 * size**2)

    def metrics_bytes(self, size: int) -> float:
        """The `MetricsGrid` of that size, and its figures."""
        if has_shaped_beam(self.problem):
            return _SAMPLE_BYTES * (np.pi / 4 * size**2)
        in_beams = sum(grid_share(beam) for beam in self.problem.beams if isinstance(beam, Beam))
        whole = (_MASK_BYTES + _BEAM_BYTES * in_beams) * size**2
        return whole + (BYTES_PER_SAMPLE - _MASK_BYTES) * min(size, TILE) ** 2

    def grid_bytes(self) -> float:
        """The design grid and the evaluation grid, on either route."""
        return BYTES_PER_SAMPLE * self.design**2 + self.metrics_bytes(self.evaluation)

    def selection_bytes(self) -> float:
        """The candidates' tables, and the axes' waves."""
        nx, ny = lattice_shape(self.problem)
        port = 1600.0 if self.problem.n_antennas > 150 else 600.0  # with the FFTs' spectra, or not
        return port * nx * ny + 96.0 * self.design * (nx + ny)

    def dense_bytes(self) -> float:
        """The dense solver's matrices, the Gram table and its waves."""
        n = self.problem.n_antennas
        width, height = sides(self.problem)
        rows = 20 * width + 32  # as `gram.table_shape`, but without loading Numba
        columns = 40 * height + 52
        waves = 48.0 * self.design * (rows + columns)
        return 48.0 * n**2 + 4000.0 * n + 16.0 * rows * columns + waves

    def _mesh_nodes(self) -> float:
        """Roughly, for the dipoles."""
        return math.prod(3.25 * side + 22 for side in sides(self.problem))

    def matrix_free_bytes(self) -> float:
        """The antennas' stencils, preconditioner and directions, their near pairs, and the mesh."""
        n = self.problem.n_antennas
        width, height = sides(self.problem)
        neighbours = n * min(1, 4.5 / max(width, 1e-3)) * min(1, 4.5 / max(height, 1e-3))
        return 6000.0 * n + 60.0 * neighbours * n + 500.0 * self._mesh_nodes()

    def step_nanoseconds(self) -> float:
        """Of the iterative solver, on one thread."""
        return 2e5 + 500.0 * self.problem.n_antennas + 80.0 * self._mesh_nodes()


@dataclass(frozen=True)
class LineCosts:
    """As `PlaneCosts`, on the cosines along one ``axis``."""

    problem: Problem
    design: int
    evaluation: int
    axis: int

    @property
    def _length(self) -> float:
        return sides(self.problem)[self.axis]

    def design_samples(self) -> int:
        """One for each cone."""
        return self.design

    def samples_in(self, beam: AnyBeam) -> float:
        """Of those, at most."""
        return float(_steps_across(beam, self.design)[self.axis])

    def visible_samples(self, size: int) -> int:
        """All of them."""
        return size

    def metrics_bytes(self, size: int) -> float:
        """The `LineGrid` of that size, and the figures of a straight layout."""
        cores = (Zone.around(core_of(beam)) for beam in self.problem.beams)
        widest = max(np.ptp(core.ranges[self.axis]) for core in cores)
        return float(_CONE_BYTES * size + _MEAN_BYTES * widest * self._length + _FIELD_BYTES)

    def grid_bytes(self) -> float:
        """Both grids."""
        return _DESIGN_CONE_BYTES * self.design + self.metrics_bytes(self.evaluation)

    def selection_bytes(self) -> float:
        """The candidates' tables and stencils. OMP's FFTs are padded across the line."""
        ports = math.prod(lattice_shape(self.problem))
        if selects_in_blocks(self.problem):
            return 1000.0 * ports
        scratch = 80.0 * ports if self.problem.n_antennas > 400 else 0  # of those FFTs, a square
        return (4000.0 + scratch) * ports

    def dense_bytes(self) -> float:
        """The dense solver's matrices, and the Gram table."""
        n = self.problem.n_antennas
        return 48.0 * n**2 + 4000.0 * n + _LINE_TABLE_BYTES * self._length

    def matrix_free_bytes(self) -> float:
        """The preconditioners, and the split of the coupling law."""
        fit = _LINE_FIT_BYTES * min(self._length, _LONGEST_FITTED)
        return _LINE_ANTENNA_BYTES * self.problem.n_antennas + _LINE_MESH_BYTES * self._length + fit

    def step_nanoseconds(self) -> float:
        """Of the iterative solver."""
        return 2e5 + 2000.0 * self.problem.n_antennas + 1500.0 * self._length


Costs = PlaneCosts | LineCosts
